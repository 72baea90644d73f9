package hnsw

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

const (
	// degree is the paper's M: the links of a node on each upper layer, and half of those on layer 0.
	degree    = 16
	levelBits = 3
	maxLevel  = 1<<levelBits - 1
)

// graph is the index at one size. Its columns are shared with the graphs
// before and after it, so links may lead to nodes past its size.
type graph struct {
	vectors   *store.Vectors
	coarse    store.Column[byte]   // the high bits of each node's code
	fine      store.Column[byte]   // the low bits
	base      store.Column[uint32] // each node's links on layer 0
	upper     store.Column[uint32] // links on the layers above
	upperRows store.Column[uint32] // each node's first row in upper, then its level in the low bits
	ring      store.Column[uint32] // each node's successor
	entry     atomic.Uint32        // a node of the highest level
}

func newGraph(vectors *store.Vectors) *graph {
	return &graph{
		vectors:   vectors,
		coarse:    store.NewColumn[byte](codeSize(vectors.Dimension)),
		fine:      store.NewColumn[byte](codeSize(vectors.Dimension)),
		base:      store.NewColumn[uint32](2 * degree),
		upper:     store.NewColumn[uint32](degree),
		upperRows: store.NewColumn[uint32](1),
		ring:      store.NewColumn[uint32](1),
	}
}

// size counts the nodes that have codes and links: all, or none in a small index.
func (g *graph) size() int { return g.upperRows.Len() }

// extend returns a graph over vectors, which start with g's own. The new nodes are not yet linked.
func (g *graph) extend(vectors *store.Vectors) *graph {
	next := &graph{vectors: vectors, coarse: g.coarse, fine: g.fine, base: g.base, upper: g.upper, upperRows: g.upperRows, ring: g.ring}
	if g.size() == 0 && vectors.Len() < minGraph {
		return next
	}
	next.entry.Store(g.entry.Load())
	next.grow(vectors.Len() - g.size())
	next.quantizeFrom(g.size())
	for node := uint32(g.size()); int(node) < next.size(); node++ {
		next.setLevel(node, next.drawLevel(node))
		*next.ring.At(node) = node
	}
	return next
}

func (g *graph) grow(n int) {
	g.coarse.Grow(n)
	g.fine.Grow(n)
	g.base.Grow(n)
	g.upperRows.Grow(n)
	g.ring.Grow(n)
}

// drawLevel returns level l or more with probability degree^-l. Node numbers are
// used again after Compact, so the vector seeds the draw too.
func (g *graph) drawLevel(node uint32) int {
	h := headerAt(g.fine.At(node), codeWidth(g.vectors.Dimension))
	var source rand.PCG
	source.Seed(uint64(math.Float32bits(h.mean))<<32|uint64(math.Float32bits(h.spread)), uint64(node))
	return min(bits.TrailingZeros64(source.Uint64())/bits.TrailingZeros(degree), maxLevel)
}

// setLevel gives a node its rows on the upper layers.
func (g *graph) setLevel(node uint32, level int) {
	*g.upperRows.At(node) = uint32(g.upper.Len()<<levelBits | level)
	g.upper.Grow(level)
}

func (g *graph) level(node uint32) int { return int(*g.upperRows.At(node) & maxLevel) }

// chooseEntry picks the entry of a graph that was not built by insertion.
func (g *graph) chooseEntry() {
	for node := range uint32(g.size()) {
		if g.level(node) > g.level(g.entry.Load()) {
			g.entry.Store(node)
		}
	}
}

func (g *graph) successor(node uint32) uint32 { return atomic.LoadUint32(g.ring.At(node)) }

func (g *graph) links(node uint32, layer int) links {
	if layer == 0 {
		return g.base.Row(node)
	}
	return g.upper.Row(*g.upperRows.At(node)>>levelBits + uint32(layer-1))
}

// links is a node's neighbours on one layer, each stored plus one, then zeros.
// Slots are read and written atomically. A reader beside a writer may see a mix
// of the old and the new list, and each node that it sees is on that layer.
type links []uint32

// appendTo appends the neighbours to nodes.
func (l links) appendTo(nodes []uint32) []uint32 {
	for i := range l {
		slot := atomic.LoadUint32(&l[i])
		if slot == 0 {
			break
		}
		nodes = append(nodes, slot-1)
	}
	return nodes
}

func (l links) set(neighbours []candidate) {
	for i := range l {
		var slot uint32
		if i < len(neighbours) {
			slot = neighbours[i].node() + 1
		}
		if atomic.LoadUint32(&l[i]) != slot {
			atomic.StoreUint32(&l[i], slot)
		}
	}
}

// add reports whether node is in the list or there was room for it.
func (l links) add(node uint32) bool {
	for i := range l {
		if slot := atomic.LoadUint32(&l[i]); slot == 0 || slot == node+1 {
			atomic.StoreUint32(&l[i], node+1)
			return true
		}
	}
	return false
}
