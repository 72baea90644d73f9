package memory

import (
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/advice"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Delete removes records in one transaction, and returns how many there were. A filter selects superseded
// records too. With Purge, the count includes the deleted records that can now no longer be restored.
func (s *Store) Delete(ctx context.Context, ref Ref, d Deletion) (count int64, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	f, err := d.check()
	if err != nil {
		return 0, err
	}
	err = s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) error {
		job := &deleteJob{Deletion: d, c: c, filter: f}
		if err := job.searchIndexes(ctx); err != nil {
			return err
		}
		if d.DryRun {
			return c.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
				live, deleted, err := job.selectRecords(ctx, tx, row, s.clock.Now())
				count = int64(len(live) + len(deleted))
				return err
			})
		}
		return commit(ctx, c, Quota{}, func(w *writer) (err error) {
			count, err = job.run(ctx, w)
			return err
		}, nil)
	})
	if ref.isUnwrittenDefault(err) {
		return 0, nil
	}
	return count, err
}

func (d Deletion) check() (*filter.Filter, error) {
	f, err := filter.Parse(d.Filter)
	switch {
	case err != nil:
		return nil, err
	case len(d.IDs) > 0 && f != nil:
		return nil, invalid("give ids or filter, not both")
	case len(d.IDs) == 0 && (f == nil || f.Vacuous()):
		return nil, invalid("give ids, or a filter with a condition; collection_delete removes a whole collection")
	}
	return f, checkIDs(d.IDs)
}

// deleteJob is one run of Delete.
type deleteJob struct {
	Deletion
	c      *engine.Collection
	filter *filter.Filter
	// matched are the records that the filter selected as of the change matchedAsOf.
	matched     []int64
	matchedAsOf int64
}

// searchIndexes applies the filter before the transaction, so that other writers do
// not wait for that. The transaction then has only the changes since to look through.
func (j *deleteJob) searchIndexes(ctx context.Context) error {
	if j.filter == nil {
		return nil
	}
	return j.c.Engine().Search(ctx, func(index engine.Index, _ sqldb.Querier) (err error) {
		if err := advice.CheckPaths(ctx, index, j.filter); err != nil {
			return err
		}
		j.matched, j.matchedAsOf, err = index.Matching(ctx, search.Scope{Filter: j.filter, ExpiredBy: j.c.ExpiredBy()})
		return err
	})
}

func (j *deleteJob) run(ctx context.Context, w *writer) (int64, error) {
	live, deleted, err := j.selectRecords(ctx, w.SQL, w.Row, w.Now)
	if err != nil {
		return 0, err
	}
	how := deleting
	if j.Purge {
		how = purging
	}
	count, err := w.deleteAll(ctx, live, how)
	if err != nil {
		return 0, err
	}
	keys := deleted
	if j.Purge && j.filter == nil { // an id may have left a trace that cannot be restored
		keys = nil
		for _, id := range j.IDs {
			keys = append(keys, w.Codec.RowKey(id))
		}
	}
	for _, key := range keys {
		if err := w.purgeKey(ctx, key); err != nil {
			return 0, err
		}
	}
	return count + int64(len(deleted)), nil
}

// selectRecords returns the Seq of each live record to delete, and the key of each deleted one to purge.
func (j *deleteJob) selectRecords(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, now int64) (live []int64, deleted [][]byte, err error) {
	if j.filter != nil {
		live, err = j.liveByFilter(ctx, tx, row)
	} else {
		err = readByIDs(ctx, j.c, tx, j.IDs, false, func(r *rows.Record) error {
			live = append(live, r.Seq)
			return nil
		})
	}
	if err == nil && j.Purge {
		deleted, err = j.deletedToPurge(ctx, tx, row, now)
	}
	return union(live), deleted, err
}

func (j *deleteJob) liveByFilter(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) ([]int64, error) {
	removed, err := row.RemovedSince(ctx, tx, j.matchedAsOf)
	if err != nil {
		return nil, err
	}
	slices.Sort(removed)
	seqs := slices.DeleteFunc(j.matched, func(seq int64) bool {
		_, gone := slices.BinarySearch(removed, seq)
		return gone
	})
	err = row.Since(ctx, tx, j.matchedAsOf, row.Space, func(r *rows.Record) error {
		content, err := j.c.Codec.DecodeContent(r)
		if err == nil && j.filter.Match(content.Metadata) {
			seqs = append(seqs, r.Seq)
		}
		return err
	})
	return seqs, err
}

func (j *deleteJob) deletedToPurge(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, now int64) (keys [][]byte, err error) {
	if j.filter != nil {
		err = eachRestorable(ctx, tx, row, now, func(v *rows.Version) error {
			matches, err := inScope(j.c.Codec, v, search.Scope{Filter: j.filter})
			if matches {
				keys = append(keys, v.Key)
			}
			return err
		})
		return keys, err
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(j.IDs))) {
		v, err := row.LatestVersion(ctx, tx, j.c.Codec.RowKey(id), now)
		if err != nil {
			return nil, err
		}
		if v != nil && v.Restorable {
			keys = append(keys, v.Key)
		}
	}
	return keys, nil
}
