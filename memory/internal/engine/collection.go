package engine

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Collection is a collection that one call has open. It is not safe for concurrent use.
type Collection struct {
	// Row is the collection as the call found it, or last wrote it.
	Row *rows.Collection
	// Key is nil for a plain collection.
	Key   *keyring.DataKey
	Codec record.Codec

	m *Manager
	// cached is nil after OpenUncached.
	cached *cacheEntry
	// missingSnapshot names a snapshot that this call has already looked for in vain.
	missingSnapshot string
}

// Warn logs a failure that no caller is told of.
func (c *Collection) Warn(message string, err error) {
	if !errors.Is(err, context.Canceled) {
		c.m.Log.Warn(message, "error", err, "tenant", c.Row.Tenant, "collection", c.Row.Name)
	}
}

// ExpiredBy returns the time by which reads must treat records as gone. Opening a collection
// deletes those, so it is 0 unless that failed, as on a full disk or behind a long write.
func (c *Collection) ExpiredBy() int64 {
	if now := c.m.Clock.Now(); c.Row.HasExpired(now) {
		return now
	}
	return 0
}

// Reveal notes that the caller is shown a row that no index chose. Its write may still be
// in flight, and this process's searches must from now on wait until it is indexed.
func (c *Collection) Reveal(r *rows.Record) {
	for known := c.cached.revealed.Load(); known < r.Seq && !c.cached.revealed.CompareAndSwap(known, r.Seq); {
		known = c.cached.revealed.Load()
	}
}

// Reread returns the collection's row as q shows it, or ErrChanged.
func (c *Collection) Reread(ctx context.Context, q sqldb.Querier) (*rows.Collection, error) {
	return c.sameGeneration(rows.ByID(ctx, q, c.Row.ID))
}

// lock is Reread, and keeps other writers from the collection until tx ends.
func (c *Collection) lock(ctx context.Context, tx *sqldb.Tx) (*rows.Collection, error) {
	return c.sameGeneration(rows.Lock(ctx, tx, c.Row.ID))
}

func (c *Collection) sameGeneration(row *rows.Collection, err error) (*rows.Collection, error) {
	if err == nil && (row == nil || row.Generation != c.Row.Generation) {
		return nil, ErrChanged
	}
	return row, err
}

// Read runs fn on one consistent state of the collection's rows.
func (c *Collection) Read(ctx context.Context, fn func(*sqldb.Tx, *rows.Collection) error) error {
	return c.m.DB.Read(ctx, func(tx *sqldb.Tx) error {
		row, err := c.Reread(ctx, tx)
		if err != nil {
			return err
		}
		return fn(tx, row)
	})
}

// Alter locks the collection, lets fn change its row, and saves that. To change records, use Commit.
func (c *Collection) Alter(ctx context.Context, fn func(*sqldb.Tx, *rows.Collection) error) error {
	var row *rows.Collection
	err := c.write(ctx, func(tx *sqldb.Tx) (err error) {
		row, err = c.lock(ctx, tx)
		if err != nil {
			return err
		}
		if err := fn(tx, row); err != nil {
			return err
		}
		return row.Save(ctx, tx)
	})
	if err == nil {
		c.Row = row
	}
	return err
}

// write runs a transaction that is going to lock the collection.
func (c *Collection) write(ctx context.Context, fn func(*sqldb.Tx) error) error {
	if c.cached != nil {
		if err := c.cached.writeLock.Acquire(ctx, 1); err != nil {
			return err
		}
		defer c.cached.writeLock.Release(1)
	}
	return c.m.DB.Write(ctx, fn)
}

// inBackground starts a task that outlasts the call. It reports false if the collection has one running already.
func (c *Collection) inBackground(task func(context.Context, *Collection)) bool {
	if !c.cached.busy.CompareAndSwap(false, true) {
		return false
	}
	own := *c
	c.m.Background.Go(func(ctx context.Context) {
		defer own.cached.busy.Store(false)
		task(sqldb.ForTenant(ctx, own.Row.Tenant), &own)
	})
	return true
}

// Fetch reads the records that an index chose, and gives each to fn with its place in seqs.
// It returns ErrStale if one of them has changed since.
func (c *Collection) Fetch(ctx context.Context, q sqldb.Querier, seqs []int64, withVectors bool, fn func(i int, r *rows.Record, content record.Content) error) error {
	if len(seqs) == 0 {
		return nil
	}
	fetched := 0
	deliver := func(r *rows.Record) error {
		content, err := c.Codec.DecodeContent(r)
		if err != nil {
			return err
		}
		for i, seq := range seqs {
			if seq != r.Seq {
				continue
			}
			if err := fn(i, r, content); err != nil {
				return err
			}
			fetched++
		}
		return nil
	}
	_, inTransaction := q.(*sqldb.Tx)
	err := c.Row.BySeqs(ctx, q, seqs, withVectors, func(r *rows.Record) error {
		err := deliver(r)
		if err != nil && !inTransaction { // the row may have been encrypted or reindexed just now; the second try will tell
			return ErrStale
		}
		return err
	})
	if err == nil && fetched < len(seqs) {
		return ErrStale
	}
	return err
}
