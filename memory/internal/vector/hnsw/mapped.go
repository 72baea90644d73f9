package hnsw

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

// codeVersion changes whenever a vector would get another code. A file with other codes is refused, and so rebuilt.
const codeVersion = 2

// WriteMapped writes the vectors and each column as they lie in memory, codes included.
func (x *index) WriteMapped(w *mapped.Writer) {
	g := x.graph.Load()
	w.Uint(codeVersion)
	w.Uint(uint64(g.entry.Load()))
	g.vectors.WriteMapped(w)
	g.coarse.WriteMapped(w)
	g.fine.WriteMapped(w)
	for _, column := range g.linkColumns() {
		column.WriteMapped(w)
	}
}

func (g *graph) linkColumns() []*store.Column[uint32] {
	return []*store.Column[uint32]{&g.base, &g.upper, &g.upperRows, &g.ring}
}

// Map returns the index that WriteMapped wrote.
func Map(r *mapped.Reader, metric vector.Metric, dimension int) vector.Frozen {
	if version := r.Uint(); version != codeVersion {
		r.Fail("its codes have version %d, and this scrubjay has version %d", version, codeVersion)
	}
	entry := r.Uint()
	g := newGraph(store.Map(r, metric, dimension))
	g.entry.Store(uint32(entry))
	g.coarse.Map(r)
	g.fine.Map(r)
	for _, column := range g.linkColumns() {
		column.Map(r)
	}
	if size := g.size(); size != 0 && size != g.vectors.Len() || g.coarse.Len() != size || g.fine.Len() != size || g.base.Len() != size || g.ring.Len() != size {
		r.Fail("the graph does not fit its %d vectors", g.vectors.Len())
	}
	return newIndex(g)
}

// Thaw implements vector.Frozen.
func (x *index) Thaw() vector.Index {
	g := x.graph.Load()
	out := &graph{
		vectors: g.vectors.Clone(), coarse: g.coarse.Clone(), fine: g.fine.Clone(),
		base: g.base.Clone(), upper: g.upper.Clone(), upperRows: g.upperRows.Clone(), ring: g.ring.Clone(),
	}
	out.entry.Store(g.entry.Load())
	return newIndex(out)
}
