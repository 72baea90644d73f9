package hnsw

import (
	"cmp"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
)

// compaction carries the live nodes of one graph over to another.
type compaction struct {
	old     *graph
	next    builder
	live    bitset.Set
	numbers []uint32 // each live node's number in next
}

// without returns a graph of the nodes that are not in removed.
func (g *graph) without(removed bitset.Set) *graph {
	vectors := g.vectors.Without(removed)
	// Repair walks through the removed nodes. When they are most of the graph, inserting the rest is cheaper.
	if vectors.Len() < minGraph || vectors.Len() < g.size()/3 || g.size() == 0 {
		next := newGraph(vectors).extend(vectors)
		next.insertFrom(0)
		return next
	}
	c := &compaction{old: g, live: removed.Complement(g.size()), numbers: make([]uint32, g.size())}
	c.next.graph = newGraph(vectors)
	c.next.grow(vectors.Len())
	var number uint32
	for node := range c.live.Below(g.size()) {
		c.numbers[node] = number
		c.next.setLevel(number, g.level(node))
		number++
	}
	c.next.chooseEntry()
	g.inParallel(0, 1024, c.copyNode)
	if vectors.Len() < g.size() {
		g.inParallel(0, 64, c.repair)
	}
	return c.next.graph
}

// copyNode copies a node's code, successor and links to live nodes.
func (c *compaction) copyNode(_ *walker, node uint32) {
	if !c.live.Has(node) {
		return
	}
	number := c.numbers[node]
	copy(c.next.coarse.Row(number), c.old.coarse.Row(node))
	copy(c.next.fine.Row(number), c.old.fine.Row(node))
	successor := c.old.successor(node)
	for !c.live.Has(successor) {
		successor = c.old.successor(successor)
	}
	*c.next.ring.At(number) = c.numbers[successor]
	var buffer [batch]uint32
	for layer := range c.old.level(node) + 1 {
		list := c.next.links(number, layer)[:0]
		for _, to := range c.old.links(node, layer).appendTo(buffer[:0]) {
			if c.live.Has(to) {
				list = append(list, c.numbers[to]+1)
			}
		}
	}
}

// repair finds new neighbours for a node on each layer where it lost some.
func (c *compaction) repair(w *walker, node uint32) {
	if !c.live.Has(node) {
		return
	}
	var buffer [batch]uint32
	for layer := range c.old.level(node) + 1 {
		neighbours := c.old.links(node, layer).appendTo(buffer[:0])
		if lost := slices.DeleteFunc(neighbours, c.live.Has); len(lost) > 0 {
			c.relink(w, node, layer, lost)
		}
	}
}

// relink walks the old graph round a node, through the removed nodes, and
// links it both ways with a diverse choice of the live ones that it meets.
func (c *compaction) relink(w *walker, node uint32, layer int, lost []uint32) {
	p := c.old.probe(node, &w.code)
	r := walkOptions{layer: layer, width: degree + 2*len(lost), allow: c.live, budget: 32 * buildWidth}
	w.start(&p, node)
	w.walk(&p, &r)
	candidates := slices.DeleteFunc(w.beam.items, func(c candidate) bool { return c.node() == node })
	// A lost link may have been a long one, which no near node replaces. What lay beyond it can.
	var buffer [batch]uint32
	for _, gone := range lost {
		beyond := slices.DeleteFunc(c.old.links(gone, layer).appendTo(buffer[:0]), func(to uint32) bool {
			return to == node || !c.live.Has(to)
		})
		for _, found := range w.measure(&p, beyond) {
			if found.rank() > w.beam.bound.rank() {
				candidates = append(candidates, found)
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.rank(), b.rank()) })
	w.beam.items = candidates
	chosen := w.selectNeighbours(w.chosen[0][:0], candidates, degree)
	w.chosen[0] = chosen

	w.graph = c.next.graph
	for i, found := range chosen {
		chosen[i] = newCandidate(found.distance(), c.numbers[found.node()])
		c.next.link(w, c.numbers[node], chosen[i].node(), layer)
	}
	c.next.linkBack(w, c.numbers[node], layer, chosen)
	w.graph = c.old
}
