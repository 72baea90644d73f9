package keyword

import (
	"bytes"
	"slices"
	"sort"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
)

// stored is the entries of an index that lie in a mapped file. Its terms are sorted.
type stored struct {
	file    *mapped.File
	lengths mapped.Array[uint32]
	// bounds has an item for each term, and a last one where names and lists end.
	bounds       []termBounds
	names, lists []byte
}

// termBounds is where a term's name and list of postings start, and the number of those postings.
type termBounds struct{ name, list, count uint64 }

func (s *stored) terms() int { return max(len(s.bounds)-1, 0) }

func (s *stored) name(term int) []byte {
	bounds := mapped.Verify(s.file, s.bounds[term:term+2])
	return mapped.Verify(s.file, s.names[bounds[0].name:bounds[1].name])
}

func (s *stored) find(term string) (id int, ok bool) {
	id = sort.Search(s.terms(), func(id int) bool { return string(s.name(id)) >= term })
	return id, id < s.terms() && string(s.name(id)) == term
}

func (s *stored) run(term int) run {
	bounds := mapped.Verify(s.file, s.bounds[term:term+2])
	lengths, _ := s.lengths.Whole()
	return run{list: mapped.Verify(s.file, s.lists[bounds[0].list:bounds[1].list]), count: int(bounds[0].count), lengths: lengths}
}

// WriteMapped writes an index on the heap from which nothing has been removed.
func (x *Index) WriteMapped(w *mapped.Writer) {
	order := make([]int, len(x.postings))
	for term := range order {
		order[term] = term
	}
	slices.SortFunc(order, func(a, b int) int { return bytes.Compare(x.dictionary.name(a), x.dictionary.name(b)) })
	bounds := make([]termBounds, len(order)+1)
	for i, term := range order {
		r := x.run(term)
		bounds[i].count = uint64(r.count)
		bounds[i+1] = termBounds{name: bounds[i].name + uint64(len(x.dictionary.name(term))), list: bounds[i].list + uint64(len(r.list))}
	}
	w.Uint(uint64(x.texts))
	w.Uint(x.totalLength)
	mapped.WriteSlice(w, x.lengths)
	mapped.WriteSlice(w, bounds)
	mapped.WriteRows(w, len(order), func(i int) []byte { return x.dictionary.name(order[i]) })
	mapped.WriteRows(w, len(order), func(i int) []byte { return x.run(order[i]).list })
}

// Map returns the index that WriteMapped wrote. Its entries stay in the file, and later ones are on the heap.
func Map(r *mapped.Reader) *Index {
	x := &Index{texts: int(r.Uint()), totalLength: r.Uint()}
	x.stored = stored{
		file: r.File, lengths: mapped.ReadArray[uint32](r), bounds: mapped.ReadUnverified[termBounds](r),
		names: mapped.ReadUnverified[byte](r), lists: mapped.ReadUnverified[byte](r),
	}
	return x
}

// Adopt gives an index that has just been mapped the entries of another, as its next ones.
// The other must be on the heap with nothing removed, and must not be used again.
func (x *Index) Adopt(other *Index) {
	x.dictionary, x.postings, x.lists, x.lengths = other.dictionary, other.postings, other.lists, other.lengths
	x.texts += other.texts
	x.totalLength += other.totalLength
	x.heapLength = other.heapLength
}

// RecentWords counts the words of the entries, live or removed, that are not in a mapped file.
func (x *Index) RecentWords() int { return int(x.heapLength) }
