// Package hnsw is a hierarchical navigable small world index, after Malkov and
// Yashunin (arXiv:1603.09320). Searches take no lock, and their scores are exact.
//
// It departs from the paper in three ways:
//
//   - Distances come from 8-bit codes. A code depends on its own vector alone,
//     so there is nothing to train and nothing for later data to drift from.
//     A walk reads four of the eight bits. Where those are too coarse to tell
//     nodes apart it reads the other four, and after that the floats.
//   - Beside its links each node has a successor, and the successors form one
//     ring that pruning never touches, so no node can become unreachable.
//     Exact copies of a vector are reached only by the ring, so they do not
//     fill other nodes' lists of links.
//   - A removed node stays in the graph as a waypoint, until Compact drops it
//     and repairs the nodes that linked to it.
//
// The graph depends on how goroutines were scheduled while it was built, so two
// builds of the same vectors may differ in the neighbours that they miss.
package hnsw

import (
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

// minGraph is the number of nodes from which an index has codes and links.
// A smaller one is scanned, and costs no more than its vectors.
const minGraph = 512

type index struct {
	graph   atomic.Pointer[graph]
	removed bitset.Set
}

// New returns an empty index.
func New(metric vector.Metric, dimension int) vector.Index {
	return newIndex(newGraph(store.New(metric, dimension)))
}

func newIndex(g *graph) *index {
	x := new(index)
	x.graph.Store(g)
	return x
}

func (x *index) Add(vectors [][]float32) {
	old := x.graph.Load()
	g := old.extend(old.vectors.Append(vectors))
	if old.size() > 0 {
		// Old nodes are about to link to new ones, which searches must be able to follow.
		x.graph.Store(g)
	}
	g.insertFrom(old.size())
	x.graph.Store(g)
}

func (x *index) Remove(node uint32) { x.removed.Add(node) }

func (x *index) Len() int { return x.graph.Load().vectors.Len() }

func (x *index) Search(s vector.Search) []vector.Hit {
	noteSearch()
	return x.graph.Load().search(s)
}

func (x *index) Score(query []float32, hits []vector.Hit) { x.graph.Load().vectors.Score(query, hits) }

func (x *index) Compact() vector.Index { return newIndex(x.graph.Load().without(x.removed)) }
