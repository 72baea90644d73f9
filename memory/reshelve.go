package memory

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// replaceShelf fills a new shelf beside the old. It does so in the transaction of
// the switch, so a crash leaves nothing behind, but holds the collection only at the end.
func (j *reindexing) replaceShelf(ctx context.Context) error {
	if err := j.builds.take(ctx); err != nil {
		return err
	}
	defer j.builds.release()
	var after *rows.Collection
	err := j.db.Write(ctx, func(tx *sqldb.Tx) (err error) {
		stock, err := newStocking(ctx, tx, &j.goal, j.graphFrom)
		if err != nil {
			return err
		}
		catchUp := func(ctx context.Context) error { return j.stock(ctx, tx, stock) }
		if err := inTurn(ctx, catchUp, stock.link, catchUp); err != nil { // the second takes what was written while the graph was built
			return err
		}
		if after, err = j.hold(ctx, tx); err != nil {
			return err
		}
		if j.row.Seq < after.Horizon {
			return errMoved
		}
		removed, err := after.RemovedSince(ctx, tx, j.row.Seq)
		if err != nil {
			return err
		}
		for _, r := range j.late { // an embedder that was asked again might differ from the shelf
			if err := after.Stage(ctx, tx, r.Seq, r.Vectors); err != nil {
				return err
			}
		}
		if err := j.adopt(ctx, tx, after); err != nil {
			return err
		}
		takeOut := func(ctx context.Context) error { return stock.Remove(ctx, removed) }
		if err := inTurn(ctx, catchUp, takeOut, stock.Flush); err != nil {
			return err
		}
		if err := after.Unshelve(ctx, tx); err != nil {
			return err
		}
		after.Shelf = j.goal.Shelf
		return after.Save(ctx, tx)
	})
	if err != nil {
		_, moved := j.current(ctx, j.db) // rows that were sealed or reshaped meanwhile look damaged
		return cmp.Or(moved, err)
	}
	old := j.row.Shelf.ID
	j.row = after
	if err := pgindex.Purge(ctx, j.db, old); err != nil {
		j.warn("the old indexes will be cleared away later", j.row, err)
	}
	return nil
}

// stock shelves the records that it has not seen yet.
func (j *reindexing) stock(ctx context.Context, tx *sqldb.Tx, stock *stocking) error {
	return inPortions(ctx, tx, j.row, stock.cursor, j.goal.Space, func(records []*rows.Record) error {
		unstaged := slices.DeleteFunc(slices.Clone(records), func(r *rows.Record) bool { return r.Space == j.goal.Space })
		if err := j.embedRecords(ctx, unstaged); err != nil {
			return err
		}
		for _, r := range unstaged {
			j.late = append(j.late, rows.Record{Seq: r.Seq, Vectors: r.Vectors})
		}
		return stock.add(ctx, records)
	})
}

// inTurn runs steps until one fails.
func inTurn(ctx context.Context, steps ...func(context.Context) error) (err error) {
	for i := 0; i < len(steps) && err == nil; i++ {
		err = steps[i](ctx)
	}
	return err
}
