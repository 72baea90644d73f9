package filter

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
)

// Index finds entries by their metadata.
//
// It is a list of sorted segments. Each new entry starts as a segment of its
// own, and neighbours of like size merge, so there are few segments, each a
// handful of flat arrays, and a read never has to sort anything.
type Index struct {
	segments []*segment
	entries  int
	removed  bitset.Set // may be shorter than the entries need
}

// New returns an empty index.
func New() *Index { return &Index{} }

// Len returns the number of entries, removed ones included.
func (x *Index) Len() int { return x.entries }

var noFields = &segment{entries: 1}

// Add appends an entry.
func (x *Index) Add(fields Fields) {
	if fields.segment == nil {
		fields.segment = noFields
	}
	x.push(fields.segment)
}

func (x *Index) push(s *segment) {
	x.entries += s.entries
	for n := len(x.segments); n > 0; n-- {
		last := x.segments[n-1]
		if last.file != nil || last.size() > 2*s.size() || last.size()+s.size() > maxSegmentBytes || last.entries+s.entries > maxSegmentEntries {
			break
		}
		s = merge(last, s)
		x.segments = slices.Delete(x.segments, n-1, n)
	}
	x.segments = append(x.segments, s)
}

// all yields each segment with the number of its first entry.
func (x *Index) all() iter.Seq2[int, *segment] {
	return func(yield func(int, *segment) bool) {
		base := 0
		for _, s := range x.segments {
			if !yield(base, s) {
				return
			}
			base += s.entries
		}
	}
}

// Remove takes an entry out of all results. It ignores one that is not live.
func (x *Index) Remove(n uint32) {
	if int(n) >= x.entries {
		return
	}
	x.removed.Add(n)
}

func (x *Index) isRemoved(entry int) bool {
	return x.removed.Has(uint32(entry))
}

// Compact returns a new index of the live entries, renumbered in order, with no trace of the others.
func (x *Index) Compact() *Index {
	out := New()
	for base, s := range x.all() {
		s = s.onHeap().without(func(entry int) bool { return x.isRemoved(base + entry) })
		if s.entries > 0 {
			out.push(s)
		}
	}
	return out
}

// Keys returns the dotted paths that live entries have, sorted, except those of over 256 bytes.
func (x *Index) Keys() []string {
	paths := map[string]struct{}{}
	for base, s := range x.all() {
		s.verifyAll()
		isLive := func(entry uint16) bool { return !x.isRemoved(base + int(entry)) }
		for i := range s.paths.len() {
			path, held := strings.CutPrefix(string(s.paths.key(i)), ".")
			if held && slices.ContainsFunc(s.holders(s.paths.owned(i)), isLive) {
				paths[path] = struct{}{}
			}
		}
	}
	keys := slices.AppendSeq(make([]string, 0, len(paths)), maps.Keys(paths))
	slices.Sort(keys)
	return keys
}
