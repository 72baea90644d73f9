package search

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Mappable reports whether a view of this shape can be written with WriteMapped.
func (s Shape) Mappable() bool { return s.Dimension == 0 || indexes.Mappable(s.Index) }

// WriteMapped writes a compacted view, so that Map can read it in place.
func (v *View) WriteMapped(w *mapped.Writer) {
	w.Uint(keyword.Version)
	w.Uint(uint64(v.seq))
	mapped.WriteSlice(w, v.attributes.Values())
	mapped.WriteSlice(w, v.seqs.Values())
	mapped.WriteSlice(w, v.coverage.Values())
	w.Uint(uint64(v.superseded.Count()))
	for slot := range v.superseded.All() {
		w.Uint(uint64(slot))
		wire.WriteSlice(w.Writer, v.newer[slot])
	}
	v.threads.writeMapped(w)
	v.fields.WriteMapped(w)
	v.words.WriteMapped(w)
	v.wordParts.writeMapped(w)
	mapped.WriteSlice(w, v.profiles.words.Values())
	mapped.WriteSlice(w, v.profiles.ends.Values())
	v.nodes.writeMapped(w)
	if v.vectors != nil {
		v.vectors.(vector.Mappable).WriteMapped(w)
	}
}

// Map returns the view that WriteMapped wrote for the same shape. It reads only the file's directory.
func Map(r *mapped.Reader, shape Shape) (*View, error) {
	analysis, err := readAnalysis(r.Reader)
	if err != nil {
		return nil, err
	}
	v := &View{
		Shape: shape, file: r.File, outdated: analysis < keyword.Version, seq: int64(r.Uint()), newer: map[uint32][]int64{},
		attributes: mapped.ReadArray[Attributes](r), seqs: mapped.ReadArray[int64](r), coverage: mapped.ReadArray[float32](r),
	}
	v.published = v.attributes.Len()
	v.live = bitset.Full(v.published)
	v.readNewer(r.Reader)
	v.threads, v.fields, v.words, v.wordParts = mapThreads(r), filter.Map(r), keyword.Map(r), mapParts(r)
	v.profiles = profiles{words: mapped.ReadArray[lexicon.Word](r), ends: mapped.ReadArray[uint32](r)}
	v.nodes = mapParts(r)
	nodes := 0
	if shape.Dimension > 0 {
		v.vectors, err = indexes.Map(shape.Index, r, shape.Metric, shape.Dimension)
		if err != nil {
			return nil, err
		}
		nodes = v.vectors.Len()
	}
	for _, records := range []int{v.seqs.Len(), v.coverage.Len(), v.fields.Len(), v.wordParts.ends.Len(), v.profiles.ends.Len(), v.nodes.ends.Len()} {
		if records != v.published || v.words.Len() != v.wordParts.alive || nodes != v.nodes.alive {
			r.Fail("an index does not match the list of records")
		}
	}
	return v, r.Err()
}

func (v *View) readNewer(r *wire.Reader) {
	for range r.Count(2) {
		slot := r.Uint()
		if slot >= uint64(v.published) {
			r.Fail("a superseded record is not in the list of records")
			return
		}
		v.newer[uint32(slot)] = wire.ReadSlice[int64](r)
		v.superseded.Add(uint32(slot))
	}
}

func (p *parts) writeMapped(w *mapped.Writer) {
	var uneven uint64
	if p.uneven {
		uneven = 1
	}
	w.Uint(uneven)
	mapped.WriteSlice(w, p.ends.Values())
	mapped.WriteSlice(w, p.owners.Values())
}

func mapParts(r *mapped.Reader) parts {
	p := parts{uneven: r.Uint() != 0, ends: mapped.ReadArray[uint32](r), owners: mapped.ReadArray[uint32](r)}
	p.alive = p.owners.Len()
	p.live = bitset.Full(p.alive)
	return p
}

// File returns the mapped snapshot that the view reads, or nil for a view on the heap.
func (v *View) File() *mapped.File { return v.file }

// Use runs fn, which may call the view's methods. Of a mapped view, only Seq, Counts, RecentSize
// and Thawed may be called elsewhere. If the error wraps mapped.ErrUnusable, the view must go.
func (v *View) Use(fn func() error) error { return v.file.Use(fn) }

// RecentSize measures the records, live or removed, that are not in a mapped snapshot.
// A short record counts as 1, and a long one as the short ones that take as long to load.
func (v *View) RecentSize() int {
	const wordsEach, vectorsEach = 50, 4
	v.mu.RLock()
	defer v.mu.RUnlock()
	records, vectors := v.published-v.attributes.Stored(), v.nodes.owners.Len()-v.nodes.owners.Stored()
	return max(records, v.words.RecentWords()/wordsEach, vectors/vectorsEach)
}

// Thawed reports whether a mapped view has grown so far that it has copied its vectors to the heap.
func (v *View) Thawed() bool {
	layered, ok := v.vectors.(*indexes.Layered)
	return ok && layered.Thawed()
}
