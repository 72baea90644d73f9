package memory

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Copied is what Copy did.
type Copied struct {
	Collections, Records int64
	// Overtaken says that the source was written to after the state that was copied.
	Overtaken bool
}

// Copy copies one state of a whole store to another, each a directory or a
// database, and verifies the copy before it commits. The target must be empty,
// or be that copy already. It needs no key and no embedder. progress, if set,
// is told how many records are done.
func Copy(ctx context.Context, from, to Config, progress func(done, total int64)) (copied Copied, err error) {
	if err := from.requireStore(ctx); err != nil {
		return Copied{}, err
	}
	source, err := from.openRows(ctx)
	if err != nil {
		return Copied{}, err
	}
	defer source.Close()
	target, err := to.openRows(ctx)
	if err != nil {
		return Copied{}, err
	}
	copied, err = copyRows(ctx, source, target, progress)
	return copied, errors.Join(err, target.Close())
}

func (c Config) requireStore(ctx context.Context) error {
	if c.DatabaseURL == "" {
		if _, err := os.Stat(filepath.Join(c.Dir, rows.File)); err != nil {
			return fault.Wrap(err, fault.NotFound, "there is no store in %s", c.Dir)
		}
		return nil
	}
	exists, err := sqldb.Exists(ctx, c.DatabaseURL, rows.Schema)
	if err == nil && !exists {
		return fault.New(fault.NotFound, "there is no store in the database %s", sqldb.Address(c.DatabaseURL))
	}
	return err
}

func copyRows(ctx context.Context, source, target *sqldb.DB, progress func(done, total int64)) (Copied, error) {
	c := &copying{progress: progress}
	err := source.Read(ctx, func(from *sqldb.Tx) (err error) {
		if c.all, err = rows.All(ctx, from); err != nil {
			return err
		}
		for _, row := range c.all {
			c.total += row.Count
		}
		return target.Write(ctx, func(to *sqldb.Tx) error {
			c.from, c.to = from, to
			return c.run(ctx)
		})
	})
	if err != nil {
		return Copied{}, err
	}
	since, err := rows.All(ctx, source)
	return Copied{Collections: int64(len(c.all)), Records: c.total, Overtaken: sumSettings(since) != sumSettings(c.all)}, err
}

// copying is one run of Copy.
type copying struct {
	from, to    *sqldb.Tx
	all         []*rows.Collection
	done, total int64
	progress    func(done, total int64)
}

func (c *copying) run(ctx context.Context) error {
	if err := c.to.Exclusively(ctx, "collections"); err != nil {
		return err
	}
	held, err := rows.All(ctx, c.to)
	if err != nil {
		return err
	}
	differs := fault.New(fault.Conflict, "the target holds other memories already; copy into an empty one")
	if len(held) == 0 {
		differs = fault.New(fault.Unavailable, "the copy differs from its source, and was undone; run `scrubjay check` on the source")
		for _, row := range c.all {
			if err := c.collection(ctx, row); err != nil {
				return fmt.Errorf("tenant %q, collection %q: %w", row.Tenant, row.Name, err)
			}
		}
	} else if sumSettings(held) != sumSettings(c.all) {
		return differs
	}
	want, err := sumStore(ctx, c.from)
	if err != nil {
		return err
	}
	got, err := sumStore(ctx, c.to)
	if err == nil && got != want {
		return differs
	}
	return err
}

// collection copies all but what only saves time: snapshots, tombstones, and the vectors of an unfinished reindexing.
func (c *copying) collection(ctx context.Context, source *rows.Collection) (err error) {
	row := *source
	row.Shelf, row.Horizon, row.Target, row.Snapshot, row.SnapshotSeq = rows.Shelf{}, row.RemovedSeq, "", "", 0
	if err := row.Insert(ctx, c.to); err != nil {
		return err
	}
	var stock *stocking
	if row.Shelf.ID != 0 {
		if stock, err = newStocking(ctx, c.to, &row, pgindex.GraphFrom); err != nil {
			return err
		}
	}
	err = inPortions(ctx, c.from, source, 0, source.Space, func(records []*rows.Record) (err error) {
		for i := 0; i < len(records) && err == nil; i++ {
			err = row.PutCopy(ctx, c.to, records[i])
		}
		if err == nil && stock != nil {
			err = stock.add(ctx, records)
		}
		if c.done += int64(len(records)); c.progress != nil {
			c.progress(c.done, c.total)
		}
		return err
	})
	if err == nil && stock != nil {
		err = inTurn(ctx, stock.link, stock.Flush)
	}
	if err != nil {
		return err
	}
	err = source.Wraps(ctx, c.from, func(user, permission string, wrapped []byte) error {
		return row.PutWrap(ctx, c.to, user, permission, wrapped)
	})
	if err != nil {
		return err
	}
	return row.Save(ctx, c.to)
}

// sumSettings stands for collections' rows, and so changes with every write.
func sumSettings(all []*rows.Collection) (sum sqldb.Sum) {
	for _, c := range all {
		sum.Add(c.UID, c.Tenant, c.Name, c.Description, c.CreatedAt, c.Metric, c.Dimension, c.Embedder, c.Model, c.Pinned,
			c.Index, c.KMS, c.WrappedKey, c.Space, c.Seq, c.Count, c.Bytes, c.NextExpiry)
	}
	return sum
}

// sumStore stands for all that a copy must keep.
func sumStore(ctx context.Context, tx *sqldb.Tx) (sqldb.Sum, error) {
	all, err := rows.All(ctx, tx)
	sum := sumSettings(all)
	for i := 0; i < len(all) && err == nil; i++ {
		c := all[i]
		err = c.Since(ctx, tx, 0, c.Space, func(r *rows.Record) error {
			sum.Add(c.UID, r.Key, r.Seq, r.Born, r.Version, r.CreatedAt, r.UpdatedAt, r.ExpiresAt, r.Size, r.Content, r.Vectors)
			return nil
		})
		if err == nil {
			err = c.Wraps(ctx, tx, func(user, permission string, wrapped []byte) error {
				sum.Add(c.UID, user, permission, wrapped)
				return nil
			})
		}
	}
	return sum, err
}
