package engine

import (
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Builder indexes the records of a collection that is being copied into a store.
type Builder interface {
	// Add takes the records in order of Seq.
	Add(ctx context.Context, records []*rows.Record) error
	Finish(ctx context.Context) error
}

// NewBuilder returns the Builder of a collection that tx has just inserted. Save the row after Finish.
func NewBuilder(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (Builder, error) {
	if row.PGIndex.ID == 0 {
		return buildOnFirstUse{}, nil
	}
	return newIndexBuilder(ctx, tx, row, pgindex.GraphFrom)
}

// buildOnFirstUse is the local engine's Builder.
type buildOnFirstUse struct{}

func (buildOnFirstUse) Add(context.Context, []*rows.Record) error { return nil }
func (buildOnFirstUse) Finish(context.Context) error              { return nil }

// indexBuilder fills a new index in PostgreSQL.
type indexBuilder struct {
	writer    *pgindex.Writer
	row       *rows.Collection
	graphFrom int64
	// lastSeq is the last record added.
	lastSeq int64
}

// newIndexBuilder gives row an empty index. It leaves any old one alone.
func newIndexBuilder(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, graphFrom int64) (*indexBuilder, error) {
	id, err := rows.NextID(ctx, tx, row.Tenant)
	if err != nil {
		return nil, err
	}
	row.PGIndex = rows.PGIndex{ID: id}
	b := &indexBuilder{writer: pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)), row: row, graphFrom: graphFrom}
	if needsGraph(row, row.Count, graphFrom) {
		err = b.writer.CreateGraphTable(ctx)
	}
	return b, err
}

func (b *indexBuilder) Add(ctx context.Context, records []*rows.Record) error {
	b.lastSeq = records[len(records)-1].Seq
	return addRecords(ctx, b.writer, records)
}

func (b *indexBuilder) Finish(ctx context.Context) error {
	if err := b.buildGraph(ctx); err != nil {
		return err
	}
	return b.writer.Flush(ctx)
}

func needsGraph(row *rows.Collection, vectors, graphFrom int64) bool {
	return vectors >= graphFrom && pgindex.SupportsGraph(shapeOf(row))
}

// buildGraph builds the HNSW graph, if the collection is large enough for one.
func (b *indexBuilder) buildGraph(ctx context.Context) error {
	switch {
	case b.row.PGIndex.HasGraph():
		return b.writer.BuildGraph(ctx)
	case needsGraph(b.row, b.row.PGIndex.Vectors, b.graphFrom):
		return b.writer.MoveToGraph(ctx)
	}
	return nil
}

// Rebuild fills the new index in the transaction of the switch, so that a
// crash leaves nothing behind. It locks the collection only at the end.
func (e postgres) Rebuild(ctx context.Context, target Target) error {
	if err := e.m.builds.Acquire(ctx, 1); err != nil {
		return err
	}
	defer e.m.builds.Release(1)
	var (
		after *rows.Collection
		old   []int64
	)
	err := e.m.DB.Write(ctx, func(tx *sqldb.Tx) (err error) {
		job := &rebuild{c: e.Collection, tx: tx, target: target}
		if err := job.fill(ctx); err != nil {
			return err
		}
		after, err = job.switchOver(ctx)
		old = job.retired
		return err
	})
	if err != nil {
		if _, changed := e.Reread(ctx, e.m.DB); changed != nil { // rows that were encrypted or reindexed meanwhile look damaged
			return changed
		}
		return err
	}
	e.Row = after
	if err := pgindex.Purge(ctx, e.m.DB, old...); err != nil {
		e.Warn("the old indexes will be cleared away later", err)
	}
	return nil
}

// rebuild is one run of postgres.Rebuild.
type rebuild struct {
	c       *Collection
	tx      *sqldb.Tx
	target  Target
	builder *indexBuilder
	// late holds the new vectors of records that were written after the staging.
	late []rows.Record
	// retired has the IDs of the old index.
	retired []int64
}

// fill builds the index while other writers go on.
func (r *rebuild) fill(ctx context.Context) (err error) {
	r.builder, err = newIndexBuilder(ctx, r.tx, r.target.Row(), r.c.m.GraphFrom)
	if err != nil {
		return err
	}
	if err := r.addNewRecords(ctx); err != nil {
		return err
	}
	if err := r.builder.buildGraph(ctx); err != nil {
		return err
	}
	return r.addNewRecords(ctx) // those written while the graph was built
}

// switchOver locks the collection, takes in the last changes, and puts the new index in place of the old.
func (r *rebuild) switchOver(ctx context.Context) (*rows.Collection, error) {
	row, err := r.c.lock(ctx, r.tx)
	if err != nil {
		return nil, err
	}
	if r.c.Row.Seq < row.PrunedSeq {
		return nil, ErrChanged
	}
	removed, err := row.RemovedSince(ctx, r.tx, r.c.Row.Seq)
	if err != nil {
		return nil, err
	}
	for _, late := range r.late { // an embedder that was asked again might give other vectors than the index has
		if err := row.Stage(ctx, r.tx, late.Seq, late.Vectors); err != nil {
			return nil, err
		}
	}
	if err := r.target.Switch(ctx, r.tx, row); err != nil {
		return nil, err
	}
	if err := r.addNewRecords(ctx); err != nil {
		return nil, err
	}
	if err := r.builder.writer.Remove(ctx, removed); err != nil {
		return nil, err
	}
	if err := r.builder.writer.Flush(ctx); err != nil {
		return nil, err
	}
	r.retired = row.PGIndex.IDs()
	if err := row.RetirePGIndex(ctx, r.tx); err != nil {
		return nil, err
	}
	row.PGIndex = r.target.Row().PGIndex
	r.c.m.noteUnlinked(row)
	return row, row.Save(ctx, r.tx)
}

func (r *rebuild) addNewRecords(ctx context.Context) error {
	space := r.target.Row().Space
	return r.c.Row.InBatches(ctx, r.tx, r.builder.lastSeq, space, func(records []*rows.Record) error {
		unstaged := slices.DeleteFunc(slices.Clone(records), func(row *rows.Record) bool { return row.Space == space })
		if err := r.target.Embed(ctx, unstaged); err != nil {
			return err
		}
		for _, row := range unstaged {
			r.late = append(r.late, rows.Record{Seq: row.Seq, Vectors: row.Vectors})
		}
		return r.builder.Add(ctx, records)
	})
}
