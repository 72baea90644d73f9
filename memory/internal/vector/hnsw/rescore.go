package hnsw

import (
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

// rescore ranks exactly the nodes of the beam that may be among the best k. It narrows them down
// by all 8 bits first, since a node's floats are eight times the size of its fine row.
func (w *walker) rescore(p *probe, k int) []vector.Hit {
	if p.precision == coarse {
		w.keepContenders(p, k)
		p.precision = fine
		for part := range slices.Chunk(w.beam.items, batch) {
			copy(part, w.remeasure(p, part))
		}
		slices.Sort(w.beam.items)
	}
	w.keepContenders(p, k)
	return w.rescoreAll(p, k)
}

// keepContenders drops from the beam the nodes that are too far to be among the best k.
func (w *walker) keepContenders(p *probe, k int) {
	g, items := w.graph, w.beam.items
	cutoff := items[k-1].distance() + g.errorBound(p, items[k-1])
	rest := slices.DeleteFunc(items[k:], func(c candidate) bool { return c.distance()-g.errorBound(p, c) > cutoff })
	w.beam.items = items[:k+len(rest)]
}

// rescoreAll ranks the whole beam exactly. It does not use errorBound, which assumes independent
// rounding errors. In vectors of whole numbers they can add up instead.
func (w *walker) rescoreAll(p *probe, k int) []vector.Hit {
	hits := make([]vector.Hit, len(w.beam.items))
	for i, c := range w.beam.items {
		hits[i].Node = c.node()
		// Asking for the start of every vector at once overlaps their misses in the TLB.
		kernel.Prefetch(&w.graph.vectors.At(c.node())[0], 256)
	}
	return w.graph.vectors.Rank(p.query, hits, k)
}
