package main

import (
	"context"
	"encoding/json"
	"fmt"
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
