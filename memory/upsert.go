package memory

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Upsert stores a batch of records, all or none, each replacing any record with its id.
func (s *Store) Upsert(ctx context.Context, ref Ref, batch Batch) (written []Written, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	records, err := cleanBatch(batch.Records)
	if err != nil {
		return nil, err
	}
	err = retry(func() error {
		c, err := s.openCollection(ctx, ref, keyring.Write)
		if batch.Create && errors.Is(err, ErrNoCollection) {
			c, err = s.newCollection(ctx, ref, Spec{Dimension: len(records[0].Vector)})
		}
		if err != nil {
			return err
		}
		if batch.Once {
			written, err = s.upsertOnce(ctx, c, records, batch.Quota)
		} else {
			written, err = s.upsert(ctx, c, records, batch.Quota)
		}
		return err
	})
	return written, err
}

func (s *Store) upsert(ctx context.Context, c *engine.Collection, records []batchRecord, quota Quota) ([]Written, error) {
	// A collection that was never written to takes its dimension from the first vectors that it is sent.
	settings, dimension := *c.Row, len(records[0].Vector)
	setsDimension := dimension > 0 && settings.Seq == 0 && (!settings.EmbedderChosen || settings.Dimension == 0)
	if setsDimension {
		useCallerVectors(&settings, dimension)
	}
	vectors, err := s.vectorsFor(ctx, &settings, records)
	if err != nil {
		return nil, err
	}
	var (
		written  []Written
		firstSeq int64
	)
	write := func(w *writer) (err error) {
		if setsDimension {
			if w.Row.Seq > 0 {
				return engine.ErrChanged
			}
			useCallerVectors(w.Row, dimension)
		}
		firstSeq = w.Row.Seq + 1
		written, err = w.upsertAll(ctx, records, vectors)
		return err
	}
	afterCommit := func() {
		if records[0].History != nil { // an import has no one to tell
			return
		}
		if err := markSimilar(ctx, c, records, written, vectors, firstSeq); err != nil {
			c.Warn("cannot look for similar records", err)
		}
	}
	if err := commit(ctx, c, quota, write, afterCommit); err != nil {
		return nil, err
	}
	return written, nil
}

func useCallerVectors(c *rows.Collection, dimension int) {
	c.Embedder, c.Model, c.Dimension, c.EmbedderChosen = rows.NoEmbedder, "", dimension, true
	c.NextGeneration()
}

// vectorsFor returns each record's vectors: the caller's, or else the embedder's.
func (s *Store) vectorsFor(ctx context.Context, c *rows.Collection, records []batchRecord) ([]record.Packed, error) {
	switch sent := len(records[0].Vector); {
	case sent == 0 && c.TakesVectors():
		return nil, invalid("records[0].vector is missing; collection %s holds callers' vectors of %d values, so send one or use another collection", c.Name, c.Dimension)
	case sent == 0:
		texts := make([]string, len(records))
		for i, r := range records {
			texts[i] = r.Text
		}
		if err := checkEmbeddable(texts, c.Dimension); err != nil {
			return nil, err
		}
		return s.embedders.EmbedRecords(ctx, c, texts)
	case !c.TakesVectors():
		return nil, invalid("records[0].vector has %d values; collection %s holds %d from the embedder %s and takes text alone. Leave the vector out, use a new collection, or change the embedder with collection_reindex",
			sent, c.Name, c.Dimension, c.Embedder)
	}
	vectors := make([]record.Packed, len(records))
	for i, r := range records {
		if err := checkVector("vector", r.Vector, c); err != nil {
			return nil, inRecord(i, err)
		}
		vectors[i] = record.Vectors{All: [][]float32{r.Vector}, Coverage: 1}.Pack()
	}
	return vectors, nil
}

// upserted is a record of a batch once it has its row.
type upserted struct {
	Written
	// row is nil for a version that went to the history.
	row *rows.Record
}

