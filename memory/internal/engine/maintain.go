package engine

import (
	"cmp"
	"context"
	"runtime/debug"
	"slices"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

const (
	// IdleAfter is how long a collection stays loaded with no call.
	IdleAfter = 10 * time.Minute
	// SnapshotEvery is the least time between two background snapshots of a collection.
	SnapshotEvery = 30 * time.Second
	// FewChanges are replayed sooner than a file is synced, so thousands of small collections cause no stream of snapshots.
	FewChanges = 100
	// closingTime is how long SaveAll spends on small collections, which are quick to rebuild.
	closingTime = 2 * time.Second
)

// Maintain keeps the snapshots and keys of cached collections fresh, and unloads the idle ones.
func (m *Manager) Maintain(ctx context.Context) {
	freed := 0
	for _, e := range m.entries() {
		before := e.sizeOnHeap()
		if m.maintain(ctx, e) {
			m.evict(e)
			freed += before
		} else {
			freed += max(before-e.sizeOnHeap(), 0)
		}
	}
	if freed > smallCollection {
		debug.FreeOSMemory() // an idle process would not collect it for minutes
	}
	m.reanalyzeOutdated(ctx)
}

// maintain looks after one collection, and reports whether to unload it.
func (m *Manager) maintain(ctx context.Context, e *cacheEntry) (unload bool) {
	if e.loading() {
		return false
	}
	idle := m.Clock.Since(e.lastUsed.Load())
	unload = idle >= IdleAfter
	key := e.key.Load()
	if key == nil && e.view.Load() == nil { // there is nothing to keep fresh
		return unload
	}
	m.followSnapshot(ctx, e)
	keyExpired := key != nil && m.Keys.Expired(key)
	if !unload && !keyExpired && m.Clock.Since(e.lastMaintained) < min(SnapshotEvery, m.ForgetAfter/4) {
		return false
	}
	e.lastMaintained = m.Clock.Now()
	c, err := m.reopen(ctx, e)
	if c == nil {
		return err == nil && idle > time.Second // a call that has just begun has yet to bring its key
	}
	if keyExpired && !unload {
		unload = !m.renewKey(ctx, c, idle)
	}
	if engine := (local{c}); engine.snapshotDue(unload, FewChanges) {
		engine.trySnapshot(ctx)
	} else {
		engine.saveLayer(ctx)
		if !unload {
			engine.compact(ctx)
		}
	}
	return unload
}

func (e *cacheEntry) loading() bool {
	if e.view.Load() != nil {
		return false
	}
	free := e.viewLock.TryAcquire(1)
	if free {
		e.viewLock.Release(1)
	}
	return !free
}

// renewKey asks for an expired key again, and reports whether it got it. An outside provider
// is asked only while calls come. The master key is in memory anyway, and a caller cannot be asked.
func (m *Manager) renewKey(ctx context.Context, c *Collection, idle time.Duration) bool {
	if c.Row.KMS == keyring.Caller || (c.Row.KMS != keyring.Local && idle >= m.Keys.Lifetime) {
		return false
	}
	_, err := m.unwrapKey(ctx, c.Row, c.cached, nil)
	return err == nil
}

// reopen opens a collection for background work, with the cached key. It returns nil if the collection or its key is gone.
func (m *Manager) reopen(ctx context.Context, e *cacheEntry) (*Collection, error) {
	row, err := rows.ByID(ctx, m.DB, e.id)
	if err != nil || row == nil {
		return nil, err
	}
	key := e.key.Load()
	if row.KMS != "" && key == nil {
		return nil, nil
	}
	c := m.OpenUncached(row, key)
	c.cached = e
	return c, nil
}

// snapshotDue reports whether the changes since the last snapshot would cost more to replay than a new one does to write.
func (e local) snapshotDue(unloading bool, leastChanges int64) bool {
	view := e.cached.view.Load()
	if view == nil {
		return false
	}
	if unloading && e.Row.KMS == keyring.Caller && e.Row.Snapshot != "" && e.Row.SnapshotSeq < e.Row.RemovedSeq {
		return true // it holds removed records, and erasure will have no key to write a new one with
	}
	changes := view.Seq() - e.Row.SnapshotSeq
	if e.cached.rebuilt.Load() {
		changes = view.Seq()
	}
	if unloading || e.m.Clock.Since(e.cached.lastUsed.Load()) >= SnapshotEvery {
		if view.File() != nil && !e.fitsLayer(view) { // a few long records are enough for that
			return true
		}
		enough := e.Row.Count / 200
		if e.suitsMapping(view) { // or the layer would outgrow its bounds in a very large collection
			enough = min(enough, layerRecords)
		}
		return changes >= max(leastChanges, enough)
	}
	return changes >= max(smallCollection, e.Row.Count/3)
}

// compact drops removed records from the cached view, also those that other processes removed.
func (e local) compact(ctx context.Context) {
	view := e.cached.view.Load()
	if view == nil || view.File() != nil { // erasure replaces a mapped snapshot, and the view goes with it
		return
	}
	live, removed := view.Counts()
	if removed == 0 && view.Seq() >= e.Row.RemovedSeq {
		return
	}
	if removed < live/10 && e.m.Clock.Since(e.cached.lastCompacted) < e.m.ForgetAfter/2 {
		return
	}
	if _, err := e.catchUp(ctx); err != nil {
		return
	}
	if err := e.cached.viewLock.Acquire(ctx, 1); err != nil {
		return
	}
	defer e.cached.viewLock.Release(1)
	if view := e.cached.view.Load(); view != nil && view.File() == nil {
		e.cached.setView(view.Compact())
		e.cached.lastCompacted = e.m.Clock.Now()
	}
}

// SaveAll writes the snapshots that are worth having before the process ends, the largest first.
func (m *Manager) SaveAll(ctx context.Context) {
	entries := m.entries()
	slices.SortFunc(entries, func(a, b *cacheEntry) int { return cmp.Compare(b.size(), a.size()) })
	began := time.Now()
	for _, e := range entries {
		if e.view.Load() == nil {
			continue
		}
		if e.size() < smallCollection && time.Since(began) > closingTime {
			break
		}
		if c, _ := m.reopen(ctx, e); c != nil {
			local{c}.saveAtClose(ctx)
		}
	}
}

// saveAtClose leaves the next process little to replay. Someone may be waiting for
// this one to end, so a mapped snapshot is written again only when its layer is full.
func (e local) saveAtClose(ctx context.Context) {
	view := e.cached.view.Load()
	switch {
	case view == nil:
	case e.fitsLayer(view):
		e.saveLayer(ctx)
	case e.snapshotDue(true, 1):
		e.trySnapshot(ctx)
	}
}

// EraseRemoved clears removed records out of both engines' stored indexes.
// It reports false if a snapshot that may hold some is still being written.
func (m *Manager) EraseRemoved(ctx context.Context) (done bool, err error) {
	if err := pgindex.PurgeRetired(ctx, m.DB); err != nil {
		return false, err
	}
	stale, err := rows.StaleSnapshots(ctx, m.DB)
	if err != nil {
		return false, err
	}
	for _, row := range stale {
		if err := m.replaceSnapshot(ctx, row); err != nil {
			return false, err
		}
	}
	var drafts bool
	err = m.DB.Write(ctx, func(tx *sqldb.Tx) (err error) {
		drafts, err = m.snapshots.sweep(ctx, tx, min(m.ForgetAfter/4, time.Minute))
		return err
	})
	return err == nil && !drafts, err
}

// replaceSnapshot gets rid of a snapshot that holds removed records. It writes a new one, or else leaves none.
func (m *Manager) replaceSnapshot(ctx context.Context, row *rows.Collection) error {
	e := m.entry(row.ID)
	if row.KMS != keyring.Caller {
		_, _ = m.unwrapKey(ctx, row, e, nil) // without the key, reopen gives nil
	}
	wasLoaded, lastUsed := e.view.Load() != nil, e.lastUsed.Load()
	if c, _ := m.reopen(ctx, e); c != nil && (local{c}).trySnapshot(ctx) {
		if !wasLoaded && e.lastUsed.Load() == lastUsed { // it was loaded for this alone
			m.evict(e)
		}
		return nil
	}
	err := m.OpenUncached(row, nil).Alter(ctx, func(_ *sqldb.Tx, current *rows.Collection) error {
		if current.Snapshot == row.Snapshot {
			current.Snapshot, current.SnapshotSeq = "", 0
		}
		return nil
	})
	if fault.Is(err, fault.Conflict) { // it was dropped or reindexed, and the snapshot went with that
		return nil
	}
	return err
}
