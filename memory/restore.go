package memory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// RestoreRecords brings back deleted records, or earlier versions of live ones, each as a new version.
// Records that are named by id come back all or none. Those of DeletedAfter come back a batch at a time,
// so after a failure the same call goes on with the rest.
func (s *Store) RestoreRecords(ctx context.Context, ref Ref, r Restoration) (written []Written, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if err := r.check(); err != nil {
		return nil, err
	}
	err = s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) (err error) {
		if c.Row.HistoryDays == 0 {
			return keepsNoHistory(ref.Collection)
		}
		if len(r.IDs) > 0 {
			written, err = s.restoreByIDs(ctx, c, r)
			return err
		}
		restored, err := s.restoreDeleted(ctx, c, r)
		written = append(written, restored...)
		return err
	})
	if ref.isUnwrittenDefault(err) {
		return nil, keepsNoHistory(ref.Collection)
	}
	return written, err
}

func keepsNoHistory(collection string) error {
	return fault.New(fault.NotFound, "collection %s keeps no history, so there is nothing to restore; to keep one from now on, set history_days with collection_update", collection)
}

func (r Restoration) check() error {
	switch {
	case len(r.IDs) == 0 && r.DeletedAfter.IsZero():
		return invalid("give ids or deleted_after; memory_list with deleted lists what can be restored")
	case len(r.IDs) > 0 && !r.DeletedAfter.IsZero():
		return invalid("give ids or deleted_after, not both")
	case r.Version < 0 || r.Version > maxVersion:
		return invalid("version must be from 1 to %d", maxVersion)
	case r.Version > 0 && len(r.IDs) == 0:
		return invalid("version needs ids")
	}
	return cmp.Or(checkIDs(r.IDs), r.Author.check())
}

