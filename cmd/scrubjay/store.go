package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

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

// requireLog keeps a mistyped directory or database from passing for one with an empty log.
func (a *app) requireLog(ctx context.Context) error {
	if a.DatabaseURL != "" {
		return a.requireTables(ctx, "audit", "audit log")
	}
	if _, err := os.Stat(a.DataDir); err != nil {
		return fmt.Errorf("find the data directory: %w", err)
	}
	return nil
}

func (s *settings) memoryPlace() memory.Config {
	return memory.Config{Dir: s.DataDir, DatabaseURL: s.DatabaseURL}
}

func (s *settings) accessPlace() auth.Config {
	return auth.Config{Dir: s.DataDir, DatabaseURL: s.DatabaseURL}
}

func (s *settings) auditPlace() audit.Config {
	return audit.Config{Dir: s.DataDir, DatabaseURL: s.DatabaseURL}
}
