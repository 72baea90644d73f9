package engine

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/background"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/clock"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
)

// Config is what the engines work with.
type Config struct {
	DB         *sqldb.DB
	Keys       *keyring.Ring
	Log        *slog.Logger
	Clock      clock.Clock
	Background *background.Runner
	// ForgetAfter is the longest that a removed record may stay in an index or a snapshot.
	ForgetAfter time.Duration
}

// Manager opens collections, and caches their keys and loaded indexes between calls.
type Manager struct {
	Config
	// GraphFrom is the number of vectors from which PostgreSQL gives a collection an HNSW graph.
	GraphFrom int64
	// MapFrom is the number of records from which a plain collection's snapshot is read in place.
	MapFrom int
	// Folder holds the snapshots of a data directory. It is nil on PostgreSQL.
	Folder *snapshot.Folder

	snapshots snapshotStore
	// loads and builds bound how many indexes are built at once, in this process and
	// in PostgreSQL. Each holds a connection for long, and calls need the rest.
	loads, builds *semaphore.Weighted

	// allAnalyzed is set once no index in PostgreSQL has words from an earlier release.
	allAnalyzed atomic.Bool

	mu    sync.Mutex
	cache map[int64]*cacheEntry
}

// NewManager returns a Manager with nothing loaded.
func NewManager(config Config) *Manager {
	m := &Manager{Config: config, GraphFrom: pgindex.GraphFrom, MapFrom: smallCollection, cache: map[int64]*cacheEntry{}}
	loads := runtime.GOMAXPROCS(0)
	if m.DB.Postgres() {
		share := max(m.DB.Connections()/4, 1)
		loads = min(loads, share)
		m.builds = semaphore.NewWeighted(int64(share))
		m.snapshots = snapshotTable{}
	} else {
		m.Folder = &snapshot.Folder{Path: filepath.Join(filepath.Dir(m.DB.Path()), "snapshots")}
		m.snapshots = snapshotFolder{m.Folder}
	}
	m.loads = semaphore.NewWeighted(int64(loads))
	return m
}

// cacheEntry is what a process keeps of one collection between calls.
type cacheEntry struct {
	id       int64
	lastUsed atomic.Int64
	key      *keyring.Cache
	// writeLock queues this process's writers, so that they do not each hold a connection while they wait.
	writeLock *semaphore.Weighted
	// busy is set while a background task works on the collection's indexes.
	busy atomic.Bool

	// The rest belongs to the local engine.

	// view is nil until the indexes are loaded. Only the holder of viewLock changes it or puts another in its place.
	// Unloading a mapped view needs no lock: a call that still holds it gets mapped.ErrClosed, and loads again.
	view     atomic.Pointer[search.View]
	viewLock *semaphore.Weighted
	// batchLock is held while a large write is indexed in the background.
	batchLock *semaphore.Weighted
	inFlight  inFlightWrites
	// revealed is the last change that a caller has seen by reading rows.
	revealed atomic.Int64
	// rebuilt is set when the view was built from the rows because the snapshot on record was unusable.
	rebuilt                       atomic.Bool
	lastMaintained, lastCompacted int64
	// unusable is the last mapped snapshot that failed while it was read.
	unusable atomic.Pointer[unusableSnapshot]
	// layered is how much of a mapped view's RecentSize is known to be in the layer file.
	layered atomic.Int64
	// followed names the last snapshot that the view was read from, or that follow has looked at. It needs viewLock.
	followed string
	// seenSeq is the collection's last change when followSnapshot last looked, and lastBurst
	// the time at which it last found many new ones. They need viewLock.
	seenSeq, lastBurst int64
}

// setView replaces the view, and unmaps the old one once the searches in it have ended. It needs viewLock.
func (e *cacheEntry) setView(view *search.View) {
	if old := e.view.Swap(view); old != nil && old != view {
		old.File().Close()
	}
}

