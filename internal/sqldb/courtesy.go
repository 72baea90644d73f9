package sqldb

import (
	"cmp"
	"context"
	"fmt"
	"time"
)

func (db *file) TryWrite(ctx context.Context, fn func(*Tx) error) error {
	const patience = 20 * time.Millisecond
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return db.writer.with(waiting, func(c *fileConn) error {
		return c.impatiently(patience, func() error { return c.transact(ctx, beginWrite, fn) })
	})
}

// impatiently runs fn with a shorter wait for other processes' locks.
func (c *fileConn) impatiently(patience time.Duration, fn func() error) error {
	set := func(d time.Duration) error {
		_, err := c.Exec(context.Background(), fmt.Sprintf("PRAGMA busy_timeout = %d", d.Milliseconds()))
		return err
	}
	if err := set(patience); err != nil {
		return err
	}
	return cmp.Or(fn(), set(busyTimeout))
}

// Chore is a long job done in many transactions. Other processes only poll for
// SQLite's write lock, so transactions that ran back to back would shut them out.
type Chore struct {
	db   *DB
	held time.Duration
}

// Chore begins a long job.
func (db *DB) Chore() *Chore { return &Chore{db: db} }

// Write is DB.Write, with a pause before it once the job has held the lock for a while.
func (c *Chore) Write(ctx context.Context, fn func(*Tx) error) error {
	const pause = 120 * time.Millisecond // SQLite polls every 100 ms at the slowest
	if c.held >= pause && !c.db.Postgres() {
		c.held = 0
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	defer func(start time.Time) { c.held += time.Since(start) }(time.Now())
	return c.db.Write(ctx, fn)
}
