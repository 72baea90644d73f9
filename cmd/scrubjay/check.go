package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

type checkCommand struct{}

func (*checkCommand) Run(ctx context.Context, a *app) error {
	return a.maintain(ctx, "store_check", struct{}{}, func(f findings) string {
		return "checked " + counted(f.Records, "record") + " in " + counted(f.Collections, "collection")
	})
}

// findings is the result of an operation on the whole store.
type findings struct {
	Collections, Records int64
	Problems, Notes      []string
}

// maintain runs an operation on the whole store, prints what it found, and fails if that is any problem.
func (a *app) maintain(ctx context.Context, operation string, args any, summary func(findings) string) error {
	if err := a.requireStore(ctx); err != nil {
		return err
	}
	result, err := a.administer(ctx, operation, args)
	if err != nil {
		return err
	}
	var f findings
	if err := json.Unmarshal(result, &f); err != nil {
		return fmt.Errorf("read the result: %w", err)
	}
	for _, note := range f.Notes {
		fmt.Fprintln(a.stdout, "note:", harmlessLine(note))
	}
	for _, problem := range f.Problems {
		fmt.Fprintln(a.stdout, "problem:", harmlessLine(problem))
	}
	if _, err := fmt.Fprintln(a.stdout, summary(f)); err != nil || len(f.Problems) == 0 {
		return err
	}
	return fmt.Errorf("problems: %d", len(f.Problems))
}

// requireStore keeps a mistyped directory or database from being set up, found sound and backed up empty.
func (a *app) requireStore(ctx context.Context) error {
	if a.DatabaseURL != "" {
		return a.requireTables(ctx, "memory", "store")
	}
	if _, err := os.Stat(filepath.Join(a.DataDir, "memory.db")); err != nil {
		return fmt.Errorf("there is no store in %s; name its directory with --data-dir: %w", a.DataDir, err)
	}
	return nil
}

func (a *app) requireTables(ctx context.Context, schema, what string) error {
	exists, err := sqldb.Exists(ctx, a.DatabaseURL, schema)
	if err == nil && !exists {
		err = fmt.Errorf("there is no %s in %s; name its database with --database-url", what, a.storeName())
	}
	return err
}

// storeName tells a person where the store is. It shows no credential.
func (s *settings) storeName() string {
	if s.DatabaseURL != "" {
		return "the database " + sqldb.Address(s.DatabaseURL)
	}
	return s.DataDir
}
