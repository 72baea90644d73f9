// Package search holds one collection's indexes in memory, as of one number
// of its sequence, and ranks records with them. It knows a record only by the
// number of the change that wrote it, and keeps no id or text.
package search

import (
	"sync"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
)

// Shape is what a View's indexes are built for.
type Shape struct {
	Generation int64
	Index      string
	Metric     vector.Metric
	// Dimension is 0 for a collection without vectors.
	Dimension int
	// Embedded says that the vectors came from an embedder, and so have unit length.
	Embedded bool
}

// Entry is a record as the indexes need it.
type Entry struct {
	Attributes
	// Newer has the FirstSeq of each record that supersedes this one.
	Newer    []int64
	Text     string
	Metadata []byte
	// Vectors starts with the one for the whole record.
	Vectors [][]float32
	// Coverage is the share of the text that the vectors stand for.
	Coverage float32
}

// View is the indexes of a collection. One goroutine at a time may call Stage,
// Publish, Compact and Encode, while any number search.
//
// Records lie in slots in order of Seq. A staged record is in the indexes but
// in no result, so a batch appears whole, and searches do not wait while its
// vectors are linked into the graph.
type View struct {
	Shape
	// file, if set, is the mapped snapshot that holds the first slots. See Use.
	file *mapped.File

	mu         sync.RWMutex
	seq        int64
	attributes mapped.Array[Attributes]
	// seqs repeats each slot's Seq, so that a search for one reads few pages.
	seqs      mapped.Array[int64]
	coverage  mapped.Array[float32]
	published int
	live      bitset.Set
	dead      int
	// newer holds the Newer of each record that has any, and superseded the live ones among those.
	newer      map[uint32][]int64
	superseded bitset.Set

	fields    *filter.Index
	words     *keyword.Index
	wordParts parts
	profiles  profiles
	vectors   vector.Index
	nodes     parts
	threads   threads
	outdated  bool
}

// New returns the view of an empty collection.
func New(shape Shape) (*View, error) {
	v := &View{Shape: shape, fields: filter.New(), words: keyword.New(), newer: map[uint32][]int64{}}
	var err error
	if shape.Dimension > 0 {
		v.vectors, err = indexes.New(shape.Index, shape.Metric, shape.Dimension)
	}
	return v, err
}

// Seq returns the last change that searches see.
func (v *View) Seq() int64 {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.seq
}

// Counts returns how many records are live, and how many removed ones still take up room.
func (v *View) Counts() (live, dead int) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.published - v.dead, v.dead
}

// MetadataKeys returns the dotted paths in use.
func (v *View) MetadataKeys() []string {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.fields.Keys()
}

// Stage adds entries, whose Seq must rise past all before them, without showing them.
func (v *View) Stage(entries []Entry) {
	type analysis struct {
		fields    filter.Fields
		documents []keyword.Document
		profile   Profile
	}
	analyses := make([]analysis, len(entries))
	parallel.Each(len(entries), func(i int) {
		a := &analyses[i]
		a.fields = filter.Extract(entries[i].Metadata)
		a.documents, a.profile = entries[i].Analyze()
	})
	var vectors [][]float32
	for i, e := range entries {
		vectors = append(vectors, e.Vectors...)
		v.stageText(e, analyses[i].fields, analyses[i].documents, analyses[i].profile)
	}
	if len(vectors) > 0 {
		v.vectors.Add(vectors)
	}
}

func (v *View) stageText(e Entry, fields filter.Fields, documents []keyword.Document, profile Profile) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.addSlot(e.Attributes, e.Newer, e.Coverage)
	v.fields.Add(fields)
	v.addWords(documents, profile)
	v.nodes.add(len(e.Vectors))
}

func (v *View) addWords(documents []keyword.Document, profile Profile) {
	for _, d := range documents {
		v.words.Add(d)
	}
	v.wordParts.add(len(documents))
	v.profiles.add(profile)
}

// Publish moves the view to seq in one step: it shows what was staged, and
// takes out the records that the changes in removed wrote.
func (v *View) Publish(seq int64, removed []int64) {
	for _, node := range v.publish(seq, removed) {
		v.vectors.Remove(node)
	}
}

// publish is the part of Publish that searches wait for. It returns the nodes of the removed records.
func (v *View) publish(seq int64, removed []int64) (nodes []uint32) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.showStaged()
	for _, dead := range removed {
		slot, ok := v.slotOf(dead)
		if !ok || !v.live.Has(slot) { // written and removed since the view last moved
			continue
		}
		v.live.Remove(slot)
		v.dead++
		if v.superseded.Has(slot) {
			v.superseded.Remove(slot)
			delete(v.newer, slot)
		}
		v.fields.Remove(slot)
		v.wordParts.hide(slot, v.words.Remove)
		v.nodes.hide(slot, func(node uint32) { nodes = append(nodes, node) })
	}
	v.seq = seq
	return nodes
}

func (v *View) showStaged() {
	first := v.published
	for ; v.published < v.attributes.Len(); v.published++ {
		slot := uint32(v.published)
		v.live.Add(slot)
		if v.newer[slot] != nil {
			v.superseded.Add(slot)
		}
		v.wordParts.show(slot)
		v.nodes.show(slot)
	}
	v.addToThreads(first)
}

// slotOf returns the slot of the record that change seq wrote, or where it would be.
func (v *View) slotOf(seq int64) (uint32, bool) { return mapped.Find(&v.seqs, seq) }

// Compact returns a view on the heap with the same answers and no trace of removed
// records, which may be v itself. Otherwise v stays good for searching alone.
func (v *View) Compact() *View {
	if v.dead == 0 && v.file == nil {
		return v
	}
	out := &View{Shape: v.Shape, seq: v.seq, fields: v.fields.Compact(), words: v.words.Compact(), newer: map[uint32][]int64{}, outdated: v.outdated}
	if v.vectors != nil {
		out.vectors = v.vectors.Compact()
	}
	out.attributes = mapped.ArrayOf(make([]Attributes, 0, v.published-v.dead))
	out.appendRecords(v)
	out.showStaged()
	return out
}

// appendRecords gives the live records of another view the next slots. The caller adds them to the indexes.
func (v *View) appendRecords(from *View) {
	for slot := range from.live.All() {
		v.addSlot(*from.attributes.At(slot), from.newer[slot], *from.coverage.At(slot))
		v.wordParts.add(from.wordParts.size(slot))
		v.profiles.add(from.profiles.of(slot))
		v.nodes.add(from.nodes.size(slot))
	}
}

func (v *View) addSlot(a Attributes, newer []int64, coverage float32) {
	if len(newer) > 0 {
		v.newer[uint32(v.attributes.Len())] = newer
	}
	v.attributes.Append(a)
	v.seqs.Append(a.Seq)
	v.coverage.Append(coverage)
}
