package memory

import (
	"bytes"
	"context"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lineage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// The values of Written.Status.
const (
	statusCreated   = "created"
	statusUpdated   = "updated"
	statusUnchanged = "unchanged"
	statusRestored  = "restored"
	statusDeleted   = "deleted"
)

// writer applies the store's rules to the records that a transaction changes: versions, history, expiry and supersession.
type writer struct {
	*engine.Tx
	lineage *lineage.Graph
	// prefetched holds the row, or nil, of each key that has been read ahead and not written since.
	prefetched map[string]*rows.Record
	// lastVersions holds, for each fingerprint that has been read ahead, the version at which its record was deleted, or 0.
	lastVersions map[int64]int64
}

func newWriter(tx *engine.Tx) *writer { return &writer{Tx: tx, lineage: lineage.New(tx.SQL, tx.Row)} }

// commit runs fn in a transaction, which fails if it takes the tenant past the quota. afterCommit may be nil.
func commit(ctx context.Context, c *engine.Collection, quota Quota, fn func(*writer) error, afterCommit func()) error {
	return c.Commit(ctx, func(tx *engine.Tx) error {
		w := newWriter(tx)
		if err := w.deleteExpired(ctx); err != nil {
			return err
		}
		before := usageOf(tx.Row)
		if err := fn(w); err != nil {
			return err
		}
		if err := w.settle(ctx); err != nil {
			return err
		}
		if err := tx.Flush(ctx); err != nil {
			return err
		}
		after := usageOf(tx.Row)
		growth := Usage{Records: after.Records - before.Records, Bytes: after.Bytes - before.Bytes}
		if tx.Created {
			growth.Collections = 1
		}
		return quota.check(ctx, tx.SQL, tx.Row.Tenant, growth)
	}, afterCommit)
}

// settle applies the changes of supersession so far. Rows that were read before it may be out of date.
func (w *writer) settle(ctx context.Context) error {
	w.prefetched = nil
	return w.lineage.Settle(ctx, w.Tx)
}

// prefetch reads in one round trip the rows of many ids, and keeps the small ones for lookUp.
func (w *writer) prefetch(ctx context.Context, ids []string) error {
	keys := make([][]byte, len(ids))
	w.prefetched = make(map[string]*rows.Record, len(ids))
	for i, id := range ids {
		keys[i] = w.Codec.RowKey(id)
		w.prefetched[string(keys[i])] = nil
	}
	err := w.Row.ByKeys(ctx, w.SQL, keys, w.Row.TakesVectors(), func(r *rows.Record) error {
		if len(r.Content) > maxMetadata {
			delete(w.prefetched, string(r.Key))
		} else {
			w.prefetched[string(r.Key)] = r
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.prefetchLastVersions(ctx, keys)
}

func (w *writer) prefetchLastVersions(ctx context.Context, keys [][]byte) error {
	if w.Row.RemovedSeq == 0 { // nothing was ever deleted
		return nil
	}
	var unread []int64
	for _, key := range keys {
		fingerprint := w.Row.Fingerprint(key)
		if _, read := w.lastVersions[fingerprint]; !read && w.prefetched[string(key)] == nil {
			unread = append(unread, fingerprint)
		}
	}
	if len(unread) == 0 {
		return nil
	}
	found, err := w.Row.LastVersions(ctx, w.SQL, unread)
	if w.lastVersions == nil {
		w.lastVersions = map[int64]int64{}
	}
	for _, fingerprint := range unread {
		w.lastVersions[fingerprint] = found[fingerprint]
	}
	return err
}

// lookUp returns the row of a record, or nil. It has its vector if that is a caller's.
func (w *writer) lookUp(ctx context.Context, id string) (*rows.Record, error) {
	key := w.Codec.RowKey(id)
	if row, ok := w.prefetched[string(key)]; ok {
		return row, nil
	}
	return w.Row.ByKey(ctx, w.SQL, key, w.Row.TakesVectors())
}

// revision is the next version of a record.
type revision struct {
	record.Content
	// vectors is the column as it is stored.
	vectors   []byte
	expiresAt int64
	// derivedID says that the id is a digest of this content.
	derivedID bool
	imported  *History
	// restores says that a deleted record comes back, and so keeps its place and its time of creation.
	restores bool
}

func (w *writer) expiresAt(ttl time.Duration) int64 {
	if ttl == 0 {
		return 0
	}
	return w.Now + max(ttl.Microseconds(), 1)
}

// encodeVectors returns the vectors column of a record.
func (w *writer) encodeVectors(id string, packed record.Packed) []byte {
	return w.Codec.EncodeVectors(w.Codec.RowKey(id), w.Row.Space, packed)
}

// newRow returns the row of a revision, as yet without its version and its content.
func (w *writer) newRow(next revision) *rows.Record {
	r := &rows.Record{
		Key: w.Codec.RowKey(next.ID), CreatedAt: w.Now, UpdatedAt: w.Now, ExpiresAt: next.expiresAt,
		Size: next.Size(), DerivedID: next.derivedID, Vectors: next.vectors, Space: w.Row.Space,
	}
	if w.Row.TakesVectors() {
		r.Size += 4 * int64(w.Row.Dimension)
	}
	return r
}

// write stores a revision in place of old, which is nil if its id has no record. It returns the new row.
func (w *writer) write(ctx context.Context, old *rows.Record, next revision) (*rows.Record, error) {
	r := w.newRow(next)
	var err error
	if old != nil {
		err = w.replace(ctx, old, r)
	} else {
		err = w.takeFreeID(ctx, r, next)
	}
	if err != nil {
		return nil, err
	}
	next.imported.applyTimes(r)
	r.Content = w.Codec.EncodeContent(r, next.Content)
	w.Row.MaxSuffix = max(w.Row.MaxSuffix, suffixOf(next.ID))
	delete(w.prefetched, string(r.Key))
	return r, w.Put(ctx, r)
}

// replace makes r the next version of old, and moves old to the history.
func (w *writer) replace(ctx context.Context, old, r *rows.Record) error {
	r.Version, r.FirstSeq, r.CreatedAt = old.Version+1, old.FirstSeq, old.CreatedAt
	r.UpdatedAt = max(w.Now, old.UpdatedAt) // the clock may have stepped back
	r.Older, r.Newer = old.Older, old.Newer
	if w.Row.HistoryDays > 0 {
		if err := w.Row.Archive(ctx, w.SQL, old, false, w.Now); err != nil {
			return err
		}
	}
	return w.Remove(ctx, old)
}

// takeFreeID gives r a version past those of any deleted record that had its id, so that no stale if_version matches it.
// An import's own version stands, unless the history has that number already.
func (w *writer) takeFreeID(ctx context.Context, r *rows.Record, next revision) error {
	r.Version = next.imported.version()
	if r.Version == 0 {
		if err := w.prefetchLastVersions(ctx, [][]byte{r.Key}); err != nil {
			return err
		}
		r.Version = w.lastVersions[w.Row.Fingerprint(r.Key)] + 1
	}
	deleted, err := w.Row.LatestVersion(ctx, w.SQL, r.Key, w.Now)
	if err != nil || deleted == nil {
		return err
	}
	r.Version = max(r.Version, deleted.Version+1)
	if err := w.Row.EndRestorable(ctx, w.SQL, deleted); err != nil {
		return err
	}
	if !next.restores {
		w.lineage.Forget(deleted.FirstSeq)
		return nil
	}
	r.FirstSeq, r.CreatedAt, r.UpdatedAt = deleted.FirstSeq, deleted.CreatedAt, max(w.Now, deleted.UpdatedAt)
	w.lineage.Touch(r.FirstSeq)
	return w.Row.SetRecordExpiry(ctx, w.SQL, r, 0)
}

// unchanged is the outcome of a write that a row holds already. Its caller will count on finding that
// row, while the write that made it may still be in flight, in any process. So searches are told to wait for it.
func (w *writer) unchanged(id string, row *rows.Record) Written {
	if row.Seq > w.Row.ConfirmedSeq {
		w.Row.ConfirmedSeq = w.Row.Seq
	}
	return Written{ID: id, Version: row.Version, Status: statusUnchanged}
}

// sameContent reports whether a row has this content already, and the caller's vector if one is given.
// A damaged row does not, so writing over it repairs it.
func (w *writer) sameContent(row *rows.Record, content record.Content, vector []float32) bool {
	stored, err := w.Codec.DecodeContent(row)
	if err != nil || stored.Text != content.Text || !sameMetadata(stored.Metadata, content.Metadata) || !stored.SameFields(content) {
		return false
	}
	if len(vector) == 0 {
		return true
	}
	vs, err := w.Codec.DecodeVectors(row, w.Row.Dimension)
	return err == nil && len(vs.All) == 1 && bytes.Equal(wire.Append(nil, vs.All[0]), wire.Append(nil, vector))
}

// checkIfVersion fails unless want is nil, the version of the row, or 0 for a row that is nil.
func checkIfVersion(want *int64, row *rows.Record) error {
	switch {
	case want == nil, row == nil && *want == 0, row != nil && *want == row.Version:
		return nil
	case row == nil:
		return fault.New(fault.Conflict, "if_version is %d, but the record does not exist; use 0 to create it", *want)
	}
	return fault.New(fault.Conflict, "if_version is %d, but the record is at version %d; read it again with memory_get and retry", *want, row.Version)
}