// upsertAll writes the records, and then their links, so that one may supersede another of the batch in any order.
func (w *writer) upsertAll(ctx context.Context, records []batchRecord, vectors []record.Packed) ([]Written, error) {
	var ids []string
	for _, r := range records {
		ids = append(append(ids, r.ID), r.Supersedes...)
		for n := int64(2); r.derivedID && n <= w.Row.MaxSuffix; n++ {
			ids = append(ids, withSuffix(r.ID, n))
		}
	}
	if err := w.prefetch(ctx, ids); err != nil {
		return nil, err
	}
	done := make([]upserted, len(records))
	for i := range records {
		if records[i].History.isEarlierVersion() {
			continue
		}
		var err error
		done[i], err = w.upsertOne(ctx, i, &records[i], vectors[i])
		if err != nil {
			return nil, err
		}
	}
	for i := range records {
		if err := w.linkUpserted(ctx, i, &records[i], &done[i]); err != nil {
			return nil, err
		}
	}
	written := make([]Written, len(records))
	for i := range records {
		var err error
		written[i] = done[i].Written
		if done[i].row == nil {
			written[i], err = w.importVersion(ctx, i, &records[i], vectors[i])
		} else if len(done[i].row.Newer) > 0 && records[i].History == nil {
			written[i].SupersededBy, err = w.successorOf(ctx, written[i].ID)
		}
		if err != nil {
			return nil, err
		}
	}
	return written, nil
}

func (w *writer) upsertOne(ctx context.Context, i int, r *batchRecord, vectors record.Packed) (upserted, error) {
	targets, missing, err := w.findTargets(ctx, r.Supersedes)
	if err != nil {
		return upserted{}, err
	}
	next := revision{Content: r.content(), expiresAt: cmp.Or(r.History.expiry(), w.expiresAt(r.TTL)), derivedID: r.derivedID, imported: r.History}
	var old *rows.Record
	if r.derivedID {
		next.ID, old, err = w.resolveDerivedID(ctx, r, targets)
	} else {
		old, err = w.lookUp(ctx, r.ID)
	}
	if err != nil {
		return upserted{}, err
	}
	if err := checkIfVersion(r.IfVersion, old); err != nil {
		return upserted{}, inRecord(i, err)
	}
	if r.once {
		if err := w.Row.PutMark(ctx, w.SQL, w.Codec.RowKey(r.ID)); err != nil {
			return upserted{}, err
		}
		if old != nil {
			return upserted{w.unchanged(r.ID, old), old}, nil
		}
	}
	status := statusCreated
	if old != nil {
		// An import's links are no new version, since it may take two passes to bring them. Nor are those of a repeat within the batch.
		sameLinks := r.History != nil || old.Seq > w.StartSeq || (missing < 0 && slices.Equal(r.targetsWith(old, targets), old.Older))
		if sameLinks && old.ExpiresAt == next.expiresAt && r.History.matches(old) && w.sameContent(old, next.Content, r.Vector) {
			return upserted{w.unchanged(next.ID, old), old}, nil
		}
		status = statusUpdated
	}
	next.vectors = w.encodeVectors(next.ID, vectors)
	row, err := w.write(ctx, old, next)
	if err != nil {
		return upserted{}, err
	}
	return upserted{Written{ID: next.ID, Version: row.Version, Status: status}, row}, nil
}

// targetsWith returns what a record is to supersede, given the targets that it names. A write with
// an id replaces its record whole. A write with none never takes anything away, so it only adds links.
func (r *batchRecord) targetsWith(row *rows.Record, targets rows.SeqList) rows.SeqList {
	if r.derivedID {
		return union(row.Older, targets)
	}
	return targets
}

func (w *writer) linkUpserted(ctx context.Context, i int, r *batchRecord, done *upserted) error {
	if done.row == nil {
		return nil
	}
	targets, missing, err := w.findTargets(ctx, r.Supersedes)
	if err != nil {
		return err
	}
	if missing >= 0 && r.History == nil {
		return inRecord(i, w.noTarget(missing))
	}
	done.Unlinked = missing >= 0
	err = w.supersede(ctx, done.row, r.targetsWith(done.row, targets))
	if fault.Is(err, fault.InvalidArgument) {
		return inRecord(i, err)
	}
	return err
}
