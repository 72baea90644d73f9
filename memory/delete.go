package memory

import (
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Delete removes records in one transaction, and returns how many there were.
func (s *Store) Delete(ctx context.Context, ref Ref, d Deletion) (int64, error) {
	f, err := d.check()
	if err != nil {
		return 0, err
	}
	return within(ctx, s, ref, writing, nothing, func(v *visit) (deleted int64, err error) {
		doomed, err := v.doomed(ctx, d.IDs, f)
		if err != nil {
			return 0, err
		}
		if d.DryRun {
			err = v.db.Read(ctx, func(tx *sqldb.Tx) error {
				seqs, err := doomed(tx)
				deleted = int64(len(seqs))
				return err
			})
			return deleted, err
		}
		err = v.commit(ctx, Quota{}, func(ch *change) error {
			seqs, err := doomed(ch.tx)
			before := ch.Count
			if err == nil {
				err = ch.removeAll(ctx, seqs)
			}
			deleted = before - ch.Count
			return err
		}, nil)
		return deleted, err
	})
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

// doomed returns a function that gives the Seq of each record to delete, as of a transaction.
func (v *visit) doomed(ctx context.Context, ids []string, f *filter.Filter) (func(*sqldb.Tx) ([]int64, error), error) {
	if f == nil {
		return func(tx *sqldb.Tx) (seqs []int64, err error) {
			err = v.lookUp(ctx, tx, ids, false, func(r *rows.Record) error {
				seqs = append(seqs, r.Seq)
				return nil
			})
			slices.Sort(seqs)
			return slices.Compact(seqs), err
		}, nil
	}
	// The indexes answer for the rows up to some change, before the transaction; it reads the few since.
	var (
		seqs []int64
		asOf int64
	)
	err := v.consult(ctx, func(index finder, _ sqldb.Querier) (err error) {
		if err := checkPaths(ctx, index, f); err != nil {
			return err
		}
		seqs, asOf, err = index.Matching(ctx, search.Scope{Filter: f, ExpiredBy: v.expiredBy()})
		return err
	})
	if err != nil {
		return nil, err
	}
	return func(tx *sqldb.Tx) ([]int64, error) {
		row, err := v.current(ctx, tx)
		if err != nil {
			return nil, err
		}
		removed, err := row.RemovedSince(ctx, tx, asOf)
		if err != nil {
			return nil, err
		}
		slices.Sort(removed)
		seqs = slices.DeleteFunc(seqs, func(seq int64) bool {
			_, gone := slices.BinarySearch(removed, seq)
			return gone
		})
		err = row.Since(ctx, tx, asOf, row.Space, func(r *rows.Record) error {
			body, err := v.openContent(r)
			if err == nil && f.Match(body.metadata) {
				seqs = append(seqs, r.Seq)
			}
			return err
		})
		slices.Sort(seqs)
		return slices.Compact(seqs), err
	}, nil
}
