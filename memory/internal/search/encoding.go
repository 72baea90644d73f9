package search

import (
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// numbers returns the attributes that a snapshot of the given format version holds, in its order.
func (a *Attributes) numbers(version uint32) []*int64 {
	all := []*int64{&a.Seq, &a.FirstSeq, &a.CreatedAt, &a.UpdatedAt, &a.ExpiresAt, &a.OccurredAt, &a.Thread, &a.Principal, &a.Client}
	if version == 1 {
		return all[:5]
	}
	return all
}

// Encode writes a compacted view.
func (v *View) Encode(w *wire.Writer) {
	w.Uint(keyword.Version)
	w.Uint(uint64(v.seq))
	wire.WriteSlice(w, v.coverage.Values())
	for slot := range uint32(v.attributes.Len()) {
		for _, n := range v.attributes.At(slot).numbers(snapshot.Version) {
			w.Uint(uint64(*n))
		}
		wire.WriteSlice(w, v.newer[slot])
	}
	v.fields.Encode(w)
	v.words.Encode(w)
	v.wordParts.encode(w)
	v.profiles.encode(w)
	if v.vectors != nil {
		v.vectors.Encode(w)
	}
	v.nodes.encode(w)
}

// readAnalysis reads the version of keyword that analysed a snapshot's words.
func readAnalysis(r *wire.Reader) (uint64, error) {
	analysis := r.Uint()
	if r.Err() == nil && analysis > keyword.Version {
		return 0, fmt.Errorf("its words were analysed by version %d, and this scrubjay has version %d", analysis, keyword.Version)
	}
	return analysis, nil
}

// Decode reads what Encode wrote for a view of the same shape, in a snapshot of the given format version.
func Decode(r *wire.Reader, format uint32, shape Shape) (v *View, err error) {
	analysis, err := readAnalysis(r)
	if err != nil {
		return nil, err
	}
	v = &View{Shape: shape, outdated: analysis < keyword.Version, seq: int64(r.Uint()), coverage: mapped.ArrayOf(wire.ReadSlice[float32](r)), newer: map[uint32][]int64{}}
	attributes := make([]Attributes, v.coverage.Len())
	v.attributes = mapped.ArrayOf(attributes)
	for i := range attributes {
		a := &attributes[i]
		for _, n := range a.numbers(format) {
			*n = int64(r.Uint())
		}
		v.seqs.Append(a.Seq)
		if format == 1 {
			a.OccurredAt = a.CreatedAt
		} else if newer := wire.ReadSlice[int64](r); len(newer) > 0 {
			v.newer[uint32(i)] = newer
		}
	}
	if v.fields, err = filter.Decode(r); err != nil {
		return nil, err
	}
	if v.fields.Len() != v.attributes.Len() {
		r.Fail("the metadata index does not match the list of records")
	}
	if v.words, err = keyword.Decode(r); err != nil {
		return nil, err
	}
	v.wordParts.decode(r, v.attributes.Len(), v.words.Len())
	if analysis > 1 {
		v.profiles.decode(r, v.attributes.Len())
	}
	nodes := 0
	if shape.Dimension > 0 {
		if v.vectors, err = indexes.Decode(shape.Index, r, shape.Metric, shape.Dimension); err != nil {
			return nil, err
		}
		nodes = v.vectors.Len()
	}
	v.nodes.decode(r, v.attributes.Len(), nodes)
	if err := r.Err(); err != nil {
		return nil, err
	}
	v.showStaged()
	return v, nil
}
