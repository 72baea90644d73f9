package rows

import (
	"context"
	"crypto/sha256"
	"encoding/binary"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// A record that is created under the id of a deleted one continues its versions. Otherwise an
// if_version that was read before the delete could match the new record. For that the table
// last_versions keeps the version at which each record was deleted, under a fingerprint of its key.

// LastVersion is a row of that table.
type LastVersion struct{ Fingerprint, Version, DeletedAt int64 }

// Fingerprint is 32 bits of a digest of a key, too few to give the key back.
// If two keys share one, a record only starts at a higher version.
func (c *Collection) Fingerprint(key []byte) int64 {
	digest := sha256.Sum256(append([]byte(c.UID), key...))
	return int64(binary.LittleEndian.Uint32(digest[:]))
}

const selectLastVersions = `SELECT fingerprint, version, deleted_at FROM last_versions WHERE collection = ?1 `

func scanLastVersions(ctx context.Context, q sqldb.Querier, query string, args []any, fn func(LastVersion) error) error {
	return q.Each(ctx, query, args, func(scan sqldb.Scan) error {
		var v LastVersion
		if err := scan(&v.Fingerprint, &v.Version, &v.DeletedAt); err != nil {
			return err
		}
		return fn(v)
	})
}

// LastVersions returns the version for each of the fingerprints that has one.
func (c *Collection) LastVersions(ctx context.Context, q sqldb.Querier, fingerprints []int64) (map[int64]int64, error) {
	versions := map[int64]int64{}
	query, list := whereIn(q, selectLastVersions, "fingerprint", "?2", fingerprints)
	return versions, scanLastVersions(ctx, q, query, []any{c.ID, list}, func(v LastVersion) error {
		versions[v.Fingerprint] = v.Version
		return nil
	})
}

// EachLastVersion gives fn all of the collection's.
func (c *Collection) EachLastVersion(ctx context.Context, q sqldb.Querier, fn func(LastVersion) error) error {
	return scanLastVersions(ctx, q, selectLastVersions, []any{c.ID}, fn)
}

// PutLastVersion notes a deletion. A fingerprint's version never falls.
func (c *Collection) PutLastVersion(ctx context.Context, tx *sqldb.Tx, v LastVersion) error {
	return tx.Queue(ctx, `INSERT INTO last_versions (collection, fingerprint, version, deleted_at) VALUES (?, ?, ?, ?)
		ON CONFLICT (collection, fingerprint) DO UPDATE SET deleted_at = excluded.deleted_at,
		version = CASE WHEN excluded.version > last_versions.version THEN excluded.version ELSE last_versions.version END`,
		c.ID, v.Fingerprint, v.Version, v.DeletedAt)
}

// ForgetLastVersion erases the trace of one key.
func (c *Collection) ForgetLastVersion(ctx context.Context, tx *sqldb.Tx, key []byte, now int64) error {
	if err := tx.Queue(ctx, `DELETE FROM last_versions WHERE collection = ? AND fingerprint = ?`, c.ID, c.Fingerprint(key)); err != nil {
		return err
	}
	return NoteRemoval(ctx, tx, now)
}

// ForgetLastVersions erases all of the collection's. The marks of imported ids stay.
func (c *Collection) ForgetLastVersions(ctx context.Context, tx *sqldb.Tx) error {
	return tx.Queue(ctx, `DELETE FROM last_versions WHERE collection = ? AND fingerprint >= 0`, c.ID)
}

// PruneLastVersions erases those of records that were deleted before a time.
func PruneLastVersions(ctx context.Context, tx *sqldb.Tx, before int64) error {
	return tx.Queue(ctx, `DELETE FROM last_versions WHERE deleted_at < ?`, before)
}
