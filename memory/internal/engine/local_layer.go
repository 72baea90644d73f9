package engine

import (
	"context"
	"errors"
	"io/fs"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// The records that were written since a mapped snapshot are saved in a small file beside it, its layer.
// Loading one from there takes a fraction of the time that reading its row and analysing its text does.

const (
	// layerEvery is how many short records, or as much in long ones, are written before the layer is saved again.
	layerEvery = 32
	// A layer is full at this many short records, or this many changes of any kind. Loading it then takes half as long as starting a process.
	layerRecords, layerChanges = 2048, 4096
)

// errForeignLayer arises when an older copy of the database has been put back beside the snapshots.
var errForeignLayer = errors.New("it holds other records than the database")

// fitsLayer reports whether a layer can hold what a view has beyond the snapshot.
func (e local) fitsLayer(view *search.View) bool {
	return view.File() != nil && !view.Thawed() && view.RecentSize() < layerRecords && view.Seq()-e.Row.SnapshotSeq < layerChanges
}

// readLayer returns the layer above row's snapshot, or an empty one if there is none to use.
func (e local) readLayer(row *rows.Collection) (layer *search.View, err error) {
	shape := shapeOf(row).Layer()
	err = e.m.Folder.Read(snapshot.LayerOf(row.Snapshot), nil, func(r *wire.Reader, version uint32) (err error) {
		layer, err = search.Decode(r, version, shape)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		e.dropLayer(row, err)
	case layer.Outdated() || layer.Seq() > row.Seq: // another process saved it just now, or the database was set back
		e.dropLayer(row, nil)
	default:
		return layer, nil
	}
	layer, err = search.New(shape)
	if err != nil {
		return nil, err
	}
	layer.Publish(row.SnapshotSeq, nil)
	return layer, nil
}

// dropLayer deletes a layer that cannot be used, and warns of the cause if there is one.
func (e local) dropLayer(row *rows.Collection, cause error) {
	if cause != nil {
		e.Warn("cannot use the snapshot's layer, so its changes are read from the rows", cause)
	}
	_ = e.m.Folder.Remove(snapshot.LayerOf(row.Snapshot)) // if it stays, the next process refuses it too
}

// stackLayer adds the layer to a view that has just been mapped, and brings the view up to row.
func (e local) stackLayer(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View) error {
	layer, err := e.readLayer(row)
	if err != nil {
		return err
	}
	e.cached.layered.Store(int64(layer.RecentSize()))
	if layer.Seq() <= view.Seq() {
		return nil
	}
	removed, err := row.RemovedSince(ctx, tx, view.Seq())
	if err != nil {
		return err
	}
	var latest search.Attributes
	err = e.use(view, func() error {
		view.Stack(layer)
		view.Publish(layer.Seq(), removed)
		latest, _ = view.Latest()
		return nil
	})
	if err != nil {
		return err
	}
	if err := e.replayRest(ctx, tx, row, view); err != nil {
		return err
	}
	return checkLayer(ctx, tx, row, view, latest)
}

// checkLayer returns errForeignLayer unless the rows have as many records as the view, and the layer's latest one.
func checkLayer(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, view *search.View, latest search.Attributes) error {
	if live, _ := view.Counts(); int64(live) != row.Count {
		return errForeignLayer
	}
	if latest.Seq <= row.SnapshotSeq {
		return nil
	}
	found, err := row.Headers(ctx, tx, []int64{latest.Seq})
	if err == nil && (len(found) == 0 || found[0].UpdatedAt != latest.UpdatedAt) {
		return errForeignLayer
	}
	return err
}

// saveLayer saves the layer of a mapped view, if enough was written since the last time. A failure only costs the next process time.
func (e local) saveLayer(ctx context.Context) {
	view := e.cached.view.Load()
	if view == nil || view.File() == nil || view.Thawed() {
		return
	}
	recent := int64(view.RecentSize())
	if recent-e.cached.layered.Load() < layerEvery {
		return
	}
	if err := e.writeLayer(ctx, view.File().Name()); err != nil {
		e.m.Log.Debug("cannot save the snapshot's layer", "error", err)
		return
	}
	e.cached.layered.Store(recent)
}

// writeLayer brings the layer of the named snapshot up to date.
func (e local) writeLayer(ctx context.Context, name string) error {
	var layer *search.View
	err := e.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) (err error) {
		if row.Snapshot != name || !row.HasSnapshot() {
			return ErrChanged
		}
		layer, err = e.readLayer(row)
		if err != nil {
			return err
		}
		return e.replayRest(ctx, tx, row, layer)
	})
	if err != nil {
		return err
	}
	d, err := e.m.Folder.DraftLayer(name, layer.Compact().Encode)
	if err != nil {
		return err
	}
	// A record of the layer may have been removed meanwhile. Erasure then replaces the snapshot and deletes
	// its layer. The write lock keeps the layer from appearing after that.
	err = e.m.DB.TryWrite(ctx, func(tx *sqldb.Tx) error {
		row, err := e.lock(ctx, tx)
		if err != nil {
			return err
		}
		if row.Snapshot != name {
			return ErrChanged
		}
		return d.Replace()
	})
	if err != nil {
		d.Abandon()
	}
	return err
}
