package rows

import (
	"context"
	"io"
	"io/fs"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Servers on PostgreSQL have no disk in common, so there the snapshots of encrypted collections are rows.

const snapshotPart = 1 << 20

// PutSnapshot stores the bytes of c.Snapshot in place of any other.
func (c *Collection) PutSnapshot(ctx context.Context, tx *sqldb.Tx, data []byte) error {
	_, err := tx.Exec(ctx, `DELETE FROM snapshots WHERE collection = ?`, c.ID)
	for i, part := range slices.Collect(slices.Chunk(data, snapshotPart)) {
		if err == nil {
			_, err = tx.Exec(ctx, `INSERT INTO snapshots VALUES (?, ?, ?, ?)`, c.ID, c.Snapshot, i, part)
		}
	}
	return err
}

// OpenSnapshot returns a reader of c.Snapshot, and its size.
func (c *Collection) OpenSnapshot(ctx context.Context, tx *sqldb.Tx) (_ io.Reader, size int64, err error) {
	err = tx.Get(ctx, `SELECT coalesce(sum(length(data)), 0) FROM snapshots WHERE collection = ? AND name = ?`, []any{c.ID, c.Snapshot}, &size)
	if err == nil && size == 0 {
		err = fs.ErrNotExist
	}
	part := -1
	return &partReader{next: func() ([][]byte, error) {
		part++
		return sqldb.Column[[]byte](ctx, tx, `SELECT data FROM snapshots WHERE collection = ? AND name = ? AND part = ?`, c.ID, c.Snapshot, part)
	}}, size, err
}

type partReader struct {
	next func() ([][]byte, error)
	rest []byte
}

func (r *partReader) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		found, err := r.next()
		if err != nil {
			return 0, err
		} else if len(found) == 0 {
			return 0, io.EOF
		}
		r.rest = found[0]
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// SweepSnapshots deletes the snapshots that no collection names.
func SweepSnapshots(ctx context.Context, tx *sqldb.Tx) error {
	return tx.Queue(ctx, `DELETE FROM snapshots WHERE NOT EXISTS
		(SELECT FROM collections WHERE id = snapshots.collection AND snapshot = snapshots.name)`)
}
