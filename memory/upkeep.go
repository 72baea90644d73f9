package memory

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"time"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

const (
	// idleAfter is how long a collection stays loaded with no call.
	idleAfter = 10 * time.Minute
	// snapshotEvery is the least time between two background snapshots of a collection.
	snapshotEvery = 30 * time.Second
	// fewChanges are replayed sooner than a file is synced, so thousands of small collections cause no stream of snapshots.
	fewChanges = 100
	// closingTime is how long Close spends on snapshots of small collections, which are quick to rebuild.
	closingTime = 2 * time.Second
)

// tend does a part of the store's background work until it closes.
func (s *Store) tend(work func(context.Context)) {
	ticker := time.NewTicker(max(min(5*time.Second, s.forgetAfter/8, s.providers.lifetime/2), 10*time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-s.life.Done():
			return
		case <-ticker.C:
			s.contain(work)
		}
	}
}

// contain keeps a bug in background work from ending the calls in flight. The panic's value may hold stored text.
func (s *Store) contain(work func(context.Context)) {
	defer func() {
		if recover() != nil {
			s.log.Error("background work panicked", "stack", string(debug.Stack()))
		}
	}()
	work(s.life)
}

// since returns the time since a stored one. A time that is yet to come, after
// the clock has stepped back, counts as long past, so that work is not put off.
func (s *Store) since(then int64) time.Duration {
	return (time.Duration(s.now()-then) * time.Microsecond).Abs()
}

// tendFiles deletes what has expired and erases what was deleted.
func (s *Store) tendFiles(ctx context.Context) {
	expiring, err := rows.Expiring(ctx, s.db, s.now())
	for _, row := range expiring {
		s.expire(ctx, row)
	}
	if err := cmp.Or(err, s.forget(ctx, false)); err != nil {
		s.warn("cannot erase deleted records yet", nil, err)
	}
}

func (s *Store) tendResidents(ctx context.Context) {
	freed := 0
	for _, home := range s.allResidents() {
		before := home.slots()
		if s.tendResident(ctx, home) {
			s.evict(home)
			freed += before
		} else {
			freed += max(before-home.slots(), 0)
		}
	}
	if freed > smallCollection {
		debug.FreeOSMemory() // an idle process would not collect it for minutes
	}
}

// slots counts the records, live or removed, that the loaded indexes hold.
func (r *resident) slots() int {
	view := r.view.Load()
	if view == nil {
		return 0
	}
	live, dead := view.Counts()
	return live + dead
}

// revisit returns a visit for background work with the key at hand, or nil if the collection is gone or locked.
func (s *Store) revisit(ctx context.Context, home *resident) (*visit, error) {
	row, err := rows.Numbered(ctx, s.db, home.id)
	if err != nil || row == nil {
		return nil, err
	}
	key := home.key.Load()
	if row.KMS != "" && key == nil {
		return nil, nil
	}
	return &visit{Store: s, row: row, codec: codec{row.UID, key}, home: home}, nil
}

// tendResident keeps one collection's snapshot and key fresh, and reports whether to unload it.
func (s *Store) tendResident(ctx context.Context, home *resident) (unload bool) {
	if home.view.Load() == nil && len(home.turn) > 0 { // it is loading
		return false
	}
	idle := s.since(home.used.Load())
	key := home.key.Load()
	keyLapsed := key != nil && time.Since(key.opened) >= s.providers.lifetime
	if key == nil && home.view.Load() == nil { // there is nothing to keep fresh
		return idle >= idleAfter
	}
	if idle < idleAfter && !keyLapsed && s.since(home.tended) < min(snapshotEvery, s.forgetAfter/4) {
		return false
	}
	home.tended = s.now()
	v, err := s.revisit(ctx, home)
	if v == nil {
		return err == nil && idle > time.Second // a call that has just begun has yet to bring its key
	}
	unload = idle >= idleAfter
	if keyLapsed && !unload {
		// A key from outside is asked for again only while calls come. The master key is in memory anyway.
		if unload = v.row.KMS == callerKMS || (v.row.KMS != localKMS && idle >= s.providers.lifetime); !unload {
			_, err := s.providerKey(ctx, v.row, home)
			unload = err != nil
		}
	}
	if v.snapshotDue(unload, fewChanges) {
		v.trySnapshot(ctx)
	} else if !unload {
		v.compact(ctx)
	}
	return unload
}

// snapshotDue reports whether the changes since the last snapshot would cost more to replay than a new one does to write.
func (v *visit) snapshotDue(leaving bool, least int64) bool {
	view := v.home.view.Load()
	if view == nil {
		return false
	}
	behind := view.Seq() - v.row.SnapshotSeq
	if v.home.rebuilt.Load() {
		behind = view.Seq()
	}
	if leaving && v.row.KMS == callerKMS && v.row.Snapshot != "" && v.row.SnapshotSeq < v.row.RemovedSeq {
		return true // erasure will have no key to replace it with
	}
	if leaving || v.since(v.home.used.Load()) >= snapshotEvery {
		return behind >= max(least, v.row.Count/200)
	}
	return behind >= max(smallCollection, v.row.Count/3)
}

func (v *visit) trySnapshot(ctx context.Context) bool {
	_, err := v.snapshot(ctx)
	if err != nil && !errors.Is(err, errMoved) {
		v.warn("cannot write a snapshot", v.row, err)
	}
	return err == nil
}

// compact drops removed records from the loaded indexes, also those that other processes removed.
func (v *visit) compact(ctx context.Context) {
	view := v.home.view.Load()
	if view == nil {
		return
	}
	live, dead := view.Counts()
	if (dead == 0 && view.Seq() >= v.row.RemovedSeq) || (dead < live/10 && v.since(v.home.compacted) < v.forgetAfter/2) {
		return
	}
	if _, err := v.follow(ctx); err != nil || v.home.turn.take(ctx) != nil {
		return
	}
	defer v.home.turn.release()
	if view := v.home.view.Load(); view != nil {
		v.home.view.Store(view.Compact())
		v.home.compacted = v.now()
	}
}

// windUp is the last upkeep: the largest collections get their snapshots first.
func (s *Store) windUp(ctx context.Context) {
	homes := s.allResidents()
	slices.SortFunc(homes, func(a, b *resident) int { return cmp.Compare(b.slots(), a.slots()) })
	start := time.Now()
	for _, home := range homes {
		if home.view.Load() == nil {
			continue
		}
		if home.slots() < smallCollection && time.Since(start) > closingTime {
			break
		}
		if v, _ := s.revisit(ctx, home); v != nil && v.snapshotDue(true, 1) {
			v.trySnapshot(ctx)
		}
	}
	if err := s.forget(ctx, true); err != nil {
		s.warn("cannot erase deleted records yet", nil, err)
	}
}
