package memory

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// upsertOnce stores the records whose ids the collection has not marked, and marks them.
// The others are found before anything is embedded, so that importing a file again is quick.
func (s *Store) upsertOnce(ctx context.Context, c *engine.Collection, records []batchRecord, quota Quota) ([]Written, error) {
	for i, r := range records {
		if r.derivedID || r.History.isEarlierVersion() {
			return nil, inRecord(i, invalid("id is missing, or the record is from the history; once takes only live records with ids"))
		}
	}
	written := make([]Written, len(records))
	if c.Row.Seq > 0 {
		err := c.Read(ctx, func(tx *sqldb.Tx, _ *rows.Collection) error { return findMarked(ctx, c, tx, records, written) })
		if err != nil {
			return nil, err
		}
	}
	var fresh []batchRecord
	var places []int
	for i, r := range records {
		if written[i].Status == "" {
			r.once = true
			fresh, places = append(fresh, r), append(places, i)
		}
	}
	if len(fresh) == 0 {
		return written, nil
	}
	outcomes, err := s.upsert(ctx, c, fresh, quota)
	for i, outcome := range outcomes {
		written[places[i]] = outcome
	}
	return written, err
}

// findMarked fills in the outcome of each record whose id is marked.
func findMarked(ctx context.Context, c *engine.Collection, tx *sqldb.Tx, records []batchRecord, written []Written) error {
	// An id that was imported before its collection was encrypted has the mark of its plain key.
	var marks []int64
	for _, r := range records {
		marks = append(marks, c.Row.Mark(c.Codec.RowKey(r.ID)), c.Row.Mark([]byte(r.ID)))
	}
	marked, err := c.Row.FindMarks(ctx, tx, marks)
	if err != nil {
		return err
	}
	var ids []string
	places := map[string][]int{}
	for i, r := range records {
		if marked[marks[2*i]] || marked[marks[2*i+1]] {
			key := string(c.Codec.RowKey(r.ID))
			ids, places[key] = append(ids, r.ID), append(places[key], i)
			written[i] = Written{ID: r.ID, Status: statusDeleted}
		}
	}
	if len(ids) == 0 {
		return nil
	}
	return readByIDs(ctx, c, tx, ids, false, func(row *rows.Record) error {
		for _, i := range places[string(row.Key)] {
			written[i].Version, written[i].Status = row.Version, statusUnchanged
		}
		return nil
	})
}
