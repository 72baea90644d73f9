package engine

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/seal"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// snapshotStore is where the local engine keeps its snapshots. The key is nil for a plain collection.
type snapshotStore interface {
	read(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, key *seal.Key, decode func(r *wire.Reader, version uint32) error) error
	draft(key *seal.Key, encode func(*wire.Writer)) (draft, error)
	remove(name string) error
	// sweep deletes the snapshots that no collection names and the drafts
	// that are older than abandoned. It reports whether any draft is left.
	sweep(ctx context.Context, tx *sqldb.Tx, abandoned time.Duration) (drafts bool, err error)
}

// draft is a snapshot that no collection names yet. Sync and then publish it, or discard it.
type draft struct {
	Snapshot
	sync    func() error
	publish func(context.Context, *sqldb.Tx, *rows.Collection) error
	discard func()
}

// snapshotFolder keeps snapshots as files of the data directory.
type snapshotFolder struct{ folder *snapshot.Folder }

func (s snapshotFolder) read(_ context.Context, _ *sqldb.Tx, row *rows.Collection, key *seal.Key, decode func(r *wire.Reader, version uint32) error) error {
	return s.folder.Read(row.Snapshot, key, decode)
}

func (s snapshotFolder) draft(key *seal.Key, encode func(*wire.Writer)) (draft, error) {
	return draftOf(s.folder.Draft(key, encode))
}

func draftOf(file *snapshot.Draft, err error) (draft, error) {
	if err != nil {
		return draft{}, err
	}
	publish := func(context.Context, *sqldb.Tx, *rows.Collection) error {
		err := file.Publish()
		if errors.Is(err, fs.ErrNotExist) { // it waited so long that a sweep took it
			return ErrChanged
		}
		return snapshotError(err)
	}
	return draft{Snapshot: Snapshot{File: file.Name, Bytes: file.Size}, sync: file.Sync, publish: publish, discard: file.Discard}, nil
}

func (s snapshotFolder) remove(name string) error { return s.folder.Remove(name) }

func (s snapshotFolder) sweep(ctx context.Context, tx *sqldb.Tx, abandoned time.Duration) (bool, error) {
	inUse, err := rows.Snapshots(ctx, tx)
	if err != nil {
		return false, err
	}
	return s.folder.Sweep(inUse, abandoned)
}

// snapshotTable keeps snapshots in PostgreSQL, since the servers of a fleet share no disk.
type snapshotTable struct{}

func (snapshotTable) read(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, key *seal.Key, decode func(r *wire.Reader, version uint32) error) error {
	data, size, err := row.OpenSnapshot(ctx, tx)
	if err != nil {
		return err
	}
	return snapshot.Decode(data, size, row.Snapshot, key, decode)
}

func (snapshotTable) draft(key *seal.Key, encode func(*wire.Writer)) (draft, error) {
	name, data, err := snapshot.Encode(key, encode)
	publish := func(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) error {
		return row.PutSnapshot(ctx, tx, data)
	}
	return draft{Snapshot: Snapshot{File: name, Bytes: int64(len(data))}, sync: func() error { return nil }, publish: publish, discard: func() {}}, err
}

// remove has nothing to do: the next PutSnapshot or sweep deletes the rows.
func (snapshotTable) remove(string) error { return nil }

func (snapshotTable) sweep(ctx context.Context, tx *sqldb.Tx, _ time.Duration) (bool, error) {
	return false, rows.SweepSnapshots(ctx, tx)
}

// snapshotError names the cause of a failed file operation, without its path.
func snapshotError(err error) error {
	if err == nil {
		return nil
	}
	cause := err
	for errors.Unwrap(cause) != nil {
		cause = errors.Unwrap(cause)
	}
	return fault.Wrap(err, fault.Unavailable, "cannot write the snapshot (%v); no record is lost, so check the data directory's disk and try again", cause)
}
