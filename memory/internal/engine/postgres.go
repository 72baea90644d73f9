package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// postgres is the engine whose indexes are tables. Each write changes them in its own transaction.
type postgres struct{ *Collection }

func (e postgres) Search(ctx context.Context, fn SearchFunc) error {
	if e.Row.PGIndex.Outdated() && e.Row.Count <= smallCollection { // a larger one is left to Maintain
		e.reanalyze(ctx)
	}
	if err := fn(openIndex(e.m.DB, e.Row), e.m.DB); !errors.Is(err, ErrStale) {
		return err
	}
	err := e.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
		return fn(openIndex(tx, row), tx)
	})
	if errors.Is(err, ErrStale) { // the graph's table was dropped, and a transaction does not hide that
		return ErrChanged
	}
	return err
}

// tableIndex is a collection's tables as an Index.
type tableIndex struct{ *pgindex.Index }

func openIndex(q sqldb.Querier, row *rows.Collection) Index {
	return tableIndex{pgindex.Open(q, row, shapeOf(row))}
}

func (x tableIndex) WithSource(ctx context.Context, req search.Request, fn func(search.Source) error) error {
	source, err := x.Source(ctx, req)
	if err != nil {
		return err
	}
	return fn(source)
}

func (postgres) Warm() bool { return true }

// Snapshot has nothing to write, as the indexes reach the disk with each write.
func (e postgres) Snapshot(context.Context) (Snapshot, error) {
	return Snapshot{Sequence: e.Row.Seq, Records: e.Row.Count}, nil
}

func (e postgres) Verifier(_ context.Context, tx *sqldb.Tx) (Verifier, string) {
	return pgindex.Open(tx, e.Row, shapeOf(e.Row)).Verifier(), ""
}

func (e postgres) purge(ctx context.Context) error {
	return pgindex.Purge(ctx, e.m.DB, e.Row.PGIndex.IDs()...)
}

func (e postgres) apply(ctx context.Context, tx *Tx) error {
	w := pgindex.NewWriter(tx.SQL, &tx.Row.PGIndex, shapeOf(tx.Row))
	if err := w.Remove(ctx, tx.removed); err != nil {
		return err
	}
	slices.Sort(tx.removed)
	remaining := slices.DeleteFunc(tx.added, func(r *rows.Record) bool {
		_, removed := slices.BinarySearch(tx.removed, r.Seq)
		return removed
	})
	if err := w.Postpone(ctx, len(remaining)); err != nil {
		return err
	}
	// A batch at a time, since the index's rows and their encoding take several times its size.
	for batch := range rows.Batches(remaining) {
		if err := addRecords(ctx, w, batch); err != nil {
			return err
		}
	}
	e.m.noteUnlinked(tx.Row)
	return w.Flush(ctx)
}

func addRecords(ctx context.Context, w *pgindex.Writer, records []*rows.Record) (err error) {
	entries := make([]search.Entry, len(records))
	for i, r := range records {
		entries[i], err = record.Codec{}.DecodeEntry(r, w.Dimension)
		if err != nil {
			return err
		}
	}
	return w.Add(ctx, entries)
}

// committed has nothing to do: a Linker sees to the graph.
func (postgres) committed(context.Context, int64) {}
