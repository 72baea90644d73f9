package filter

import (
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
)

// WriteMapped writes an index on the heap from which nothing has been removed.
func (x *Index) WriteMapped(w *mapped.Writer) {
	x.writeSegments(w.Writer, func(s *segment) {
		mapped.WriteSlice(w, s.postings)
		for _, t := range []table{s.values, s.paths} {
			mapped.WriteSlice(w, t.data)
			mapped.WriteSlice(w, t.ends)
		}
	})
}

// Map returns the index that WriteMapped wrote. Its segments stay in the file, and later ones are on the heap.
func Map(r *mapped.Reader) *Index {
	x := New()
	for range readSegmentCount(r.Reader) {
		s := &segment{file: r.File, entries: int(min(r.Uint(), maxSegmentEntries)), postings: mapped.ReadUnverified[uint16](r)}
		for _, t := range []*table{&s.values, &s.paths} {
			t.data, t.ends = mapped.ReadUnverified[byte](r), mapped.ReadUnverified[uint32](r)
		}
		x.entries += s.entries
		x.segments = append(x.segments, s)
	}
	return x
}

// Append adds the entries of another index, from which nothing has been removed.
func (x *Index) Append(other *Index) {
	for _, s := range other.segments {
		x.push(s)
	}
}

// A mapped segment is verified a path at a time, so that a filter does not read the values of other paths.

func (s *segment) verifyPaths() {
	mapped.Verify(s.file, s.paths.data)
	mapped.Verify(s.file, s.paths.ends)
}

// verifyValues verifies a span of values and their postings.
func (s *segment) verifyValues(values span) {
	if s.file == nil || values.start == values.end {
		return
	}
	ends := mapped.Verify(s.file, s.values.ends[2*max(values.start-1, 0):2*values.end])
	var from uint32
	if values.start > 0 {
		from = ends[0]
	}
	mapped.Verify(s.file, s.values.data[from:ends[len(ends)-2]])
	mapped.Verify(s.file, s.holders(values))
}

func (s *segment) verifyAll() {
	s.verifyPaths()
	s.verifyValues(span{0, s.values.len()})
}

// onHeap returns s, or a copy of it if it is mapped.
func (s *segment) onHeap() *segment {
	if s.file == nil {
		return s
	}
	s.verifyAll()
	clone := func(t table) table { return table{slices.Clone(t.data), slices.Clone(t.ends)} }
	return &segment{entries: s.entries, paths: clone(s.paths), values: clone(s.values), postings: slices.Clone(s.postings)}
}
