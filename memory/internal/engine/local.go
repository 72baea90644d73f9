package engine

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// local is the engine whose indexes, a search.View, are in this process's memory.
// It learns of writes, its own process's and others', by reading the rows past the view's last change.
type local struct{ *Collection }

const (
	// smallCollection is the number of records that are indexed in well under a second.
	smallCollection = 1000
	// A write of at most smallWrite changes, or of at least largeWrite, may be indexed after the caller has been answered.
	smallWrite, largeWrite = 4, 100
)

func (e local) Search(ctx context.Context, fn SearchFunc) error {
	view := e.cached.view.Load()
	if !e.upToDate(view) {
		// The last batch may be all that is missing. To catch up now would also index the writes in flight.
		if err := e.cached.batchLock.Acquire(ctx, 1); err != nil {
			return err
		}
		e.cached.batchLock.Release(1)
		view = e.cached.view.Load()
	}
	if !e.upToDate(view) {
		var err error
		view, err = e.catchUp(ctx)
		if err != nil {
			return err
		}
		e.cached.lastUsed.Store(e.m.Clock.Now()) // a long rebuild is not idleness
	}
	err := e.use(view, func() error { return fn(viewIndex{view}, e.m.DB) })
	if !errors.Is(err, ErrStale) && !errors.Is(err, mapped.ErrUnusable) {
		return err
	}
	return e.withLatest(ctx, func(view *search.View, tx *sqldb.Tx) error { return fn(viewIndex{view}, tx) })
}

// upToDate reports whether a view holds every write that any caller knew of when the call began.
// It may lack this process's writes in flight, unless another call has told of them already.
func (e local) upToDate(view *search.View) bool {
	if view == nil || view.Generation != e.Row.Generation {
		return false
	}
	seq := view.Seq()
	return seq >= e.Row.ConfirmedSeq && seq >= min(e.cached.revealed.Load(), e.Row.Seq) && e.cached.inFlight.span(seq, e.Row.Seq)
}

func (e local) Warm() bool { return e.loadedOrSmall() || e.Row.HasSnapshot() }

func (e local) loadedOrSmall() bool {
	return e.cached.view.Load() != nil || e.Row.Count <= smallCollection
}

func (local) apply(context.Context, *Tx) error { return nil }

// committed brings the view up to a write. This only saves the next search time: the write is
// safe whatever happens here, and a search catches up by itself.
func (e local) committed(ctx context.Context, changes int64) {
	update := func(ctx context.Context, c *Collection) {
		if _, err := (local{c}).catchUp(ctx); err != nil && !fault.Is(err, fault.Conflict) {
			c.Warn("cannot update the indexes", err)
		}
	}
	// One small write at a time is indexed in the background. The next one waits, which keeps writers to the pace of the indexes.
	if changes <= smallWrite && e.cached.view.Load() != nil && e.inBackground(update) {
		return
	}
	// So is one large batch, while the next is read, embedded and stored. But a query would have to wait for it.
	if changes >= largeWrite && e.cached.view.Load() != nil && !parallel.Queried() && e.cached.batchLock.Acquire(ctx, 1) == nil {
		own := *e.Collection
		e.m.Background.Go(func(ctx context.Context) {
			defer own.cached.batchLock.Release(1)
			update(sqldb.ForTenant(ctx, own.Row.Tenant), &own)
		})
		return
	}
	// One write does not load a large collection, but a long run of them must not leave all its work to the next search.
	farPastSnapshot := e.Row.HasSnapshot() && e.Row.Seq-e.Row.SnapshotSeq > smallCollection
	if e.loadedOrSmall() || farPastSnapshot {
		update(ctx, e.Collection)
	}
}

func (e local) purge(context.Context) error { return e.m.snapshots.remove(e.Row.Snapshot) }

func (e local) Rebuild(ctx context.Context, target Target) error {
	view, err := e.buildView(ctx, target)
	if err != nil {
		return err
	}
	if err := target.Stage(ctx); err != nil {
		return err
	}
	// The switch comes with a snapshot, so that other processes load the new indexes and do not rebuild them.
	d, err := e.draftSnapshot(view)
	if err != nil {
		return err
	}
	if err := e.cached.viewLock.Acquire(ctx, 1); err != nil {
		d.discard()
		return err
	}
	defer e.cached.viewLock.Release(1)
	if err := e.publishSnapshot(ctx, d, target.Switch); err != nil {
		return err
	}
	e.cached.setView(view)
	return nil
}

// viewIndex is a view as an Index. Its methods cannot fail.
type viewIndex struct{ *search.View }

func (v viewIndex) Rank(_ context.Context, req search.Request) ([]search.Result, error) {
	return v.View.Rank(req), nil
}

func (v viewIndex) WithSource(_ context.Context, req search.Request, fn func(search.Source) error) error {
	return v.View.WithSource(req, fn)
}

func (v viewIndex) List(_ context.Context, l search.Listing) ([]int64, error) {
	return v.View.List(l), nil
}

func (v viewIndex) Matching(_ context.Context, scope search.Scope) ([]int64, int64, error) {
	records, asOf := v.View.Matching(scope)
	return records, asOf, nil
}

func (v viewIndex) MostSimilar(_ context.Context, vectors [][]float32, before int64, k int) ([][]search.Similar, error) {
	return v.View.MostSimilar(vectors, before, k), nil
}

func (v viewIndex) MetadataKeys(context.Context) ([]string, error) { return v.View.MetadataKeys(), nil }
