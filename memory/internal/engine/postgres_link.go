package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

const (
	// LinkEvery is how often to call Linker.Run. A load that adds few vectors in that time has paused.
	LinkEvery = 2 * time.Second
	// linkRetry is how long a collection is left alone after a failure.
	linkRetry = time.Minute
)

// Linker puts the unlinked vectors of collections in PostgreSQL into their graphs. It is not safe for concurrent use.
// Any process may do this for any collection, so it goes on when the one that wrote them has ended.
type Linker struct {
	m *Manager
	// seen has what the last run found, by collection.
	seen map[int64]linkState
}

type linkState struct {
	vectors int64
	// failedAt is the time of the last failure, or 0.
	failedAt int64
}

// NewLinker returns a Linker of the manager's database.
func NewLinker(m *Manager) *Linker { return &Linker{m: m} }

// Run links the vectors of each collection whose load has paused since the last run, or has run too far ahead.
func (l *Linker) Run(ctx context.Context) {
	// A build holds its connection for long. So the shares must count it, but not against the collection's tenant.
	const noTenant = ""
	ctx = sqldb.ForTenant(ctx, noTenant)
	due, err := rows.NeedingLinks(ctx, l.m.DB)
	if err != nil {
		l.m.Log.Debug("cannot look for unlinked vectors", "error", err)
		return
	}
	before := l.seen
	l.seen = make(map[int64]linkState, len(due))
	for _, row := range due {
		last, known := before[row.ID]
		state := linkState{vectors: row.PGIndex.Vectors, failedAt: last.failedAt}
		paused := known && state.vectors-last.vectors < pgindex.BulkVectors
		resting := state.failedAt != 0 && l.m.Clock.Since(state.failedAt) < linkRetry
		if !resting && (paused || pgindex.Overdue(&row.PGIndex, shapeOf(row))) {
			c := l.m.OpenUncached(row, nil)
			err := postgres{c}.link(ctx)
			if err != nil && !errors.Is(err, ErrChanged) {
				state.failedAt = l.m.Clock.Now()
				c.Warn("cannot add vectors to their index, so searches scan them", err)
			}
		}
		l.seen[row.ID] = state
	}
}

// link goes on until no vector is unlinked, or a load resumes. It returns ErrChanged if another process is at work on them.
func (e postgres) link(ctx context.Context) error {
	for vectors := e.Row.PGIndex.Vectors; e.Row.PGIndex.NeedsLinking && e.Row.PGIndex.Vectors-vectors < pgindex.BulkVectors; {
		old := e.Row.PGIndex.GraphID
		if err := e.linkOnce(ctx); err != nil {
			return err
		}
		if old == 0 || old == e.Row.PGIndex.GraphID {
			continue
		}
		if err := pgindex.Purge(ctx, e.m.DB, old); err != nil {
			return err
		}
	}
	return nil
}

// linkOnce builds a new graph, or else adds some vectors to the one that there is.
func (e postgres) linkOnce(ctx context.Context) error {
	if err := e.m.builds.Acquire(ctx, 1); err != nil {
		return err
	}
	defer e.m.builds.Release(1)
	var row *rows.Collection
	err := e.m.DB.Write(ctx, func(tx *sqldb.Tx) error {
		alone, err := tx.TryLock(ctx, fmt.Sprint("link ", e.Row.ID))
		if err != nil {
			return err
		}
		row, err = e.Reread(ctx, tx)
		if err != nil {
			return err
		}
		if !alone || !row.PGIndex.NeedsLinking {
			return ErrChanged
		}
		build, err := pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)).WorthBuilding(ctx)
		if err != nil {
			return err
		}
		if build {
			row, err = e.replaceGraph(ctx, tx, row)
		} else {
			row, err = e.growGraph(ctx, tx, row)
		}
		if err != nil {
			return err
		}
		e.m.noteUnlinked(row)
		return row.Save(ctx, tx)
	})
	if sqldb.State(err) == sqldb.UndefinedTable { // the collection was dropped or reindexed, and its graph with it
		return ErrChanged
	}
	if err == nil {
		e.Row = row
	}
	return err
}

// lockIndex locks the collection, which must still have the index that it had before.
func (e postgres) lockIndex(ctx context.Context, tx *sqldb.Tx, before *rows.Collection) (*rows.Collection, error) {
	row, err := e.lock(ctx, tx)
	if err == nil && (row.PGIndex.ID != before.PGIndex.ID || row.PrunedSeq > before.Seq) {
		return nil, ErrChanged
	}
	return row, err
}

func (e postgres) growGraph(ctx context.Context, tx *sqldb.Tx, before *rows.Collection) (*rows.Collection, error) {
	row, err := e.lockIndex(ctx, tx, before)
	if err != nil {
		return nil, err
	}
	return row, pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)).LinkSome(ctx)
}

// replaceGraph builds while others search and write, and locks the collection only for the switch.
func (e postgres) replaceGraph(ctx context.Context, tx *sqldb.Tx, before *rows.Collection) (*rows.Collection, error) {
	graph, err := pgindex.NewWriter(tx, &before.PGIndex, shapeOf(before)).BuildNewGraph(ctx, before.Seq)
	if err != nil {
		return nil, err
	}
	row, err := e.lockIndex(ctx, tx, before)
	if err != nil {
		return nil, err
	}
	removed, err := row.RemovedSince(ctx, tx, graph.Seq)
	if err != nil {
		return nil, err
	}
	if err := row.PGIndex.RetireGraph(ctx, tx); err != nil {
		return nil, err
	}
	return row, pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)).UseGraph(ctx, graph, removed)
}

// noteUnlinked marks a changed row for the Linker, or clears the mark.
func (m *Manager) noteUnlinked(row *rows.Collection) {
	row.PGIndex.NeedsLinking = pgindex.NeedsLinking(&row.PGIndex, shapeOf(row), m.GraphFrom)
}
