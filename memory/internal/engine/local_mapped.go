package engine

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
)

// unusableSnapshot is a mapped snapshot that was damaged, or was emptied because a later one replaced it.
type unusableSnapshot struct {
	name  string
	cause error
}

// failed returns the reason why the mapped snapshot of that name must not be read again, or nil.
func (e *cacheEntry) failed(name string) error {
	if u := e.unusable.Load(); u != nil && u.name == name {
		return u.cause
	}
	return nil
}

// use runs fn, which reads view. If a mapped file fails under it, the next advance loads another snapshot or rebuilds.
func (e local) use(view *search.View, fn func() error) error {
	err := view.Use(fn)
	switch {
	case view.File() == nil || !errors.Is(err, mapped.ErrUnusable):
	case errors.Is(err, mapped.ErrClosed): // the view was unloaded, and nothing is wrong with its file
		e.cached.view.CompareAndSwap(view, nil)
	default:
		e.cached.unusable.Store(&unusableSnapshot{view.File().Name(), err})
	}
	return err
}

// canMap reports whether the collection's snapshot may be in the mapped format.
func (e local) canMap() bool { return e.m.Folder != nil && e.Codec.Key == nil }

// suitsMapping reports whether a view's snapshot is written in the mapped format. A small one loads as quickly, and holds no file open.
func (e local) suitsMapping(view *search.View) bool {
	records, _ := view.Counts()
	return e.canMap() && view.Mappable() && records >= e.m.MapFrom
}

// mapSnapshot returns a view that reads the snapshot in place, or snapshot.ErrNotMapped. The caller must close the view's File.
func (e local) mapSnapshot(row *rows.Collection) (view *search.View, err error) {
	if !e.canMap() {
		return nil, snapshot.ErrNotMapped
	}
	err = e.m.Folder.Map(row.Snapshot, func(r *mapped.Reader) (err error) {
		view, err = search.Map(r, shapeOf(row))
		return err
	})
	return view, err
}

// copyMapped checks all of a mapped snapshot, and returns a copy on the heap.
func (e local) copyMapped(row *rows.Collection) (copied *search.View, err error) {
	view, err := e.mapSnapshot(row)
	if err != nil {
		return nil, err
	}
	defer view.File().Close()
	err = view.Use(func() error {
		view.File().VerifyAll()
		copied = view.Compact()
		return nil
	})
	return copied, err
}

// openMapped returns a view of row that reads the snapshot in place, or snapshot.ErrNotMapped if that must be loaded whole.
func (e local) openMapped(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (*search.View, error) {
	if err := e.cached.failed(row.Snapshot); err != nil {
		return nil, err
	}
	view, err := e.mapSnapshot(row)
	if err != nil {
		return nil, err
	}
	if view.Outdated() {
		view.File().Close()
		return nil, snapshot.ErrNotMapped
	}
	err = e.stackLayer(ctx, tx, row, view)
	if err == nil {
		return view, nil
	}
	view.File().Close()
	if !errors.Is(err, errForeignLayer) {
		return nil, err
	}
	e.dropLayer(row, err)
	e.cached.layered.Store(0)
	return e.mapSnapshot(row)
}

// openSnapshot maps the collection's snapshot if it can, and otherwise loads it.
func (e local) openSnapshot(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (*search.View, error) {
	view, err := e.openMapped(ctx, tx, row)
	if errors.Is(err, snapshot.ErrNotMapped) {
		view, err = e.readSnapshot(ctx, tx, row)
		if err == nil && e.suitsMapping(view) {
			e.cached.rebuilt.Store(true) // an earlier release wrote it, and a new one spares the next process this work
		}
	}
	if err != nil {
		return nil, err
	}
	e.m.Log.Debug("loaded a snapshot", "tenant", row.Tenant, "collection", row.Name,
		"changes_since", row.Seq-row.SnapshotSeq, "mapped", view.File() != nil)
	return view, nil
}

// followSnapshot moves a loaded plain collection to its latest snapshot, if that is mapped.
// The process then shares its pages with the others, and lets go of a file that may hold removed records.
func (m *Manager) followSnapshot(ctx context.Context, e *cacheEntry) {
	view := e.view.Load()
	if m.Folder == nil || view == nil || view.File() == nil && e.size() < m.MapFrom || !e.viewLock.TryAcquire(1) {
		return
	}
	defer e.viewLock.Release(1)
	row, err := rows.ByID(ctx, m.DB, e.id)
	if err != nil {
		return
	}
	if row == nil || row.Generation != view.Generation { // it was dropped, reindexed or encrypted
		if view = e.view.Load(); view != nil && view.File() != nil {
			e.setView(nil)
		}
		return
	}
	if row.Seq-e.seenSeq >= FewChanges {
		e.lastBurst = m.Clock.Now()
	}
	e.seenSeq = row.Seq
	// In the middle of an import, a view that left the heap would soon have to copy the snapshot back.
	importing := view.File() == nil && m.Clock.Since(e.lastBurst) < SnapshotEvery
	if row.KMS != "" || row.Snapshot == e.followed || importing {
		return
	}
	c := m.OpenUncached(row, nil)
	c.cached = e
	err = c.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) error { return local{c}.follow(ctx, tx, row) })
	if err != nil {
		m.Log.Debug("cannot move to the latest snapshot", "error", err)
	}
}

// follow is the part of followSnapshot that changes the view. It needs viewLock.
func (e local) follow(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) error {
	old := e.cached.view.Load()
	if old == nil {
		return nil
	}
	e.cached.followed = row.Snapshot
	// A view on the heap that is far ahead of the snapshot waits for the next one.
	if row.HasSnapshot() && (old.File() != nil || row.Seq-row.SnapshotSeq <= smallCollection) {
		if view, err := e.openMapped(ctx, tx, row); err == nil {
			e.m.Log.Debug("moved to the latest snapshot", "tenant", row.Tenant, "collection", row.Name)
			e.cached.rebuilt.Store(false)
			return e.finishAdvance(ctx, tx, row, view)
		}
	}
	if old.File() == nil {
		return nil
	}
	_, err := e.compactView(old)
	if err != nil {
		e.cached.setView(nil)
	}
	return err
}
