package memory

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Upsert stores a batch of records, all or none, each replacing any record with its id.
func (s *Store) Upsert(ctx context.Context, ref Ref, batch Batch) ([]Written, error) {
	records, err := cleanBatch(batch.Records)
	if err != nil {
		return nil, err
	}
	return again(func() ([]Written, error) {
		v, err := s.enter(ctx, ref, writing)
		if batch.Create && errors.Is(err, ErrNoCollection) {
			v, err = s.found(ctx, ref, len(records[0].Vector))
		}
		if err != nil {
			return nil, err
		}
		return v.upsert(ctx, records, batch.Quota)
	})
}

// found returns a visit to a collection that its first commit will make.
func (s *Store) found(ctx context.Context, ref Ref, dimension int) (*visit, error) {
	row, key, err := s.design(ctx, ref, Spec{Dimension: dimension})
	if err != nil {
		return nil, err
	}
	return &visit{Store: s, row: row, codec: codec{row.UID, key}}, nil
}

func field(i int, name string) string { return fmt.Sprintf("records[%d].%s", i, name) }

// incoming is a record of a batch.
type incoming struct {
	Input
	// derived says that the caller gave no id.
	derived bool
}

// cleanBatch checks what can be checked without the collection, and gives each record its id and clean metadata.
func cleanBatch(inputs []Input) ([]incoming, error) {
	if len(inputs) == 0 {
		return nil, invalid("records is empty; give at least one")
	}
	if len(inputs) > maxBatch {
		return nil, fault.New(fault.TooLarge, "records has %d items; the limit of a batch is %d, so send them in several calls", len(inputs), maxBatch)
	}
	records := make([]incoming, len(inputs))
	first := make(map[string]int, len(records))
	for i := range records {
		r := &records[i]
		r.Input, r.derived = inputs[i], inputs[i].ID == ""
		if err := r.clean(); err != nil {
			e := fault.From(err)
			return nil, fault.New(e.Code, "%s", field(i, e.Message))
		}
		if (len(r.Vector) == 0) != (len(records[0].Vector) == 0) {
			return nil, invalid("%s: only some of the records have one; give every record a vector, or none", field(i, "vector"))
		}
		if j, ok := first[r.ID]; !ok {
			first[r.ID] = i
		} else if r.TTL != records[j].TTL || r.derivedID() != records[j].derivedID() {
			return nil, invalid("%s is also the id of records[%d], which differs; send one of them", field(i, "id"), j)
		}
	}
	return records, nil
}

// clean's errors start with the name of the field.
func (r *Input) clean() (err error) {
	if r.Metadata, err = cleanMetadata("metadata", r.Metadata); err != nil {
		return err
	}
	if len(r.Vector) > maxDimension {
		return checkVector("vector", r.Vector, nil)
	}
	if len(r.Vector) == 0 && strings.TrimSpace(r.Text) == "" {
		return invalid("text is empty; a record needs a text or a vector")
	}
	err = cmp.Or(checkText("text", r.Text, maxText), checkText("id", r.ID, maxID), checkTTL("ttl_seconds", r.TTL), checkVersion("if_version", r.IfVersion), r.History.check())
	if err == nil && r.ID == "" {
		r.ID = r.derivedID()
	}
	return err
}

