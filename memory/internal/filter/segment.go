package filter

import "github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"

// A segment indexes consecutive entries, which it numbers from 0, and never changes.
// Its paths are sorted, and so are each path's values, so the entries that match
// a value, a range or a path's presence are one stretch of postings.
type segment struct {
	entries  int
	paths    table // each owns values
	values   table // each owns postings
	postings []uint16
	// file, if set, is where the segment lies. valuesAt verifies what it returns.
	file *mapped.File
}

const (
	maxSegmentEntries = 1 << 16
	// maxSegmentBytes bounds how long one Add can spend on merging.
	maxSegmentBytes = 8 << 20
)

// size is about the bytes that a segment holds, with one for each entry so that it is never 0.
func (s *segment) size() int {
	return s.entries + len(s.paths.data) + len(s.values.data) + 4*(len(s.paths.ends)+len(s.values.ends)) + 2*len(s.postings)
}

// holders returns the entries that hold any of a span of values, some perhaps twice.
func (s *segment) holders(values span) []uint16 {
	return s.postings[s.values.offset(values.start):s.values.offset(values.end)]
}

// valuesAt returns the values at the path with the given key.
func (s *segment) valuesAt(pathKey string) span {
	s.verifyPaths()
	paths := s.paths.find(span{0, s.paths.len()}, pathKey)
	values := span{s.paths.offset(paths.start), s.paths.offset(paths.end)}
	s.verifyValues(values)
	return values
}

// merge returns a segment of a's entries and then b's.
func merge(a, b *segment) *segment {
	out := &segment{entries: a.entries + b.entries, postings: make([]uint16, 0, len(a.postings)+len(b.postings))}
	out.paths.reserve(max(a.paths.len(), b.paths.len()), max(len(a.paths.data), len(b.paths.data)))
	out.values.reserve(a.values.len()+b.values.len(), len(a.values.data)+len(b.values.data))
	for path, paths := range union(&a.paths, span{0, a.paths.len()}, &b.paths, span{0, b.paths.len()}) {
		for value, values := range union(&a.values, a.paths.owned(paths.a), &b.values, b.paths.owned(paths.b)) {
			inA, inB := a.values.owned(values.a), b.values.owned(values.b)
			out.postings = append(out.postings, a.postings[inA.start:inA.end]...)
			for _, entry := range b.postings[inB.start:inB.end] {
				out.postings = append(out.postings, entry+uint16(a.entries))
			}
			out.values.add(value, len(out.postings))
		}
		out.paths.add(path, out.values.len())
	}
	return out
}

// without returns a segment that has no trace of the entries for which removed is true.
func (s *segment) without(removed func(entry int) bool) *segment {
	out := &segment{}
	numbers := make([]uint16, s.entries)
	for entry := range numbers {
		if !removed(entry) {
			numbers[entry] = uint16(out.entries)
			out.entries++
		}
	}
	if out.entries == s.entries {
		return s
	}
	for path := range s.paths.len() {
		for value := s.paths.offset(path); value < s.paths.offset(path+1); value++ {
			for _, entry := range s.holders(span{value, value + 1}) {
				if !removed(int(entry)) {
					out.postings = append(out.postings, numbers[entry])
				}
			}
			out.values.add(s.values.key(value), len(out.postings))
		}
		out.paths.add(s.paths.key(path), out.values.len())
	}
	return out
}
