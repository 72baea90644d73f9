// Package store holds what all indexes share: the float vectors, their exact
// scores and the scan.
package store

import (
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

const (
	chunkShift = 8
	chunkRows  = 1 << chunkShift
)

// Vectors is a list of vectors, which for the cosine are kept at unit length.
// A Vectors never changes, so any number of goroutines may read it. As with a
// slice, only the newest may be appended to.
type Vectors struct {
	Metric    vector.Metric
	Dimension int

	// A node's place is its chunk and its row there. Going through places
	// lets Without renumber nodes and leave their chunks where they are.
	places Column[uint32]
	chunks [][]float32
	filled int // rows in use in the last chunk; the others are full

	// stored, if set, holds all the vectors in a mapped file. Such a list is only read.
	stored *Column[float32]
}

// New returns an empty list.
func New(metric vector.Metric, dimension int) *Vectors {
	return &Vectors{Metric: metric, Dimension: dimension, places: NewColumn[uint32](1)}
}

// Len counts the vectors.
func (v *Vectors) Len() int {
	if v.stored != nil {
		return v.stored.Len()
	}
	return v.places.Len()
}

// At returns the stored form of a vector, which must not be changed.
func (v *Vectors) At(node uint32) []float32 {
	if v.stored != nil {
		return v.stored.Row(node)
	}
	place := *v.places.Peek(node)
	return v.chunks[place>>chunkShift][int(place%chunkRows)*v.Dimension:][:v.Dimension:v.Dimension]
}

// Append returns the list with copies of vectors at its end.
func (v *Vectors) Append(vectors [][]float32) *Vectors {
	next := *v
	for i, values := range vectors {
		row := next.push(len(vectors) - i)
		copy(row, values)
		if v.Metric == vector.Cosine {
			Normalize(row)
		}
	}
	return &next
}

// push adds a node and returns its row. The caller has coming rows to add, this one included.
func (v *Vectors) push(coming int) []float32 {
	last := len(v.chunks) - 1
	switch {
	case last >= 0 && v.filled*v.Dimension < len(v.chunks[last]):
	case last == 0 && v.filled < chunkRows:
		v.chunks = [][]float32{widen(v.chunks[0], min(v.filled+coming, chunkRows), chunkRows, v.Dimension)}
	case last < 0:
		v.chunks = [][]float32{widen[float32](nil, min(coming, chunkRows), chunkRows, v.Dimension)}
	default:
		v.chunks, v.filled = append(v.chunks, make([]float32, chunkRows*v.Dimension)), 0
	}
	return v.At(v.place())
}

// place gives the next row of the last chunk to a new node.
func (v *Vectors) place() uint32 {
	node := uint32(v.Len())
	v.places.Grow(1)
	*v.places.At(node) = uint32((len(v.chunks)-1)<<chunkShift | v.filled)
	v.filled++
	return node
}

// Without returns a list of the vectors that are not in removed. Both lists
// may be appended to. They share the chunks that lose nothing.
func (v *Vectors) Without(removed bitset.Set) *Vectors {
	next := New(v.Metric, v.Dimension)
	kept := make([]uint32, 0, chunkRows)
	var end uint32
	for i, chunk := range v.chunks {
		rows := len(chunk) / v.Dimension
		start := end
		end = min(start+uint32(rows), uint32(v.Len()))
		kept = kept[:0]
		for node := start; node < end; node++ {
			if !removed.Has(node) {
				kept = append(kept, node)
			}
		}
		// Short chunks are copied, which merges them with their neighbours.
		if len(kept) == rows && rows >= chunkRows/2 {
			next.share(v.chunks[i])
			continue
		}
		for j, node := range kept {
			copy(next.push(len(kept)-j), v.At(node))
		}
	}
	return next
}

// share appends the rows of a full chunk, which nothing writes to again.
func (v *Vectors) share(chunk []float32) {
	if last := len(v.chunks) - 1; last >= 0 && v.filled*v.Dimension < len(v.chunks[last]) {
		v.chunks[last] = slices.Clone(v.chunks[last][:v.filled*v.Dimension])
	}
	v.chunks, v.filled = append(v.chunks, chunk), 0
	for range len(chunk) / v.Dimension {
		v.place()
	}
}

// Encode writes the vectors.
func (v *Vectors) Encode(w *wire.Writer) {
	w.Uint(uint64(v.Len()))
	for node := range uint32(v.Len()) {
		wire.WriteRaw(w, v.At(node))
	}
}

// Decode reads what Encode wrote.
func Decode(r *wire.Reader, metric vector.Metric, dimension int) (*Vectors, error) {
	const maxSquaredNorm = 2e36 // a norm of 1e18, with room for rounding
	v := New(metric, dimension)
	for left := r.Count(4 * dimension); left > 0 && r.Err() == nil; left-- {
		row := v.push(left)
		wire.ReadRaw(r, row)
		if square := float64(kernel.Dot(row, row)); math.IsNaN(square) || square > maxSquaredNorm {
			r.Fail("vector %d is not finite or is too long", v.Len()-1)
		}
	}
	return v, r.Err()
}

// Normalize scales values to unit length, unless all are zero. It works in
// float64, where the square of no float32 underflows.
func Normalize(values []float32) {
	var square float64
	for _, x := range values {
		square += float64(x) * float64(x)
	}
	if square == 0 {
		return
	}
	scale := 1 / math.Sqrt(square)
	for i, x := range values {
		values[i] = float32(float64(x) * scale)
	}
}
