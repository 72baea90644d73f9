package rows

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// A mark says that a key has been imported, and must not be imported again once its record is deleted.
// It lasts as long as its collection, and so outlives a purge.
//
// Marks share the table last_versions with the fingerprints of deleted records, so that backups and
// migrations carry them. A mark is negative, which no fingerprint is, and its time never comes.

// Mark is 63 bits of a digest of a key. It is longer than a fingerprint, since a false match would leave out a record.
func (c *Collection) Mark(key []byte) int64 {
	digest := sha256.Sum256(append([]byte("mark "+c.UID), key...))
	return -1 - int64(binary.LittleEndian.Uint64(digest[:])>>1)
}

// FindMarks returns those of the marks that the collection has.
func (c *Collection) FindMarks(ctx context.Context, q sqldb.Querier, marks []int64) (map[int64]bool, error) {
	versions, err := c.LastVersions(ctx, q, marks)
	found := make(map[int64]bool, len(versions))
	for mark := range versions {
		found[mark] = true
	}
	return found, err
}

// PutMark notes that a key has been imported.
func (c *Collection) PutMark(ctx context.Context, tx *sqldb.Tx, key []byte) error {
	return c.PutLastVersion(ctx, tx, LastVersion{Fingerprint: c.Mark(key), DeletedAt: math.MaxInt64})
}
