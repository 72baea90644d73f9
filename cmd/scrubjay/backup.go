package main

import (
	"context"
	"fmt"
)

type backupCommand struct {
	File string `arg:"" type:"path" json:"file" help:"The file to write; it must not exist."`
}

func (c *backupCommand) Run(ctx context.Context, a *app) error {
	if err := a.requireStore(ctx); err != nil {
		return err
	}
	if _, err := a.administer(ctx, "store_backup", c); err != nil {
		return err
	}
	_, err := fmt.Fprintln(a.stdout, harmlessLine("wrote "+c.File+" from "+a.storeName()))
	return err
}
