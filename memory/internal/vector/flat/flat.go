// Package flat is the index that always scans. Its answers are exact, and it
// holds nothing but the vectors.
package flat

import (
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

type index struct {
	vectors atomic.Pointer[store.Vectors]
	removed bitset.Set
}

// New returns an empty index.
func New(metric vector.Metric, dimension int) vector.Index { return over(store.New(metric, dimension)) }

// Decode reads what Encode wrote.
func Decode(r *wire.Reader, metric vector.Metric, dimension int) (vector.Index, error) {
	vectors, err := store.Decode(r, metric, dimension)
	if err != nil {
		return nil, err
	}
	return over(vectors), nil
}

// Map returns the index that WriteMapped wrote.
func Map(r *mapped.Reader, metric vector.Metric, dimension int) vector.Frozen {
	return over(store.Map(r, metric, dimension))
}

// Vectors returns the stored form of each vector of a flat index. They must not be changed.
func Vectors(x vector.Index) [][]float32 {
	vectors := x.(*index).vectors.Load()
	all := make([][]float32, vectors.Len())
	for node := range all {
		all[node] = vectors.At(uint32(node))
	}
	return all
}

func over(vectors *store.Vectors) *index {
	x := new(index)
	x.vectors.Store(vectors)
	return x
}

func (x *index) Add(vectors [][]float32)                  { x.vectors.Store(x.vectors.Load().Append(vectors)) }
func (x *index) Remove(node uint32)                       { x.removed.Add(node) }
func (x *index) Len() int                                 { return x.vectors.Load().Len() }
func (x *index) Search(s vector.Search) []vector.Hit      { return x.vectors.Load().Scan(s) }
func (x *index) Score(query []float32, hits []vector.Hit) { x.vectors.Load().Score(query, hits) }
func (x *index) Compact() vector.Index                    { return over(x.vectors.Load().Without(x.removed)) }
func (x *index) Encode(w *wire.Writer)                    { x.vectors.Load().Encode(w) }
func (x *index) WriteMapped(w *mapped.Writer)             { x.vectors.Load().WriteMapped(w) }
func (x *index) Thaw() vector.Index                       { return over(x.vectors.Load().Clone()) }
