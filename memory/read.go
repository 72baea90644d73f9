package memory

import (
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Get returns records by id, in the order asked, and the ids that have none.
func (s *Store) Get(ctx context.Context, ref Ref, lookup Lookup) (found []Record, missing []string, err error) {
	if err := checkIDs(lookup.IDs); err != nil {
		return nil, nil, err
	}
	if lookup.TextOffset < 0 {
		return nil, nil, invalid("text_offset cannot be negative")
	}
	byID, err := within(ctx, s, ref, reading, nothing, func(v *visit) (byID map[string]Record, err error) {
		err = v.db.Read(ctx, func(tx *sqldb.Tx) (err error) {
			byID, err = v.get(ctx, tx, lookup)
			return err
		})
		return byID, err
	})
	if err != nil {
		return nil, nil, err
	}
	seen := make(map[string]bool, len(lookup.IDs))
	for _, id := range lookup.IDs {
		if seen[id] {
			continue
		}
		seen[id] = true
		if r, ok := byID[id]; ok {
			found = append(found, r)
		} else {
			missing = append(missing, id)
		}
	}
	return found, missing, nil
}

func (v *visit) get(ctx context.Context, tx *sqldb.Tx, lookup Lookup) (map[string]Record, error) {
	if _, err := v.current(ctx, tx); err != nil {
		return nil, err
	}
	byID := make(map[string]Record, len(lookup.IDs))
	return byID, v.lookUp(ctx, tx, lookup.IDs, lookup.IncludeVector, func(r *rows.Record) error {
		body, err := v.openContent(r)
		if err == nil {
			byID[body.id], err = v.withVector(record(r, body, lookup.TextOffset, lookup.MaxChars), r)
		}
		return err
	})
}

// withVector gives a record the vector of its row, if that was read.
func (v *visit) withVector(out Record, r *rows.Record) (Record, error) {
	vs, err := v.openVectors(r, v.row.Dimension)
	if len(vs.all) > 0 {
		out.Vector = slices.Clone(vs.all[0])
	}
	return out, err
}

// lookUp gives fn the row of each of the records that is there and has not expired.
func (v *visit) lookUp(ctx context.Context, q sqldb.Querier, ids []string, withVectors bool, fn func(*rows.Record) error) error {
	keys := make([][]byte, len(ids))
	for i, id := range ids {
		keys[i] = v.rowKey(id)
	}
	return v.row.ByKeys(ctx, q, keys, withVectors, func(r *rows.Record) error {
		if r.ExpiresAt > 0 && r.ExpiresAt <= v.expiredBy() {
			return nil
		}
		return fn(r)
	})
}

// fetch reads the records that the indexes chose, and gives each to fn with its place in seqs.
func (v *visit) fetch(ctx context.Context, q sqldb.Querier, seqs []int64, withVectors bool, fn func(i int, r *rows.Record, body content) error) error {
	if len(seqs) == 0 {
		return nil
	}
	fetched := 0
	err := v.row.BySeqs(ctx, q, seqs, withVectors, func(r *rows.Record) error {
		body, err := v.openContent(r)
		for i := 0; i < len(seqs) && err == nil; i++ {
			if seqs[i] == r.Seq {
				err = fn(i, r, body)
				fetched++
			}
		}
		if err != nil && q == sqldb.Querier(v.db) { // perhaps encrypted or reindexed just now; a frozen state will tell
			return errOvertaken
		}
		return err
	})
	if err == nil && fetched < len(seqs) {
		err = errOvertaken
	}
	return err
}

// List returns a page of records, newest first, and whether more follow.
func (s *Store) List(ctx context.Context, ref Ref, page Page) (records []Record, more bool, err error) {
	if page.Limit < 1 || page.Limit > maxBatch {
		return nil, false, invalid("limit must be from 1 to %d", maxBatch)
	}
	f, err := filter.Parse(page.Filter)
	if err != nil {
		return nil, false, err
	}
	records, err = within(ctx, s, ref, reading, nothing, func(v *visit) (records []Record, err error) {
		err = v.consult(ctx, func(index finder, q sqldb.Querier) error {
			if err := checkPaths(ctx, index, f); err != nil {
				return err
			}
			scope := search.Scope{Filter: f, BornBefore: page.Before, ExpiredBy: v.expiredBy()}
			if page.OldestFirst {
				scope.BornBefore, scope.BornAfter = 0, page.Before
			}
			seqs, err := index.List(ctx, scope, page.OldestFirst, page.Limit+1)
			if err != nil {
				return err
			}
			records, more = make([]Record, min(len(seqs), page.Limit)), len(seqs) > page.Limit
			return v.fetch(ctx, q, seqs[:len(records)], page.IncludeVector, func(i int, r *rows.Record, body content) (err error) {
				records[i], err = v.withVector(record(r, body, 0, page.MaxChars), r)
				return err
			})
		})
		return records, err
	})
	return records, more, err
}
