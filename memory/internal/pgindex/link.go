package pgindex

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// To add a vector to a graph costs several times as much as all the rest of a write. So a large batch leaves its
// vectors unlinked, in the shared table, where searches scan them. They are linked later: a few by adding
// them to the graph, and many by building a new one, which is about six times quicker for each vector.

const (
	// BulkVectors is the fewest vectors that a write leaves unlinked.
	BulkVectors = 100
	// buildGain is a little under how many vectors are built into a new graph in the time that it takes to add one.
	buildGain = 5
	// scannedValues is how many values may wait while a load goes on. A search scans them in some tens of milliseconds.
	scannedValues = 50_000 * 256
	// linkedAtOnce is how many vectors one transaction adds to a graph. Other writers wait for it.
	linkedAtOnce = 250
)

// unlinked counts the vectors in the shared table.
func (s encoding) unlinked() int64 { return s.Vectors - s.Linked }

// NeedsLinking reports whether an index has vectors that belong in a graph and are in none.
func NeedsLinking(index *rows.PGIndex, shape search.Shape, graphFrom int64) bool {
	return index.Vectors > index.Linked && SupportsGraph(shape) && (index.HasGraph() || index.Vectors >= graphFrom)
}

// Overdue reports whether so many vectors are unlinked that their graph cannot wait for a load to end.
// The bound doubles with the graph, so a load of any length builds each vector about twice.
func Overdue(index *rows.PGIndex, shape search.Shape) bool {
	return index.Vectors-index.Linked >= max(scannedValues/int64(shape.Dimension), index.Linked)
}

// Postpone makes Add leave vectors unlinked, if there are many records and a new graph could take them in.
func (w *Writer) Postpone(ctx context.Context, records int) (err error) {
	if w.HasGraph() && records >= BulkVectors {
		w.postponed, err = w.canBuild(ctx, w.Vectors+int64(records))
	}
	return err
}

// WorthBuilding reports whether a new graph is the quickest way to link the vectors.
func (w *Writer) WorthBuilding(ctx context.Context) (bool, error) {
	if !w.HasGraph() {
		return true, nil
	}
	if buildGain*w.unlinked() < w.Vectors {
		return false, nil
	}
	return w.canBuild(ctx, w.Vectors)
}

// LinkSome adds the oldest unlinked vectors to the graph.
func (w *Writer) LinkSome(ctx context.Context) error {
	var moved int64
	err := w.tx.Run(ctx, byIndex, sqldb.Statement{
		SQL: `WITH moved AS (DELETE FROM ` + sharedVectors + ` WHERE ctid = ANY (ARRAY(
				SELECT ctid FROM ` + sharedVectors + ` WHERE index_id = $1 ORDER BY seq, part LIMIT (SELECT $2::bigint))) RETURNING *),
			added AS (INSERT INTO ` + w.graphTable() + ` SELECT index_id, seq, digest, part, fits_graph, row_number() OVER (PARTITION BY digest) > 1
				OR (SELECT true FROM ` + w.graphTable() + ` held WHERE held.digest = moved.digest LIMIT 1) IS TRUE, embedding FROM moved)
			SELECT count(*) FROM moved`,
		Args: []any{w.ID, linkedAtOnce}, Composed: true, Row: func(scan sqldb.Scan) error { return scan(&moved) },
	})
	if moved < linkedAtOnce { // so that a miscount cannot keep this going
		w.Linked = w.Vectors
	} else {
		w.Linked += moved
	}
	return err
}

// NewGraph is a graph that a transaction has built, and that no index uses yet.
type NewGraph struct {
	id int64
	// Seq is the last change whose vectors it has.
	Seq int64
}

// BuildNewGraph builds a graph of the vectors up to a change. It changes nothing that others use, so it needs no lock.
func (w *Writer) BuildNewGraph(ctx context.Context, seq int64) (NewGraph, error) {
	index := *w.PGIndex
	next := NewWriter(w.tx, &index, w.Shape)
	if err := next.CreateGraphTable(ctx); err != nil {
		return NewGraph{}, err
	}
	err := w.tx.Run(ctx, sqldb.Statement{
		SQL: `INSERT INTO ` + next.graphTable() + ` SELECT index_id, seq, digest, part, fits_graph, row_number() OVER (PARTITION BY digest) > 1, embedding
			FROM ` + w.allVectors() + ` v WHERE index_id = $1 AND seq <= $2`,
		Args: []any{w.ID, seq}, Composed: true,
	})
	if err != nil {
		return NewGraph{}, err
	}
	return NewGraph{index.GraphID, seq}, next.BuildGraph(ctx)
}

// UseGraph puts a new graph in place of any old one, which the caller must retire.
// removed lists the records that have been removed since it was built. Those that have been added are left unlinked.
func (w *Writer) UseGraph(ctx context.Context, graph NewGraph, removed []int64) error {
	args := []any{w.ID, graph.Seq}
	statements := []sqldb.Statement{{SQL: `DELETE FROM ` + sharedVectors + ` WHERE index_id = $1 AND seq <= $2`, Args: args, Composed: true}}
	if w.HasGraph() {
		statements = append(statements, sqldb.Statement{
			SQL: `INSERT INTO ` + sharedVectors + ` SELECT index_id, seq, digest, part, fits_graph, false, embedding FROM ` + w.graphTable() + `
				WHERE index_id = $1 AND seq > $2`, Args: args, Composed: true,
		})
	}
	w.GraphID = graph.id
	var (
		vacated  []int64
		unlinked int64
	)
	statements = append(statements, w.deleteFrom(w.graphTable(), removed, "digest, copy", func(scan sqldb.Scan) error {
		var (
			digest int64
			isCopy bool
		)
		err := scan(&digest, &isCopy)
		if !isCopy {
			vacated = append(vacated, digest)
		}
		return err
	}), sqldb.Statement{
		SQL: `SELECT count(*) FROM ` + sharedVectors + ` WHERE index_id = $1 AND seq > $2`, Args: args, Composed: true,
		Row: func(scan sqldb.Scan) error { return scan(&unlinked) },
	})
	if err := w.tx.Run(ctx, statements...); err != nil {
		return err
	}
	w.Linked = w.Vectors - unlinked
	return w.promoteCopies(ctx, vacated)
}
