package memory

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// portion bounds how many rows a pass over a collection holds at once.
type portion struct{ records, bytes int }

// fills counts a row in, and reports whether the portion is now full.
func (p *portion) fills(size int) bool {
	p.records++
	p.bytes += size
	return p.records >= 1000 || p.bytes >= 4<<20
}

// errPortionFull ends a pass over rows early.
var errPortionFull = errors.New("the portion is full")

// nextPortion returns the first rows that a pass yields.
func nextPortion(pass func(func(*rows.Record) error) error) (records []*rows.Record, err error) {
	var room portion
	err = pass(func(r *rows.Record) error {
		if records = append(records, r); room.fills(len(r.Content) + len(r.Vectors)) {
			return errPortionFull
		}
		return nil
	})
	if errors.Is(err, errPortionFull) {
		err = nil
	}
	return records, err
}

// inPortions is c.Since, a portion at a time. Unlike the function of a pass, fn may use the transaction.
func inPortions(ctx context.Context, tx *sqldb.Tx, c *rows.Collection, after, space int64, fn func([]*rows.Record) error) error {
	for {
		records, err := nextPortion(func(fn func(*rows.Record) error) error { return c.Since(ctx, tx, after, space, fn) })
		if err != nil || len(records) == 0 {
			return err
		}
		after = records[len(records)-1].Seq
		if err := fn(records); err != nil {
			return err
		}
	}
}
