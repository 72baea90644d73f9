package memory

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// change is a transaction on the records of one collection.
type change struct {
	*rows.Collection
	codec
	tx  *sqldb.Tx
	now int64
	// foreseen holds the row, or nil, of each key that has been read ahead and not written since.
	foreseen map[string]*rows.Record
	// added and removed are what a collection's shelf has yet to learn.
	added   []search.Entry
	removed []int64
}

// commit runs fn in a transaction, and then committed, if that is set, for which the indexes
// need not show the change yet. If v.row has no ID, the collection is made in the same transaction.
func (v *visit) commit(ctx context.Context, quota Quota, fn func(*change) error, committed func()) error {
	var (
		after *rows.Collection
		from  int64
	)
	acknowledge := func() {}
	defer func() { acknowledge() }()
	err := v.write(ctx, func(tx *sqldb.Tx) error {
		row, err := v.begin(ctx, tx)
		if err != nil {
			return err
		}
		from = row.Seq
		ch := &change{Collection: row, codec: v.codec, tx: tx, now: v.now()}
		if err := ch.run(ctx, quota, v.row.ID == 0, fn); err != nil {
			return err
		}
		if after = row; v.home != nil && row.Seq > from {
			acknowledge = v.home.expect(from, row.Seq)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if v.row = after; v.home == nil {
		v.home = v.resident(after.ID)
		v.home.key.Store(v.key)
	}
	if committed != nil {
		committed()
	}
	if v.shelved() {
		v.growLater()
	} else {
		v.index(ctx, after.Seq-from)
	}
	return nil
}

// write runs a transaction that will hold the collection.
func (v *visit) write(ctx context.Context, fn func(*sqldb.Tx) error) error {
	if v.home != nil {
		if err := v.home.writing.take(ctx); err != nil {
			return err
		}
		defer v.home.writing.release()
	}
	return v.db.Write(ctx, fn)
}

// lightWrite is the most changes that are indexed after the reply.
const lightWrite = 4

// index brings the indexes up to a write. The write is safe whatever happens here,
// and any later call catches up by itself, so a light one need not wait. One at a
// time may do so: the next waits, which keeps writers to the pace of the indexes.
func (v *visit) index(ctx context.Context, changes int64) {
	follow := func(ctx context.Context) {
		if _, err := v.follow(ctx); err != nil && !fault.Is(err, fault.Conflict) {
			v.warn("cannot update the indexes", v.row, err)
		}
	}
	if changes <= lightWrite && v.home.view.Load() != nil && v.trail(follow) {
		return
	}
	if v.worthFollowing() {
		follow(ctx)
	}
}

// trail starts work on the collection that outlasts the call, and reports false if some is under way already.
func (v *visit) trail(work func(context.Context)) bool {
	if !v.home.trailing.CompareAndSwap(false, true) {
		return false
	}
	v.trailing.Go(func() {
		defer v.home.trailing.Store(false)
		v.contain(work)
	})
	return true
}

// worthFollowing reports whether a write should see to the indexes. A lone write
// does not load a large collection, but a run of them must not leave all its work to the next query.
func (v *visit) worthFollowing() bool {
	return v.home.view.Load() != nil || v.row.Count <= smallCollection ||
		(hasSnapshot(v.row) && v.row.Seq-v.row.SnapshotSeq > smallCollection)
}

// begin returns the collection's row in tx.
func (v *visit) begin(ctx context.Context, tx *sqldb.Tx) (*rows.Collection, error) {
	if v.row.ID != 0 {
		return v.hold(ctx, tx)
	}
	row := *v.row
	err := row.Insert(ctx, tx)
	if errors.Is(err, rows.ErrTaken) {
		err = errMoved
	}
	return &row, err
}

func (ch *change) run(ctx context.Context, quota Quota, made bool, fn func(*change) error) error {
	start := *ch.Collection
	expired, err := ch.Expired(ctx, ch.tx, ch.now)
	if err = cmp.Or(err, ch.removeAll(ctx, expired)); err != nil {
		return err
	}
	records, bytes := ch.Count, ch.Bytes
	if err := fn(ch); err != nil || ch.Seq == start.Seq {
		return err
	}
	if ch.RemovedSeq > start.RemovedSeq {
		if err := rows.NoteRemoval(ctx, ch.tx, ch.now); err != nil {
			return err
		}
	}
	if err := ch.shelve(ctx); err != nil {
		return err
	}
	if err := ch.Save(ctx, ch.tx); err != nil {
		return err
	}
	growth := Usage{Records: ch.Count - records, Bytes: ch.Bytes - bytes}
	if made {
		growth.Collections = 1
	}
	return quota.check(ctx, ch.tx, ch.Tenant, growth)
}

func (ch *change) removeAll(ctx context.Context, seqs []int64) error {
	ch.removed = append(ch.removed, seqs...)
	return ch.RemoveAll(ctx, ch.tx, seqs, ch.now)
}

// revision is the next version of a record.
type revision struct {
	content
	// vectors is the column as it is stored.
	vectors   []byte
	expiresAt int64
	history   *History
}

func (ch *change) expiry(ttl time.Duration) int64 {
	if ttl == 0 {
		return 0
	}
	return ch.now + max(ttl.Microseconds(), 1)
}

// write stores a revision in place of old, which is nil for a new record.
func (ch *change) write(ctx context.Context, key []byte, old *rows.Record, next revision) (Written, error) {
	r := &rows.Record{
		Key: key, Version: 1, CreatedAt: ch.now, UpdatedAt: ch.now, ExpiresAt: next.expiresAt, Vectors: next.vectors,
		Size: int64(len(next.id) + len(next.text) + len(next.metadata)),
	}
	if ch.Embedder == noEmbedder {
		r.Size += 4 * int64(ch.Dimension)
	}
	status := statusCreated
	if old != nil {
		status = statusUpdated
		r.Version, r.Born, r.CreatedAt = old.Version+1, old.Born, old.CreatedAt
		r.UpdatedAt = max(ch.now, old.UpdatedAt) // the clock may have stepped back
		ch.removed = append(ch.removed, old.Seq)
		if err := ch.Remove(ctx, ch.tx, old, ch.now); err != nil {
			return Written{}, err
		}
	}
	next.history.stamp(r, old == nil)
	r.Content = ch.sealContent(r, next.content)
	delete(ch.foreseen, string(key))
	err := ch.Put(ctx, ch.tx, r)
	if err == nil && ch.Shelf.ID != 0 {
		var vs vectors
		vs, err = ch.openVectors(r, ch.Dimension)
		ch.added = append(ch.added, entryOf(r, next.content, vs))
	}
	return Written{ID: next.id, Version: r.Version, Status: status}, err
}

// stored returns the vectors column of the record with this key.
func (ch *change) stored(key, packed []byte) []byte {
	return ch.sealVectors(&rows.Record{Key: key, Space: ch.Space}, packed)
}

// The values of Written.Status.
const (
	statusCreated   = "created"
	statusUpdated   = "updated"
	statusUnchanged = "unchanged"
)

func checkCondition(field string, want *int64, old *rows.Record) error {
	switch {
	case want == nil, old == nil && *want == 0, old != nil && *want == old.Version:
		return nil
	case old == nil:
		return fault.New(fault.Conflict, "%s is %d, but the record does not exist; use 0 to create it", field, *want)
	}
	return fault.New(fault.Conflict, "%s is %d, but the record is at version %d; read it again with memory_get and retry", field, *want, old.Version)
}

// expire deletes the records of a collection that have expired, so that a
// clock that steps back cannot revive them, and returns its row. If it cannot
// write at once, reads go on and leave those records out.
func (s *Store) expire(ctx context.Context, row *rows.Collection) *rows.Collection {
	if !row.HasExpired(s.now()) {
		return row
	}
	v := visit{Store: s, row: row}
	var after *rows.Collection
	err := s.db.TryWrite(ctx, func(tx *sqldb.Tx) (err error) {
		if after, err = v.hold(ctx, tx); err != nil {
			return err
		}
		ch := change{Collection: after, tx: tx, now: s.now()}
		return ch.run(ctx, Quota{}, false, func(*change) error { return nil })
	})
	if err != nil {
		s.log.Debug("cannot delete expired records yet", "error", err)
		return row
	}
	return after
}