func (m *Manager) entry(id int64) *cacheEntry {
	m.mu.Lock()
	defer m.mu.Unlock()
	e := m.cache[id]
	if e == nil {
		now := m.Clock.Now()
		e = &cacheEntry{
			id: id, key: keyring.NewCache(), writeLock: semaphore.NewWeighted(1), viewLock: semaphore.NewWeighted(1),
			batchLock: semaphore.NewWeighted(1), lastMaintained: now, lastCompacted: now,
		}
		e.lastUsed.Store(now)
		m.cache[id] = e
	}
	return e
}

func (m *Manager) entries() []*cacheEntry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.cache))
}

// evict lets go of a collection's indexes and key. Calls in flight keep what they hold.
func (m *Manager) evict(e *cacheEntry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.cache[e.id] == e {
		delete(m.cache, e.id)
	}
	if view := e.view.Load(); view != nil && view.File() != nil && e.view.CompareAndSwap(view, nil) {
		view.File().Close()
	}
}

// Close unloads every collection. Calls and background work must have ended.
func (m *Manager) Close() {
	for _, e := range m.entries() {
		m.evict(e)
	}
}

// CachedSizes returns, for each cached collection, how many records its loaded indexes hold, live or removed.
func (m *Manager) CachedSizes() (sizes []int) {
	for _, e := range m.entries() {
		sizes = append(sizes, e.size())
	}
	return sizes
}

func (e *cacheEntry) size() int {
	view := e.view.Load()
	if view == nil {
		return 0
	}
	live, removed := view.Counts()
	return live + removed
}

// sizeOnHeap is about size without the records that are read in place.
func (e *cacheEntry) sizeOnHeap() int {
	if view := e.view.Load(); view != nil && !view.Thawed() {
		return view.RecentSize()
	}
	return e.size()
}

// Open opens a stored collection for a call, and unwraps its key. callerKey may be nil.
func (m *Manager) Open(ctx context.Context, row *rows.Collection, callerKey []byte) (*Collection, error) {
	e := m.entry(row.ID)
	e.lastUsed.Store(m.Clock.Now())
	key, err := m.unwrapKey(ctx, row, e, callerKey)
	if err != nil {
		return nil, err
	}
	c := m.OpenUncached(row, key)
	c.cached = e
	return c, nil
}

// OpenUncached opens a collection without the cache, and so cannot search it. It serves a collection
// that its first Commit will create, and work on rows alone. The key may be nil if no row is decoded.
func (m *Manager) OpenUncached(row *rows.Collection, key *keyring.DataKey) *Collection {
	return &Collection{Row: row, Key: key, Codec: record.Codec{UID: row.UID, Key: key.Sealer()}, m: m}
}

func (m *Manager) unwrapKey(ctx context.Context, row *rows.Collection, e *cacheEntry, callerKey []byte) (*keyring.DataKey, error) {
	switch row.KMS {
	case "":
		return nil, nil
	case keyring.Caller:
		key, err := m.Keys.Unwrap(ctx, row, callerKey)
		if err == nil {
			e.key.Store(key) // only to write snapshots with: no call is served from it
		}
		return key, err
	}
	key, err := m.Keys.UnwrapCached(ctx, row, e.key)
	if err != nil && ctx.Err() == nil {
		m.evict(e) // the indexes were opened with a key that the provider now withholds
	}
	return key, err
}

// Drop deletes a collection and erases its key. It needs no key, and returns the collection's last row.
func (m *Manager) Drop(ctx context.Context, row *rows.Collection) (*rows.Collection, error) {
	c := m.OpenUncached(row, nil)
	c.cached = m.entry(row.ID)
	err := c.write(ctx, func(tx *sqldb.Tx) (err error) {
		c.Row, err = c.lock(ctx, tx)
		if err != nil {
			return err
		}
		return c.Row.Drop(ctx, tx, m.Clock.Now())
	})
	if err != nil {
		return nil, err
	}
	m.evict(m.entry(row.ID))
	if err := errors.Join(c.Engine().purge(ctx), rows.Purge(ctx, m.DB, m.Clock.Now(), row.ID)); err != nil {
		c.Warn("a deleted collection will be cleared away later", err)
	}
	return c.Row, nil
}