func (s *Store) restoreByIDs(ctx context.Context, c *engine.Collection, r Restoration) ([]Written, error) {
	var versions []*rows.Version
	err := c.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
		size := 0
		for i, id := range r.IDs {
			if slices.Index(r.IDs, id) < i {
				continue
			}
			v, err := findVersion(ctx, tx, row, c.Codec.RowKey(id), r.Version, s.clock.Now())
			if err != nil {
				return err
			}
			if v == nil {
				return noVersion(i, r.Version, row)
			}
			size += len(v.Content) + len(v.Vectors)
			if size > maxEmbedded {
				return fault.New(fault.TooLarge, "ids[%d] takes the records past the limit of %d MiB; restore it and those after it in another call", i, maxEmbedded>>20)
			}
			versions = append(versions, v)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s.restoreVersions(ctx, c, versions, r)
}

// findVersion returns a version of a key, or its latest if the number is 0, or nil.
func findVersion(ctx context.Context, q sqldb.Querier, row *rows.Collection, key []byte, number, now int64) (*rows.Version, error) {
	if number == 0 {
		return row.LatestVersion(ctx, q, key, now)
	}
	found, err := row.VersionsOf(ctx, q, key, number+1, 1, now)
	if err != nil || len(found) == 0 || found[0].Version != number {
		return nil, err
	}
	return found[0], nil
}

func noVersion(place int, version int64, row *rows.Collection) error {
	what := "no deleted record or earlier version"
	if version > 0 {
		what = fmt.Sprintf("no earlier version %d", version)
	}
	return fault.New(fault.NotFound, "ids[%d] has %s in collection %s, which keeps them for %d days; memory_get with history, and memory_list with deleted, show what there is",
		place, what, row.Name, row.HistoryDays)
}

func (s *Store) restoreDeleted(ctx context.Context, c *engine.Collection, r Restoration) (written []Written, _ error) {
	for before := int64(math.MaxInt64); ; {
		var batch []*rows.Version
		err := c.Read(ctx, func(tx *sqldb.Tx, row *rows.Collection) (err error) {
			batch, err = row.RestorableBefore(ctx, tx, before, s.clock.Now())
			return err
		})
		if err != nil || len(batch) == 0 {
			return written, err
		}
		before = batch[len(batch)-1].Seq
		batch = slices.DeleteFunc(batch, func(v *rows.Version) bool { return v.ReplacedAt < r.DeletedAfter.UnixMicro() })
		if len(batch) == 0 { // an import or a clock that stepped back can put later deletions further down
			continue
		}
		restored, err := s.restoreVersions(ctx, c, batch, r)
		if err != nil {
			return written, err
		}
		written = append(written, restored...)
	}
}

// restoreVersions embeds the versions again, and writes them in one transaction.
func (s *Store) restoreVersions(ctx context.Context, c *engine.Collection, versions []*rows.Version, r Restoration) (written []Written, err error) {
	contents, texts := make([]record.Content, len(versions)), make([]string, len(versions))
	for i, v := range versions {
		contents[i], err = c.Codec.DecodeContent(&v.Record)
		if err != nil {
			return nil, err
		}
		contents[i].Principal, contents[i].Client, texts[i] = r.Author.Principal, r.Author.Client, contents[i].Text
		if !c.Row.TakesVectors() && strings.TrimSpace(texts[i]) == "" {
			return nil, invalid("a record to restore has a vector and no text, and collection %s no longer takes vectors", c.Row.Name)
		}
	}
	vectors, err := s.embedders.EmbedRecords(ctx, c.Row, texts)
	if err != nil {
		return nil, err
	}
	err = commit(ctx, c, r.Quota, func(w *writer) error {
		written = make([]Written, len(versions))
		for i, v := range versions {
			next := revision{Content: contents[i], vectors: v.Vectors, derivedID: v.DerivedID, restores: true}
			if !w.Row.TakesVectors() {
				next.vectors = w.encodeVectors(next.ID, vectors[i])
			}
			written[i], err = w.restore(ctx, v, next)
			if err != nil {
				return err
			}
		}
		return w.restoreLinks(ctx, versions, written)
	}, nil)
	return written, err
}

func (w *writer) restore(ctx context.Context, v *rows.Version, next revision) (Written, error) {
	stored, err := findVersion(ctx, w.SQL, w.Row, v.Key, v.Version, w.Now)
	if err != nil {
		return Written{}, err
	}
	if stored == nil || stored.Restorable != v.Restorable { // it was purged or restored, or its id was reused, since it was read
		return Written{}, engine.ErrChanged
	}
	live, err := w.lookUp(ctx, next.ID)
	if err != nil {
		return Written{}, err
	}
	next.expiresAt = v.ExpiresAt
	if v.ExpiresAt != 0 && v.ExpiresAt <= w.Now { // the record has outlived this version's expiry, so its latest one holds
		next.expiresAt = v.RecordExpiry
		if live != nil {
			next.expiresAt = live.ExpiresAt
		}
	}
	if live != nil && live.ExpiresAt == next.expiresAt {
		same, err := w.holdsVersion(ctx, live, v, next.Content)
		if err != nil || same {
			return w.unchanged(next.ID, live), err
		}
	}
	row, err := w.write(ctx, live, next)
	if err != nil {
		return Written{}, err
	}
	return Written{ID: next.ID, Version: row.Version, Status: statusRestored}, nil
}

// holdsVersion reports whether a live record is already what restoring a version would make it.
func (w *writer) holdsVersion(ctx context.Context, live *rows.Record, v *rows.Version, content record.Content) (bool, error) {
	vectors, err := w.Codec.DecodeVectors(&v.Record, w.Row.Dimension)
	if err != nil || !w.sameContent(live, content, slices.Concat(vectors.All...)) {
		return false, err
	}
	targets, err := w.stillLive(ctx, v.Older)
	return slices.Equal(targets, live.Older) || (v.Deleted && v.FirstSeq == live.FirstSeq), err
}

// restoreLinks has each restored version supersede what it did, as far as that is live. A record that comes
// back as it was deleted needs nothing, since it never left the graph.
func (w *writer) restoreLinks(ctx context.Context, versions []*rows.Version, written []Written) error {
	for i, v := range versions {
		if v.Restorable || written[i].Status == statusUnchanged {
			continue
		}
		if err := w.settle(ctx); err != nil {
			return err
		}
		row, err := w.lookUp(ctx, written[i].ID)
		if err != nil {
			return err
		}
		targets, err := w.stillLive(ctx, v.Older)
		if err != nil {
			return err
		}
		if err := w.supersede(ctx, row, targets); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) stillLive(ctx context.Context, records rows.SeqList) (live rows.SeqList, err error) {
	if len(records) == 0 {
		return nil, nil
	}
	err = w.Row.ByFirstSeqs(ctx, w.SQL, records, false, func(r *rows.Record) error {
		live = append(live, r.FirstSeq)
		return nil
	})
	return union(live), err
}
