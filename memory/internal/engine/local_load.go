package engine

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// errSnapshotGone says that a snapshot may have been replaced since the collection's row was read.
var errSnapshotGone = errors.New("the snapshot is gone")

// catchUp brings the view up to date and returns it.
func (e local) catchUp(ctx context.Context) (latest *search.View, err error) {
	err = e.withLatest(ctx, func(view *search.View, _ *sqldb.Tx) error {
		latest = view
		return nil
	})
	return latest, err
}

// withLatest brings the view up to date, and runs fn while it and tx show the same state.
// Loading goes on if the caller gives up, since the next call needs the same work.
func (e local) withLatest(ctx context.Context, fn func(*search.View, *sqldb.Tx) error) error {
	if err := e.cached.viewLock.Acquire(ctx, 1); err != nil {
		return err
	}
	defer e.cached.viewLock.Release(1)
	if !e.loadedOrSmall() {
		if err := e.m.loads.Acquire(ctx, 1); err != nil {
			return err
		}
		defer e.m.loads.Release(1)
	}
	for {
		err := e.Read(context.WithoutCancel(ctx), func(tx *sqldb.Tx, row *rows.Collection) error {
			view, err := e.advance(e.m.Background.Context(), tx, row)
			if err != nil {
				return err
			}
			return e.use(view, func() error { return fn(view, tx) })
		})
		if !errors.Is(err, errSnapshotGone) && !errors.Is(err, mapped.ErrUnusable) {
			return err
		}
	}
}

// advance moves the cached view to the state of row, and loads or rebuilds it if need be.
func (e local) advance(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (*search.View, error) {
	view := e.cached.view.Load()
	if !canAdvance(view, row) || e.cached.failed(view.File().Name()) != nil {
		e.cached.setView(nil)
		var err error
		view, err = e.load(ctx, tx, row)
		if err != nil {
			return nil, err
		}
	}
	return view, e.finishAdvance(ctx, tx, row, view)
}

// finishAdvance brings a view up to row, and makes it the cached one.
func (e local) finishAdvance(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View) error {
	// An error or a panic leaves records half added, and then the view must go.
	var complete *search.View
	defer func() {
		e.cached.setView(complete)
		if complete == nil {
			view.File().Close()
		}
	}()
	if err := e.replayRest(ctx, tx, row, view); err != nil {
		return err
	}
	complete = view
	return nil
}

// replayRest brings a view of the collection as it is now up to row.
func (e local) replayRest(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View) error {
	if view.Seq() >= row.Seq {
		return nil
	}
	decode := func(r *rows.Record) (search.Entry, error) { return e.Codec.DecodeEntry(r, row.Dimension) }
	return e.use(view, func() error { return replay(ctx, tx, row, view, row.Space, decode) })
}

// canAdvance reports whether the rows and tombstones lead from a view to row.
// A view can be ahead of the rows after a failover that lost commits.
func canAdvance(view *search.View, row *rows.Collection) bool {
	return view != nil && view.Generation == row.Generation && view.Seq() >= row.PrunedSeq && view.Seq() <= row.Seq
}

// load returns the collection's snapshot, or else an empty view.
func (e local) load(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (*search.View, error) {
	if row.HasSnapshot() {
		e.cached.followed = row.Snapshot
		view, err := e.openSnapshot(ctx, tx, row)
		if err == nil {
			return view, nil
		}
		// A mapped snapshot that has been replaced is emptied, so any failure may mean that.
		if e.missingSnapshot != row.Snapshot {
			e.missingSnapshot = row.Snapshot
			return nil, errSnapshotGone
		}
		e.Warn("cannot use the snapshot, so the indexes are rebuilt from the rows", err)
	}
	e.cached.rebuilt.Store(row.Snapshot != "")
	return search.New(shapeOf(row))
}

// buildView indexes all of the collection's records as the target will have them.
func (e local) buildView(ctx context.Context, target Target) (*search.View, error) {
	goal := target.Row()
	view, err := search.New(shapeOf(goal))
	if err != nil {
		return nil, err
	}
	if err := e.m.loads.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer e.m.loads.Release(1)
	decode := func(r *rows.Record) (search.Entry, error) {
		if r.Space != goal.Space { // it was written after the staging
			if err := target.Embed(ctx, []*rows.Record{r}); err != nil {
				return search.Entry{}, err
			}
		}
		return e.Codec.DecodeEntry(r, goal.Dimension)
	}
	return view, e.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
		return replay(ctx, tx, row, view, goal.Space, decode)
	})
}

// replay gives a view the changes that lead from its state to row's.
func replay(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View, space int64, decode func(*rows.Record) (search.Entry, error)) error {
	var (
		entries []search.Entry
		batch   rows.BatchSize
	)
	err := row.Since(ctx, tx, view.Seq(), space, func(r *rows.Record) error {
		entry, err := decode(r)
		if err != nil {
			return err
		}
		entries = append(entries, entry)
		if batch.Add(r) {
			view.Stage(entries)
			entries, batch = nil, rows.BatchSize{}
		}
		return nil
	})
	if err != nil {
		return err
	}
	view.Stage(entries)
	var removed []int64
	if view.Seq() > 0 {
		removed, err = row.RemovedSince(ctx, tx, view.Seq())
		if err != nil {
			return err
		}
	}
	view.Publish(row.Seq, removed)
	return nil
}
