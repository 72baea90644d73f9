package memory

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Get returns records by id, in the order asked, and the ids that have none. With Lookup.Around it returns
// their neighbours too, and then each thread's records stand together, in the thread's order.
func (s *Store) Get(ctx context.Context, ref Ref, lookup Lookup) (found []Record, missing []string, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if err := lookup.check(); err != nil {
		return nil, nil, err
	}
	var ids []string
	asked := make(map[string]bool, len(lookup.IDs))
	for _, id := range lookup.IDs {
		if !asked[id] {
			ids, asked[id] = append(ids, id), true
		}
	}
	lookup.IDs = ids
	err = s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) error {
		err := c.Read(ctx, func(tx *sqldb.Tx, _ *rows.Collection) (err error) {
			found, missing, err = get(ctx, c, tx, lookup, s.clock.Now())
			return err
		})
		if err == nil && lookup.Around > 0 {
			found, err = withNeighbours(ctx, c, found, lookup)
		}
		return err
	})
	if ref.isUnwrittenDefault(err) {
		return nil, ids, nil
	}
	if err != nil {
		return nil, nil, err
	}
	return found, missing, nil
}

func (l Lookup) check() error {
	switch {
	case l.TextOffset < 0:
		return invalid("text_offset cannot be negative")
	case l.Around < 0 || l.Around > maxAround:
		return invalid("around must be from 0 to %d", maxAround)
	case 2*l.Around*len(l.IDs) > maxBatch:
		return fault.New(fault.TooLarge, "around asks for %d neighbours in all; the limit is %d, so send fewer ids", 2*l.Around*len(l.IDs), maxBatch)
	}
	return checkIDs(l.IDs)
}

func get(ctx context.Context, c *engine.Collection, tx *sqldb.Tx, lookup Lookup, now int64) (found []Record, missing []string, err error) {
	reader, byID := newRecordReader(c), make(map[string]*Record, len(lookup.IDs))
	err = readByIDs(ctx, c, tx, lookup.IDs, lookup.IncludeVector, func(r *rows.Record) error {
		content, err := c.Codec.DecodeContent(r)
		if err != nil {
			return err
		}
		c.Reveal(r)
		byID[content.ID] = new(Record)
		return reader.read(byID[content.ID], r, content, lookup.TextOffset, lookup.MaxChars)
	})
	if err != nil {
		return nil, nil, err
	}
	if err := reader.resolveLinks(ctx, tx); err != nil {
		return nil, nil, err
	}
	for _, id := range lookup.IDs {
		r := byID[id]
		if r == nil {
			missing = append(missing, id)
			continue
		}
		if lookup.History {
			r.Earlier, err = earlierVersions(ctx, c, tx, id, max(maxBatch/len(lookup.IDs), minVersionsShown), lookup.MaxChars, now)
			if err != nil {
				return nil, nil, err
			}
		}
		found = append(found, *r)
	}
	return found, missing, nil
}

// withNeighbours returns the records and their neighbours, each once. Superseded records are neighbours like any other.
func withNeighbours(ctx context.Context, c *engine.Collection, records []Record, lookup Lookup) (all []Record, err error) {
	err = c.Engine().Search(ctx, func(index engine.Index, q sqldb.Querier) error {
		var seqs []int64
		for _, r := range records {
			for _, later := range []bool{false, true} {
				if r.Thread == "" {
					break
				}
				side, err := index.List(ctx, search.Listing{
					Scope: search.Scope{Thread: search.Digest(r.Thread), ExpiredBy: c.ExpiredBy()}, ByOccurrence: true, OldestFirst: later,
					After: search.Position{OccurredAt: r.Occurred().UnixMicro(), FirstSeq: r.Position}, Limit: lookup.Around,
				})
				if err != nil {
					return err
				}
				seqs = append(seqs, side...)
			}
		}
		neighbours, err := fetchRecords(ctx, c, q, union(seqs), lookup.IncludeVector, lookup.MaxChars)
		all = inThreadOrder(records, neighbours)
		return err
	})
	return all, err
}

// inThreadOrder puts each thread where its first record was asked for.
func inThreadOrder(asked, neighbours []Record) (all []Record) {
	threads, seen := map[string][]Record{}, map[string]bool{}
	for _, r := range slices.Concat(asked, neighbours) {
		if r.Thread != "" && !seen[r.ID] {
			threads[r.Thread], seen[r.ID] = append(threads[r.Thread], r), true
		}
	}
	for _, r := range asked {
		if r.Thread == "" {
			all = append(all, r)
			continue
		}
		thread := threads[r.Thread]
		delete(threads, r.Thread)
		slices.SortFunc(thread, func(a, b Record) int {
			return cmp.Or(a.Occurred().Compare(b.Occurred()), cmp.Compare(a.Position, b.Position))
		})
		all = append(all, thread...)
	}
	return all
}
