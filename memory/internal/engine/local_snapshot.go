package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

func (e local) Snapshot(ctx context.Context) (Snapshot, error) {
	d, err := e.compactAndDraft(ctx)
	for errors.Is(err, mapped.ErrUnusable) {
		d, err = e.compactAndDraft(ctx)
	}
	if err != nil {
		return Snapshot{}, err
	}
	if err := e.publishSnapshot(ctx, d, nil); err != nil {
		return Snapshot{}, err
	}
	e.cached.rebuilt.Store(false)
	return d.Snapshot, nil
}

// trySnapshot is Snapshot for background work. It logs a failure, and reports success.
func (e local) trySnapshot(ctx context.Context) bool {
	_, err := e.Snapshot(ctx)
	if err != nil && !errors.Is(err, ErrChanged) {
		e.Warn("cannot write a snapshot", err)
	}
	return err == nil
}

// readSnapshot loads all of a snapshot onto the heap, and so checks all of it.
func (e local) readSnapshot(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) (view *search.View, err error) {
	view, err = e.copyMapped(row)
	if errors.Is(err, snapshot.ErrNotMapped) {
		err = e.m.snapshots.read(ctx, tx, row, e.Codec.Key, func(r *wire.Reader, version uint32) (err error) {
			view, err = search.Decode(r, version, shapeOf(row))
			return err
		})
	}
	if err != nil || !view.Outdated() {
		return view, err
	}
	if e.cached != nil {
		e.cached.rebuilt.Store(true) // so that a new snapshot spares the next process this work
	}
	return view, view.Reanalyze(func(add func(search.Entry)) error {
		return row.Contents(ctx, tx, func(r *rows.Record) error {
			entry, err := e.Codec.DecodeEntry(r, row.Dimension)
			if err == nil {
				add(entry)
			}
			return err
		})
	})
}

// compactAndDraft brings the cached view up to date, drops its removed records, and writes it out. Searches go on meanwhile.
func (e local) compactAndDraft(ctx context.Context) (draft, error) {
	if _, err := e.catchUp(ctx); err != nil {
		return draft{}, err
	}
	if err := e.cached.viewLock.Acquire(ctx, 1); err != nil {
		return draft{}, err
	}
	defer e.cached.viewLock.Release(1)
	view := e.cached.view.Load()
	if view == nil { // it was unloaded just now
		return draft{}, mapped.ErrClosed
	}
	if view.Generation != e.Row.Generation {
		return draft{}, ErrChanged
	}
	view, err := e.compactView(view)
	if err != nil {
		return draft{}, err
	}
	return e.draftSnapshot(view)
}

// compactView replaces the cached view with one on the heap that has no removed records. It needs viewLock.
func (e local) compactView(view *search.View) (compacted *search.View, err error) {
	err = e.use(view, func() error {
		compacted = view.Compact()
		return nil
	})
	if err != nil {
		return nil, err
	}
	e.cached.setView(compacted)
	return compacted, nil
}

func (e local) draftSnapshot(view *search.View) (d draft, err error) {
	if e.suitsMapping(view) {
		d, err = draftOf(e.m.Folder.DraftMapped(view.WriteMapped))
	} else {
		d, err = e.m.snapshots.draft(e.Codec.Key, view.Encode)
	}
	records, _ := view.Counts()
	d.Sequence, d.Records = view.Seq(), int64(records)
	return d, snapshotError(err)
}

// publishSnapshot makes a draft the collection's snapshot. first, if set, runs in the same transaction.
// The database's write lock keeps a sweep from deleting the file before the row names it.
func (e local) publishSnapshot(ctx context.Context, d draft, first func(context.Context, *sqldb.Tx, *rows.Collection) error) error {
	if err := d.sync(); err != nil {
		d.discard()
		return snapshotError(err)
	}
	var replaced string
	err := e.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
		replaced = row.Snapshot
		if first != nil {
			if err := first(ctx, tx, row); err != nil {
				return err
			}
		}
		if row.Snapshot != "" && row.SnapshotSeq > d.Sequence {
			return ErrChanged // another process has published a later one
		}
		row.Snapshot, row.SnapshotSeq = d.File, d.Sequence
		if d.Sequence < row.RemovedSeq { // the snapshot holds a record that is gone already
			if err := rows.NoteRemoval(ctx, tx, e.m.Clock.Now()); err != nil {
				return err
			}
		}
		return d.publish(ctx, tx, row)
	})
	if err != nil {
		d.discard()
		return err
	}
	err = e.m.snapshots.remove(replaced)
	if errors.Is(err, snapshot.ErrInUse) { // erasure tries again until the other processes have let go
		err = e.m.DB.Write(ctx, func(tx *sqldb.Tx) error { return rows.NoteRemoval(ctx, tx, e.m.Clock.Now()) })
	}
	if err != nil {
		e.Warn("an old snapshot will be removed later", err)
	}
	return nil
}

// Verifier checks the snapshot. Any other view is built from the rows, and needs no check.
func (e local) Verifier(ctx context.Context, tx *sqldb.Tx) (Verifier, string) {
	v := &snapshotVerifier{tx: tx, row: e.Row}
	if !e.Row.HasSnapshot() {
		return v, ""
	}
	view, err := e.readSnapshot(ctx, tx, e.Row)
	if err != nil {
		return v, fmt.Sprintf("the snapshot cannot be used (%v), so the indexes will be rebuilt from the rows", err)
	}
	v.view = view
	return v, ""
}

type snapshotVerifier struct {
	tx  *sqldb.Tx
	row *rows.Collection
	// view is nil if there is no usable snapshot.
	view     *search.View
	verified int64
}

// wordSample is about how many records are also looked up by their words, which costs a search each.
const wordSample = 500

func (v *snapshotVerifier) Verify(_ context.Context, entries []search.Entry) (problems []error, _ error) {
	for _, entry := range entries {
		if v.view == nil || entry.Seq > v.view.Seq() {
			break
		}
		byWords := v.verified%(1+v.row.Count/wordSample) == 0
		if err := v.view.Verify(entry, byWords); err != nil {
			problems = append(problems, err)
		}
		v.verified++
	}
	return problems, nil
}

func (v *snapshotVerifier) Finish(ctx context.Context) error {
	if v.view == nil {
		return nil
	}
	removed, err := v.row.RemovedSince(ctx, v.tx, v.view.Seq())
	if err != nil {
		return err
	}
	v.view.Publish(v.row.Seq, removed)
	if live, _ := v.view.Counts(); int64(live) != v.verified {
		return fmt.Errorf("its indexes hold %d records where the rows have %d; collection_reindex rebuilds them", live, v.verified)
	}
	return nil
}
