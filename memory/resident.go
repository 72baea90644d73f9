package memory

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// resident is what a process keeps of one collection between calls.
type resident struct {
	id   int64
	used atomic.Int64
	// view is nil until the collection is loaded. Only the holder of turn replaces or changes it.
	view atomic.Pointer[search.View]
	turn lock
	// writing keeps this process's writers of the collection from each taking a connection to wait on.
	writing lock
	key     keyCache
	// tended and compacted are when the background work last did so.
	tended, compacted int64
	// trailing is set while a write that has been answered is being indexed.
	trailing atomic.Bool
	// rebuilt is set while the view owes nothing to the snapshot on record, which needs replacing.
	rebuilt atomic.Bool

	mu sync.Mutex
	// unacknowledged maps the sequence number before each of this process's writes in flight to the one after it.
	unacknowledged map[int64]int64
}

func (s *Store) resident(id int64) *resident {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.residents[id]
	if r == nil {
		r = &resident{id: id, turn: newLock(), writing: newLock(), key: keyCache{asking: newLock()}, tended: s.now(), compacted: s.now()}
		r.used.Store(s.now())
		s.residents[id] = r
	}
	return r
}

func (s *Store) allResidents() []*resident {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.residents))
}

// evict lets go of a collection's indexes and key. Calls in flight keep what they hold.
func (s *Store) evict(r *resident) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.residents[r.id] == r {
		delete(s.residents, r.id)
	}
}

// expect notes a write in flight, until the returned function is called.
func (r *resident) expect(from, to int64) (done func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unacknowledged == nil {
		r.unacknowledged = map[int64]int64{}
	}
	r.unacknowledged[from] = to
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.unacknowledged[from] == to {
			delete(r.unacknowledged, from)
		}
	}
}

// covers reports whether a view at seq may answer for a collection at latest.
// It may lack this process's own writes in flight, since nobody has been told
// of them; so queries do not wait while a large batch is indexed.
func (r *resident) covers(seq, latest int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for seq < latest {
		next, ok := r.unacknowledged[seq]
		if !ok {
			return false
		}
		seq = next
	}
	return true
}

// lock admits as many holders as its capacity, and a caller can stop waiting for it.
type lock chan struct{}

func newLock() lock { return make(lock, 1) }

func (l lock) take(ctx context.Context) error {
	select {
	case l <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l lock) release() { <-l }
