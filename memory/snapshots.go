package memory

import (
	"context"
	"errors"
	"io/fs"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Snapshot writes a collection's indexes to disk now. The store also does so by itself.
// Those that PostgreSQL searches are on disk with each write, and have no file.
func (s *Store) Snapshot(ctx context.Context, ref Ref) (Snapshot, error) {
	return within(ctx, s, ref, reading, nil, func(v *visit) (Snapshot, error) {
		if v.shelved() {
			return Snapshot{Sequence: v.row.Seq, Records: v.row.Count}, nil
		}
		return v.snapshot(ctx)
	})
}

// hasSnapshot reports whether a collection has a snapshot from which its tombstones lead to the present.
func hasSnapshot(row *rows.Collection) bool {
	return row.Snapshot != "" && row.SnapshotSeq >= row.Horizon
}

func (v *visit) readSnapshot(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (view *search.View, err error) {
	decode := func(r *wire.Reader) (err error) {
		view, err = search.Decode(r, shapeOf(row))
		return err
	}
	if v.snapshots != nil {
		err = v.snapshots.Read(row.Snapshot, v.key.sealer(), decode)
		return view, err
	}
	data, size, err := row.OpenSnapshot(ctx, tx)
	if err == nil {
		err = snapshot.Decode(data, size, row.Snapshot, v.key.sealer(), decode)
	}
	return view, err
}

// draft is a snapshot on its way to disk: in a file, or else as data for the database.
type draft struct {
	Snapshot
	file *snapshot.Draft
	data []byte
}

func (d draft) sync() error {
	if d.file == nil {
		return nil
	}
	return snapshotFailure(d.file.Sync())
}

func (d draft) put(ctx context.Context, tx *sqldb.Tx, c *rows.Collection) error {
	if d.file == nil {
		return c.PutSnapshot(ctx, tx, d.data)
	}
	err := d.file.Publish()
	if errors.Is(err, fs.ErrNotExist) { // it waited so long that it was swept away
		return errMoved
	}
	return snapshotFailure(err)
}

func (d draft) discard() {
	if d.file != nil {
		d.file.Discard()
	}
}

func (v *visit) snapshot(ctx context.Context) (_ Snapshot, err error) {
	if _, err := v.follow(ctx); err != nil {
		return Snapshot{}, err
	}
	d, err := v.draftResident(ctx)
	if err != nil {
		return Snapshot{}, err
	}
	if err := v.publish(ctx, d, func(*sqldb.Tx, *rows.Collection) error { return nil }); err != nil {
		return Snapshot{}, err
	}
	v.home.rebuilt.Store(false)
	return d.Snapshot, nil
}

// draftResident compacts the loaded indexes and writes them out. Searches go on meanwhile.
func (v *visit) draftResident(ctx context.Context) (draft, error) {
	if err := v.home.turn.take(ctx); err != nil {
		return draft{}, err
	}
	defer v.home.turn.release()
	view := v.home.view.Load()
	if view == nil || view.Generation != v.row.Generation {
		return draft{}, errMoved
	}
	view = view.Compact()
	v.home.view.Store(view)
	return v.draft(view)
}

func (v *visit) draft(view *search.View) (d draft, err error) {
	records, _ := view.Counts()
	d.Sequence, d.Records = view.Seq(), int64(records)
	if v.snapshots == nil {
		d.File, d.data, err = snapshot.Encode(v.key.sealer(), view.Encode)
		d.Bytes = int64(len(d.data))
	} else if d.file, err = v.snapshots.Draft(v.key.sealer(), view.Encode); err == nil {
		d.File, d.Bytes = d.file.Name, d.file.Size
	}
	return d, snapshotFailure(err)
}

// publish makes a draft the collection's snapshot, in one transaction with
// first. The database's write lock keeps sweeps away from the file meanwhile.
func (v *visit) publish(ctx context.Context, d draft, first func(*sqldb.Tx, *rows.Collection) error) error {
	var replaced string
	err := d.sync()
	if err == nil {
		err = v.amend(ctx, func(tx *sqldb.Tx, c *rows.Collection) error {
			replaced = c.Snapshot
			if err := first(tx, c); err != nil {
				return err
			}
			if c.Snapshot != "" && c.SnapshotSeq > d.Sequence {
				return errMoved // another process has published a later one
			}
			if c.Snapshot, c.SnapshotSeq = d.File, d.Sequence; d.Sequence < c.RemovedSeq {
				if err := rows.NoteRemoval(ctx, tx, v.now()); err != nil { // the file holds a record that is gone already
					return err
				}
			}
			return d.put(ctx, tx, c)
		})
	}
	if err != nil {
		d.discard()
		return err
	}
	if err := v.snapshots.Remove(replaced); err != nil {
		v.warn("an old snapshot will be removed later", v.row, err)
	}
	return nil
}

// snapshotFailure names the cause of a failed file operation without its path.
func snapshotFailure(err error) error {
	if err == nil {
		return nil
	}
	cause := err
	for errors.Unwrap(cause) != nil {
		cause = errors.Unwrap(cause)
	}
	return fault.Wrap(err, fault.Unavailable, "cannot write the snapshot (%v); no record is lost, so check the data directory's disk and try again", cause)
}
