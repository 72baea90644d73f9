// Package vector says what a vector index is. Its subpackages hold the
// distance kernels and the indexes.
package vector

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Metric is a measure of likeness.
type Metric string

// The metrics. A score is the cosine, the dot product, or 1/(1+distance).
const (
	Cosine    Metric = "cosine"
	Dot       Metric = "dot"
	Euclidean Metric = "euclidean"
)

// Hit is a node and its exact score; higher is better.
type Hit struct {
	Node  uint32
	Score float32
}

// Search describes one search.
type Search struct {
	Vector []float32
	K      int
	// Spare is how many of the K are wanted only as candidates, and so need not widen the search.
	Spare int
	// Ef is the breadth of a graph search; 0 lets the index choose.
	Ef int
	// Exact asks for a scan of every allowed node.
	Exact bool
	// Allow holds the nodes that may be returned. It never names a removed
	// node, and does not change during the search.
	Allow bitset.Set
	// Allowed is the number of bits set in Allow.
	Allowed int
}

// Index finds the nearest vectors. Nodes are numbered from 0 in the order in
// which they were added, and keep their numbers until Compact.
//
// Add, Remove, Compact and Encode are called by one goroutine at a time. Any
// number of calls to the other methods may run beside them.
type Index interface {
	// Add copies vectors in as the next nodes, on all cores.
	Add(vectors [][]float32)
	// Remove marks a node as deleted.
	Remove(node uint32)
	// Len counts the nodes, removed ones included.
	Len() int
	// Search returns min(s.K, s.Allowed) hits, best first, ties by node. It
	// scans instead of walking a graph wherever that is cheaper or needed.
	Search(s Search) []Hit
	// Score sets the Score of each hit to that of its Node against query.
	Score(query []float32, hits []Hit)
	// Compact returns an index of the nodes that were not removed, renumbered
	// in order, which holds no trace of the others. The receiver is unchanged.
	Compact() Index
	// Encode writes an index that has no removed nodes.
	Encode(w *wire.Writer)
}

// Mappable is an Index that can be searched in place, in a mapped file.
type Mappable interface {
	// WriteMapped writes an index that has no removed nodes.
	WriteMapped(w *mapped.Writer)
}

// Frozen is an index in a mapped file. It cannot change.
type Frozen interface {
	Len() int
	// Search is that of Index. s.Allow may hold further nodes, which s.Allowed does not count.
	Search(s Search) []Hit
	Score(query []float32, hits []Hit)
	// Thaw returns a copy on the heap, which does not refer to the file.
	Thaw() Index
}
