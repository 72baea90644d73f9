package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	_ "modernc.org/sqlite" // registers the driver

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// file is an SQLite database.
type file struct {
	*pool // readers
	path  string

	writer *pool
}

// Open opens or creates the file at path and brings it to the newest schema.
// migrations[n] takes the schema from version n to n+1; a released migration
// is never edited. A file with a newer schema is refused untouched.
func Open(ctx context.Context, path string, migrations []string) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := create(path); err != nil {
		return nil, fault.Wrap(err, fault.Unavailable, "cannot use the data directory: %v; choose a writable one with --data-dir", err)
	}
	db := &file{path: path}
	if db.pool, err = openPool(path, 2*runtime.GOMAXPROCS(0)+4, "query_only(1)"); err != nil {
		return nil, err
	}
	// The size of a page and the vacuum mode take effect only on an empty file.
	db.writer, err = openPool(path, 1, "page_size(8192)", "synchronous(FULL)", "secure_delete(1)",
		"foreign_keys(1)", "temp_store(MEMORY)", "cache_size(-16384)", "journal_size_limit(16777216)")
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	if err := db.migrate(ctx, migrations); err != nil {
		_ = db.Close()
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return &DB{db, db}, nil
}

// create makes the file private before SQLite sees it; SQLite gives its side files the same mode.
func create(path string) error {
	// Closing any descriptor of a file drops the process's POSIX locks on it,
	// so a file that may already be in use must not be opened here.
	creating.Lock()
	defer creating.Unlock()
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return f.Close()
}

var creating sync.Mutex

// busyTimeout is how long a writer waits for the writers of other processes.
const busyTimeout = 30 * time.Second

func openPool(path string, size int, pragmas ...string) (*pool, error) {
	options := url.Values{"_pragma": append(pragmas, fmt.Sprintf("busy_timeout(%d)", busyTimeout.Milliseconds()))}
	location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options.Encode()}
	handle, err := sql.Open("sqlite", location.String())
	if err != nil {
		return nil, err
	}
	handle.SetMaxOpenConns(size)
	return newPool(handle, size), nil
}

// Path returns the absolute path of an SQLite database, and "" for PostgreSQL.
func (db *DB) Path() string {
	if db.file == nil {
		return ""
	}
	return db.file.path
}

func (db *file) Close() error {
	return errors.Join(db.close(), db.writer.close())
}

func (db *file) Read(ctx context.Context, fn func(*Tx) error) error {
	return db.with(ctx, func(c *fileConn) error { return c.transact(ctx, beginRead, fn) })
}

func (db *file) Write(ctx context.Context, fn func(*Tx) error) error {
	return db.writer.with(ctx, func(c *fileConn) error { return c.transact(ctx, beginWrite, fn) })
}
