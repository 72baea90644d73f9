package filter

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// formatVersion changes whenever metadata would give other keys or Encode other bytes.
const formatVersion = 1

// Encode writes an index from which nothing has been removed.
func (x *Index) Encode(w *wire.Writer) {
	x.writeSegments(w, func(s *segment) {
		wire.WriteSlice(w, s.postings)
		for _, t := range []table{s.values, s.paths} {
			wire.WriteSlice(w, t.data)
			wire.WriteSlice(w, t.ends)
		}
	})
}

// writeSegments writes the format's version and the segments' sizes, and leaves each one's arrays to writeArrays.
func (x *Index) writeSegments(w *wire.Writer, writeArrays func(*segment)) {
	w.Uint(formatVersion)
	w.Uint(uint64(len(x.segments)))
	for _, s := range x.segments {
		w.Uint(uint64(s.entries))
		writeArrays(s)
	}
}

// Decode reads what Encode wrote.
func Decode(r *wire.Reader) (*Index, error) {
	x := New()
	for i := range readSegmentCount(r) {
		s := &segment{entries: int(min(r.Uint(), maxSegmentEntries+1)), postings: wire.ReadSlice[uint16](r)}
		for _, t := range []*table{&s.values, &s.paths} {
			t.data, t.ends = wire.ReadSlice[byte](r), wire.ReadSlice[uint32](r)
		}
		x.entries += s.entries
		if !s.valid() || x.entries > math.MaxInt32 {
			r.Fail("segment %d is damaged", i)
			break
		}
		x.segments = append(x.segments, s)
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("reading the metadata index: %w", err)
	}
	return x, nil
}

// readSegmentCount reads the format's version, and then the number of segments.
func readSegmentCount(r *wire.Reader) int {
	if version := r.Uint(); version != formatVersion {
		r.Fail("its format is %d, and this program reads format %d", version, formatVersion)
	}
	const smallestSegment = 6 // its counts
	return r.Count(smallestSegment)
}

// valid reports whether every offset is in range and every list of keys is in order.
func (s *segment) valid() bool {
	if s.entries < 1 || s.entries > maxSegmentEntries ||
		len(s.postings) > 0 && int(slices.Max(s.postings)) >= s.entries ||
		!s.values.divides(len(s.postings)) || !s.paths.divides(s.values.len()) {
		return false
	}
	for path := range s.paths.len() {
		if !s.values.sorted(s.paths.owned(path)) {
			return false
		}
	}
	return s.paths.sorted(span{0, s.paths.len()})
}

// divides reports whether the keys share out all of data, and all of a list of the given size.
func (t *table) divides(size int) bool {
	var keyEnd, spanEnd uint32
	for pair := range slices.Chunk(t.ends, 2) {
		if len(pair) != 2 || pair[0] <= keyEnd || pair[1] <= spanEnd {
			return false
		}
		keyEnd, spanEnd = pair[0], pair[1]
	}
	return int(keyEnd) == len(t.data) && int(spanEnd) == size
}

func (t *table) sorted(keys span) bool {
	for i := keys.start + 1; i < keys.end; i++ {
		if bytes.Compare(t.key(i-1), t.key(i)) >= 0 {
			return false
		}
	}
	return true
}
