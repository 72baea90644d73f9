package memory

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// shelved reports whether PostgreSQL searches the collection.
func (v *visit) shelved() bool { return v.row.Shelf.ID != 0 }

// consultShelf is consult for a shelved collection.
func (v *visit) consultShelf(ctx context.Context, fn func(finder, sqldb.Querier) error) error {
	if err := fn(pgindex.Open(v.db, v.row, shapeOf(v.row)), v.db); !errors.Is(err, errOvertaken) {
		return err
	}
	err := v.db.Read(ctx, func(tx *sqldb.Tx) error {
		row, err := v.current(ctx, tx)
		if err != nil {
			return err
		}
		return fn(pgindex.Open(tx, row, shapeOf(row)), tx)
	})
	if errors.Is(err, errOvertaken) { // its graph's table was dropped, which no transaction is kept from seeing
		return errMoved
	}
	return err
}

// shelve gives a change to the collection's shelf, if it has one.
func (ch *change) shelve(ctx context.Context) error {
	if ch.Shelf.ID == 0 {
		return nil
	}
	w := pgindex.NewWriter(ch.tx, &ch.Shelf, shapeOf(ch.Collection))
	if err := w.Remove(ctx, ch.removed); err != nil {
		return err
	}
	slices.Sort(ch.removed)
	lasting := slices.DeleteFunc(ch.added, func(e search.Entry) bool {
		_, gone := slices.BinarySearch(ch.removed, e.Seq)
		return gone
	})
	for len(lasting) > 0 { // a portion at a time, as its derived rows and their encoding take several times its size
		var room portion
		n := 1 + slices.IndexFunc(lasting, func(e search.Entry) bool {
			return room.fills(len(e.Text) + len(e.Metadata) + 4*ch.Dimension*len(e.Vectors))
		})
		n = cmp.Or(n, len(lasting))
		if err := w.Add(ctx, lasting[:n]); err != nil {
			return err
		}
		lasting = lasting[n:]
	}
	return w.Flush(ctx)
}

func needsGraph(c *rows.Collection, vectors, from int64) bool {
	return !c.Shelf.Graph && vectors >= from && pgindex.Graphable(shapeOf(c))
}

// growLater gives the collection a graph if it has outgrown a scan. The write
// that brought that about is answered first; the next ones wait, and reads do not.
func (v *visit) growLater() {
	if !needsGraph(v.row, v.row.Shelf.Vectors, v.graphFrom) {
		return
	}
	v.trail(func(ctx context.Context) {
		if v.builds.take(ctx) != nil {
			return
		}
		defer v.builds.release()
		if err := v.write(ctx, func(tx *sqldb.Tx) error { return v.grow(ctx, tx) }); err != nil && !errors.Is(err, errMoved) {
			v.warn("cannot build the vector index, so searches scan", v.row, err)
		}
	})
}

func (v *visit) grow(ctx context.Context, tx *sqldb.Tx) error {
	c, err := v.hold(ctx, tx)
	if err != nil || !needsGraph(c, c.Shelf.Vectors, v.graphFrom) {
		return err
	}
	if err := pgindex.NewWriter(tx, &c.Shelf, shapeOf(c)).Grow(ctx); err != nil {
		return err
	}
	return c.Save(ctx, tx)
}

// stocking is the filling of a new shelf with all of a collection's records.
type stocking struct {
	*pgindex.Writer
	c         *rows.Collection
	graphFrom int64
	// cursor is the last change whose record is shelved.
	cursor int64
}

// newStocking gives c an empty shelf. It leaves the old one alone.
func newStocking(ctx context.Context, tx *sqldb.Tx, c *rows.Collection, graphFrom int64) (*stocking, error) {
	id, err := rows.NextNumber(ctx, tx, c.Tenant)
	c.Shelf = rows.Shelf{ID: id}
	s := &stocking{Writer: pgindex.NewWriter(tx, &c.Shelf, shapeOf(c)), c: c, graphFrom: graphFrom}
	if err == nil && needsGraph(c, c.Count, graphFrom) {
		err = s.Reserve(ctx)
	}
	return s, err
}

// add shelves rows, which come in order.
func (s *stocking) add(ctx context.Context, records []*rows.Record) error {
	entries := make([]search.Entry, len(records))
	for i, r := range records {
		body, err := codec{}.openContent(r)
		if err != nil {
			return err
		}
		vs, err := codec{}.openVectors(r, s.c.Dimension)
		if err != nil {
			return err
		}
		entries[i], s.cursor = entryOf(r, body, vs), r.Seq
	}
	return s.Add(ctx, entries)
}

// link builds the shelf's graph, if it is large enough for one.
func (s *stocking) link(ctx context.Context) error {
	switch {
	case s.c.Shelf.Graph:
		return s.Link(ctx)
	case needsGraph(s.c, s.c.Shelf.Vectors, s.graphFrom):
		return s.Grow(ctx)
	}
	return nil
}
