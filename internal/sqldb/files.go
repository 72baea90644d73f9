package sqldb

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Suffix ends the name of each database of a data directory.
const Suffix = ".db"

// Files returns the names of the databases in a directory, sorted.
func Files(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if !entry.IsDir() && strings.HasSuffix(entry.Name(), Suffix) {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// visit runs fn on a connection of its own to a database of any schema.
func visit(ctx context.Context, path string, fn func(*fileConn) error) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	p, err := openPool(path, 1)
	if err != nil {
		return err
	}
	return cmp.Or(p.with(ctx, fn), p.close())
}

// Copy writes one consistent state of a database, without its free pages, to a
// new file. Writers go on meanwhile.
func Copy(ctx context.Context, from, to string) error {
	if err := create(to); err != nil {
		return err
	}
	return visit(ctx, from, func(c *fileConn) error {
		_, err := c.Exec(ctx, "VACUUM INTO ?", to)
		return err
	})
}

// Verify returns what SQLite's own integrity check finds wrong with a database.
func Verify(ctx context.Context, path string) (problems []string, err error) {
	err = visit(ctx, path, func(c *fileConn) error {
		return c.Each(ctx, "PRAGMA integrity_check(20)", nil, func(scan Scan) error {
			var finding string
			err := scan(&finding)
			if finding != "ok" {
				problems = append(problems, fmt.Sprintf("%s: %s", filepath.Base(path), finding))
			}
			return err
		})
	})
	return problems, err
}
