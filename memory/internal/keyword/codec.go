package keyword

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Encode writes an index on the heap from which nothing has been removed.
func (x *Index) Encode(w *wire.Writer) {
	w.Uint(Version)
	wire.WriteSlice(w, x.lengths)
	w.Uint(uint64(len(x.postings)))
	for term := range x.postings {
		wire.WriteSlice(w, x.dictionary.name(term))
		wire.WriteSlice(w, x.run(term).list)
	}
}

// Decode reads what Encode wrote.
func Decode(r *wire.Reader) (*Index, error) {
	if version := r.Uint(); version < 1 || version > Version {
		r.Fail("it has version %d, and this program reads up to version %d", version, Version)
	}
	x := New()
	lengths := wire.ReadSlice[uint32](r)
	x.lengths = lengths[:0]
	for _, length := range lengths {
		x.addLength(length)
	}
	const smallestTerm = 3 // two sizes and a posting
	terms := r.Count(smallestTerm)
	x.postings = make([]postings, 0, terms)
	x.dictionary.reserve(terms)
	for term := 0; term < terms && r.Err() == nil; term++ {
		if x.dictionary.intern(r.String()) != term {
			r.Fail("term %d is there twice", term)
		}
		if !x.loadPostings(wire.ReadSlice[byte](r)) {
			r.Fail("the entries of term %d are damaged", term)
		}
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("reading the keyword index: %w", err)
	}
	return x, nil
}

// loadPostings makes list the postings of the next term, if it names entries with text in rising order.
func (x *Index) loadPostings(list []byte) bool {
	var p postings
	for rest := list; len(rest) > 0; p.count++ {
		gap, size := binary.Uvarint(rest)
		if size <= 0 {
			return false
		}
		rest = rest[size:]
		frequency := uint64(1)
		if gap&1 != 0 {
			frequency, size = binary.Uvarint(rest)
			if frequency == 0 || frequency > math.MaxUint32 {
				return false
			}
			rest = rest[size:]
		}
		entry := uint64(p.last) + gap>>1
		if entry >= uint64(len(x.lengths)) || x.lengths[entry] == 0 || p.count > 0 && gap>>1 == 0 {
			return false
		}
		p.last, p.detail = uint32(entry), uint32(frequency)
	}
	if p.count > 1 {
		p.detail = uint32(len(x.lists))
		x.lists = append(x.lists, list)
	}
	x.postings = append(x.postings, p)
	return p.count > 0
}