// derivedID is a stored format: the same content must get the same id in every release.
func (r *Input) derivedID() string {
	sum := sha256.New()
	for _, part := range [][]byte{[]byte(r.Text), flatten(tree(r.Metadata)), wire.Append(nil, r.Vector)} {
		sum.Write(wire.Append(nil, []int64{int64(len(part))}))
		sum.Write(part)
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}

func (v *visit) upsert(ctx context.Context, records []incoming, quota Quota) ([]Written, error) {
	shape := *v.row
	adopts := len(records[0].Vector) > 0 && shape.Seq == 0 && (!shape.Pinned || shape.Dimension == 0)
	if adopts {
		adopt(&shape, len(records[0].Vector))
	}
	packed, err := v.vectorsFor(ctx, &shape, records)
	if err != nil {
		return nil, err
	}
	written := make([]Written, len(records))
	var firstSeq int64
	err = v.commit(ctx, quota, func(ch *change) (err error) {
		if adopts && ch.Seq > 0 {
			return errMoved
		} else if adopts {
			adopt(ch.Collection, shape.Dimension)
		}
		firstSeq = ch.Seq + 1
		err = ch.foresee(ctx, records)
		for i := 0; i < len(records) && err == nil; i++ {
			written[i], err = ch.upsert(ctx, i, &records[i], packed[i])
		}
		return err
	}, func() {
		if records[0].History != nil { // an import has no one to tell
			return
		}
		if err := v.markTwins(ctx, written, packed, firstSeq); err != nil {
			v.warn("cannot look for near-duplicates", v.row, err)
		}
	})
	if err != nil {
		return nil, err
	}
	return written, nil
}

// adopt turns a collection that was never written to into one of caller vectors.
func adopt(c *rows.Collection, dimension int) {
	c.Embedder, c.Model, c.Dimension, c.Pinned = noEmbedder, "", dimension, true
	retireIndexes(c)
}

// retireIndexes makes every process rebuild its indexes of c, and ends any reindexing.
func retireIndexes(c *rows.Collection) {
	c.Generation++
	c.Target, c.Snapshot, c.SnapshotSeq = "", "", 0
}

// vectorsFor returns each record's packed vectors: the caller's, or else the embedder's.
func (v *visit) vectorsFor(ctx context.Context, c *rows.Collection, records []incoming) ([][]byte, error) {
	switch brought := len(records[0].Vector); {
	case brought == 0 && c.Embedder == noEmbedder && c.Dimension > 0:
		return nil, invalid("records[0].vector is missing; collection %s holds callers' vectors of %d values, so send one or use another collection", c.Name, c.Dimension)
	case brought == 0:
		texts := make([]string, len(records))
		for i, r := range records {
			texts[i] = r.Text
		}
		if err := checkEmbeddable(texts, c.Dimension); err != nil {
			return nil, err
		}
		return v.embedders.embedTexts(ctx, c, texts)
	case c.Embedder != noEmbedder || c.Dimension == 0:
		return nil, invalid("records[0].vector has %d values; collection %s holds %d from the embedder %s and takes text alone. Leave the vector out, use a new collection, or change the embedder with collection_reindex",
			brought, c.Name, c.Dimension, c.Embedder)
	}
	packed := make([][]byte, len(records))
	for i, r := range records {
		if err := checkVector(field(i, "vector"), r.Vector, c); err != nil {
			return nil, err
		}
		packed[i] = vectors{[][]float32{r.Vector}, 1}.pack()
	}
	return packed, nil
}

// foresee reads the rows that a batch may replace in one round trip, where that is dear, and as far as they are small.
func (ch *change) foresee(ctx context.Context, records []incoming) error {
	if !ch.tx.Postgres() {
		return nil
	}
	keys := make([][]byte, len(records))
	ch.foreseen = make(map[string]*rows.Record, len(records))
	for i, r := range records {
		keys[i] = ch.rowKey(r.ID)
		ch.foreseen[string(keys[i])] = nil
	}
	return ch.ByKeys(ctx, ch.tx, keys, len(records[0].Vector) > 0, func(r *rows.Record) error {
		if ch.foreseen[string(r.Key)] = r; len(r.Content) > maxMetadata {
			delete(ch.foreseen, string(r.Key))
		}
		return nil
	})
}

// place returns a record's id and the row that has it now. A derived id may belong to a
// record that has been corrected since, which must not be overwritten: then "-2", "-3" and so on are tried.
func (ch *change) place(ctx context.Context, r *incoming) (body content, _ *rows.Record, err error) {
	body = content{r.ID, r.Text, r.Metadata}
	for n := 2; ; n++ {
		key := ch.rowKey(body.id)
		old, known := ch.foreseen[string(key)]
		if !known {
			old, err = ch.ByKey(ctx, ch.tx, key, len(r.Vector) > 0)
		}
		if old == nil || !r.derived || ch.holds(old, revision{content: body, expiresAt: old.ExpiresAt}, r.Vector) {
			return body, old, err
		}
		body.id = fmt.Sprintf("%s-%d", r.ID, n)
	}
}

func (ch *change) upsert(ctx context.Context, i int, r *incoming, packed []byte) (Written, error) {
	body, old, err := ch.place(ctx, r)
	if err != nil {
		return Written{}, err
	}
	if r.IfVersion != nil {
		if err := checkCondition(field(i, "if_version"), r.IfVersion, old); err != nil {
			return Written{}, err
		}
	}
	next := revision{content: body, expiresAt: cmp.Or(r.History.expiry(), ch.expiry(r.TTL)), history: r.History}
	if old != nil && ch.holds(old, next, r.Vector) && r.History.agrees(old) {
		return Written{ID: body.id, Version: old.Version, Status: statusUnchanged}, nil
	}
	key := ch.rowKey(body.id)
	next.vectors = ch.stored(key, packed)
	return ch.write(ctx, key, old, next)
}

// holds reports whether a row is already what next and the caller's vector, if any, would make it.
// A damaged row holds nothing, so writing over it mends it.
func (ch *change) holds(old *rows.Record, next revision, vector []float32) bool {
	body, err := ch.openContent(old)
	if err != nil || old.ExpiresAt != next.expiresAt || body.text != next.text || !sameMetadata(body.metadata, next.metadata) {
		return false
	}
	if len(vector) == 0 {
		return true
	}
	vs, err := ch.openVectors(old, ch.Dimension)
	return err == nil && len(vs.all) == 1 && bytes.Equal(wire.Append(nil, vs.all[0]), wire.Append(nil, vector))
}
