package keyword

import (
	"encoding/binary"
	"iter"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
)

// Index finds entries by their terms.
type Index struct {
	// stored holds the first entries, if the index was mapped. The next four fields hold the others, and number them from 0.
	stored     stored
	dictionary dictionary
	postings   []postings // by term
	lists      [][]byte
	lengths    []uint32 // by entry

	removed bitset.Set // empty until the first removal

	// Entries without terms, such as bare vectors, take no part in the statistics.
	texts       int
	totalLength uint64
	// heapLength sums the lengths of the entries on the heap, removed or not.
	heapLength uint64
}

// postings are the entries that hold one term. Most terms are in one entry, and need no list.
type postings struct {
	count uint32
	last  uint32
	// detail is the frequency if count is 1, and otherwise the place in Index.lists.
	detail uint32
}

// New returns an empty index.
func New() *Index { return &Index{} }

// Len returns the number of entries, removed ones included.
func (x *Index) Len() int { return x.stored.lengths.Len() + len(x.lengths) }

// Add appends an entry.
func (x *Index) Add(doc Document) {
	entry := uint32(len(x.lengths))
	x.addLength(doc.length)
	for term, frequency := range doc.Terms {
		x.addPosting(x.dictionary.intern(term), entry, frequency)
	}
}

func (x *Index) addLength(length uint32) {
	x.lengths = append(x.lengths, length)
	x.heapLength += uint64(length)
	if length > 0 {
		x.texts++
		x.totalLength += uint64(length)
	}
}

// addPosting records that an entry holds a term, which is either known or the next.
func (x *Index) addPosting(term int, entry, frequency uint32) {
	if term == len(x.postings) {
		x.postings = append(x.postings, postings{count: 1, last: entry, detail: frequency})
		return
	}
	p := &x.postings[term]
	if p.count == 1 {
		x.lists = append(x.lists, appendPosting(nil, p.last, p.detail))
		p.detail = uint32(len(x.lists) - 1)
	}
	x.lists[p.detail] = appendPosting(x.lists[p.detail], entry-p.last, frequency)
	p.count++
	p.last = entry
}

// appendPosting writes the gap from the previous entry, whose low bit tells whether a frequency follows.
func appendPosting(list []byte, gap, frequency uint32) []byte {
	if frequency == 1 {
		return binary.AppendUvarint(list, uint64(gap)<<1)
	}
	return binary.AppendUvarint(binary.AppendUvarint(list, uint64(gap)<<1|1), uint64(frequency))
}

// run is the entries that hold one term, in the mapped part of an index or in the part on the heap.
type run struct {
	list  []byte
	count int
	// first is the number of the part's first entry, and lengths has those of its entries.
	first   uint32
	lengths []uint32
}

// runs returns the entries that hold a term, in order.
func (x *Index) runs(term string) (runs [2]run) {
	if id, ok := x.stored.find(term); ok {
		runs[0] = x.stored.run(id)
	}
	if id, ok := x.dictionary.find(term); ok {
		runs[1] = x.run(id)
	}
	return runs
}

// run returns the entries on the heap that hold a term.
func (x *Index) run(term int) run {
	p := x.postings[term]
	r := run{count: int(p.count), first: uint32(x.stored.lengths.Len()), lengths: x.lengths}
	if p.count == 1 {
		r.list = appendPosting(nil, p.last, p.detail)
	} else {
		r.list = x.lists[p.detail]
	}
	return r
}

// entries yields each entry, removed or not, and how often it holds the term.
func (r run) entries() iter.Seq2[uint32, uint32] {
	return func(yield func(entry, frequency uint32) bool) {
		list := r.list
		for at, entry := 0, r.first; at < len(list); {
			var gap uint64
			frequency := uint64(1)
			gap, at = uvarint(list, at)
			if gap&1 != 0 {
				frequency, at = uvarint(list, at)
			}
			entry += uint32(gap >> 1)
			if !yield(entry, uint32(frequency)) {
				return
			}
		}
	}
}

// uvarint is binary.Uvarint for lists known to be valid, small enough to be inlined.
func uvarint(list []byte, at int) (value uint64, next int) {
	for shift := 0; ; shift += 7 {
		c := list[at]
		at++
		value |= uint64(c&0x7f) << (shift & 63)
		if c < 0x80 {
			return value, at
		}
	}
}

// Remove takes an entry out of all results and statistics. It ignores one that is not live.
func (x *Index) Remove(n uint32) {
	if int(n) >= x.Len() || x.removed.Has(n) {
		return
	}
	x.removed.Add(n)
	if length := x.length(n); length > 0 {
		x.texts--
		x.totalLength -= uint64(length)
	}
}

func (x *Index) length(entry uint32) uint32 {
	if stored := x.stored.lengths.Len(); int(entry) >= stored {
		return x.lengths[int(entry)-stored]
	}
	return *x.stored.lengths.At(entry)
}

// Compact returns a new index of the live entries, renumbered in order, with no trace of the others.
func (x *Index) Compact() *Index {
	out := New()
	numbers := make([]uint32, x.Len())
	for entry := range uint32(x.Len()) {
		if !x.removed.Has(entry) {
			numbers[entry] = uint32(out.Len())
			out.addLength(x.length(entry))
		}
	}
	carry := func(term []byte, r run) {
		id := -1
		for entry, frequency := range r.entries() {
			if x.removed.Has(entry) {
				continue
			}
			if id < 0 {
				id = out.dictionary.intern(string(term))
			}
			out.addPosting(id, numbers[entry], frequency)
		}
	}
	for term := range x.stored.terms() {
		carry(x.stored.name(term), x.stored.run(term))
	}
	for term := range x.postings {
		carry(x.dictionary.name(term), x.run(term))
	}
	return out
}
