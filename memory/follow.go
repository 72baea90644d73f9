package memory

import (
	"context"
	"errors"
	"io/fs"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// errSnapshotGone says that a snapshot may have been replaced since the collection's row was read.
var errSnapshotGone = errors.New("the snapshot is gone")

func shapeOf(row *rows.Collection) search.Shape {
	return search.Shape{
		Generation: row.Generation, Index: row.Index, Metric: vector.Metric(row.Metric),
		Dimension: row.Dimension, Embedded: row.Embedder != noEmbedder,
	}
}

// follow brings the indexes up to date and returns them.
func (v *visit) follow(ctx context.Context) (latest *search.View, err error) {
	err = v.frozen(ctx, func(view *search.View, _ sqldb.Querier) error {
		latest = view
		return nil
	})
	return latest, err
}

// frozen brings the indexes up to date, and runs fn while they and q show the same state.
func (v *visit) frozen(ctx context.Context, fn func(*search.View, sqldb.Querier) error) error {
	if err := v.home.turn.take(ctx); err != nil {
		return err
	}
	defer v.home.turn.release()
	if v.home.view.Load() == nil && v.row.Count > smallCollection {
		if err := v.loads.take(ctx); err != nil {
			return err
		}
		defer v.loads.release()
	}
	err := errSnapshotGone
	for errors.Is(err, errSnapshotGone) {
		err = v.db.Read(context.WithoutCancel(ctx), func(tx *sqldb.Tx) error {
			row, err := v.current(ctx, tx)
			if err != nil {
				return err
			}
			view, err := v.advance(tx, row)
			if err != nil {
				return err
			}
			return fn(view, tx)
		})
	}
	return err
}

// advance moves the resident view to row, loading or rebuilding it if need be.
// It goes on if the caller gives up, since the next call needs the same work.
func (v *visit) advance(tx *sqldb.Tx, row *rows.Collection) (_ *search.View, err error) {
	view := v.home.view.Load()
	if view == nil || view.Generation != row.Generation || view.Seq() < row.Horizon || view.Seq() > row.Seq { // the last, after a failover that lost commits
		v.home.view.Store(nil)
		if view, err = v.load(tx, row); err != nil {
			return nil, err
		}
	}
	var sound *search.View // stays nil after an error or a panic, which leave records staged
	defer func() { v.home.view.Store(sound) }()
	if view.Seq() < row.Seq {
		err = v.apply(v.life, tx, row, view, row.Space, func(r *rows.Record) (vectors, error) { return v.openVectors(r, row.Dimension) })
	}
	if err == nil {
		sound = view
	}
	return sound, err
}

// load returns the collection's snapshot, or else an empty view.
func (v *visit) load(tx *sqldb.Tx, row *rows.Collection) (view *search.View, err error) {
	if hasSnapshot(row) {
		if view, err = v.readSnapshot(v.life, tx, row); err == nil {
			v.log.Debug("loaded a snapshot", "tenant", row.Tenant, "collection", row.Name, "changes_since", row.Seq-view.Seq())
			return view, nil
		}
		if errors.Is(err, fs.ErrNotExist) && v.missed != row.Snapshot {
			v.missed = row.Snapshot
			return nil, errSnapshotGone
		}
		v.warn("cannot use the snapshot, so the indexes are rebuilt from the rows", row, err)
	}
	v.home.rebuilt.Store(row.Snapshot != "")
	return search.New(shapeOf(row))
}

// apply gives view the changes that lead from its state to row's.
func (v *visit) apply(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View, space int64,
	vectorsOf func(*rows.Record) (vectors, error)) error {
	var (
		entries []search.Entry
		room    portion
	)
	err := row.Since(ctx, tx, view.Seq(), space, func(r *rows.Record) error {
		body, err := v.openContent(r)
		if err != nil {
			return err
		}
		vs, err := vectorsOf(r)
		if err != nil {
			return err
		}
		entries = append(entries, entryOf(r, body, vs))
		if room.fills(len(r.Content) + len(r.Vectors)) {
			view.Stage(entries)
			entries, room = nil, portion{}
		}
		return nil
	})
	if err != nil {
		return err
	}
	view.Stage(entries)
	var removed []int64
	if view.Seq() > 0 {
		if removed, err = row.RemovedSince(ctx, tx, view.Seq()); err != nil {
			return err
		}
	}
	view.Publish(row.Seq, removed)
	return nil
}

func entryOf(r *rows.Record, body content, vs vectors) search.Entry {
	return search.Entry{
		Stamps: search.Stamps{Seq: r.Seq, Born: r.Born, CreatedAt: r.CreatedAt, UpdatedAt: r.UpdatedAt, ExpiresAt: r.ExpiresAt},
		Text:   body.text, Metadata: body.metadata, Vectors: vs.all, Coverage: vs.coverage,
	}
}

// smallCollection is the number of records that index in well under a second.
const smallCollection = 1000
