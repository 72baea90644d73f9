package hnsw

import (
	"slices"
	"sync"
	"sync/atomic"
)

// buildWidth is the paper's efConstruction.
const buildWidth = 128

// builder links nodes from several goroutines.
type builder struct {
	*graph
	entryLock sync.Mutex      // held while inserting a node that may become the entry
	locks     [128]sync.Mutex // by node, for writers of its links and successor; never two at once
	// latest is the node last linked on each layer, plus one. An insert also starts from it.
	// Records often come a topic at a time. A new topic has no node on the upper layers yet,
	// so without this its nodes would not find one another.
	latest [maxLevel + 1]atomic.Uint32
}

func (b *builder) lock(node uint32) *sync.Mutex {
	m := &b.locks[node%uint32(len(b.locks))]
	m.Lock()
	return m
}

// insertFrom links the nodes from first on. Node 0 starts as the entry, on a ring of its own.
func (g *graph) insertFrom(first int) {
	if g.size() <= first {
		return
	}
	b := &builder{graph: g}
	for node := max(first-4*degree, 0); node < first; node++ {
		for layer := range g.level(uint32(node)) + 1 {
			b.latest[layer].Store(uint32(node) + 1)
		}
	}
	g.inParallel(max(first, 1), 1, b.insert)
}

func (b *builder) insert(w *walker, node uint32) {
	level, entry := b.level(node), b.entry.Load()
	if level > b.level(entry) {
		b.entryLock.Lock()
		defer b.entryLock.Unlock()
		entry = b.entry.Load()
	}
	p, top := b.probe(node, &w.code), min(level, b.level(entry))
	w.descend(&p, entry, top, buildWidth)
	for layer := top; layer >= 0; layer-- {
		if latest := b.latest[layer].Load(); latest > 0 {
			w.addStart(&p, latest-1)
		}
		w.walk(&p, &walkOptions{layer: layer, width: buildWidth})
		w.chosen[layer] = w.selectNeighbours(w.chosen[layer][:0], w.beam.items, degree)
		b.links(node, layer).set(w.chosen[layer])
	}
	// Only now can others find the node, and on no layer before those below it.
	b.joinRing(w, node)
	for layer := 0; layer <= top; layer++ {
		if b.linkBack(w, node, layer, w.chosen[layer]) {
			b.latest[layer].Store(node + 1)
		}
	}
	if level > top {
		b.entry.Store(node)
	}
}

// joinRing puts a node on the ring, after the nearest node of the beam where that separates no copies.
func (b *builder) joinRing(w *walker, node uint32) {
	for _, c := range w.beam.items {
		if b.splice(w, node, c.node(), c.isCopy()) {
			return
		}
	}
	// Each node of the beam is followed by a copy. Insert after the last copy of the nearest.
	// If the whole ring is copies, stop after one round.
	first := w.beam.items[0].node()
	for after := first; !b.splice(w, node, after, b.successor(after) == first); {
		after = b.successor(after)
	}
}

// splice puts node after another on the ring. Unless forced, it refuses to
// part two copies, since a search finds each only by way of the one before.
func (b *builder) splice(w *walker, node, after uint32, force bool) bool {
	defer b.lock(after).Unlock()
	p, successor := b.probe(after, &w.otherCode), b.successor(after)
	if !force && w.measure(&p, []uint32{successor})[0].isCopy() {
		return false
	}
	atomic.StoreUint32(b.ring.At(node), successor)
	atomic.StoreUint32(b.ring.At(after), node)
	return true
}

// linkBack links a node's neighbours to it, and reports whether it did. It does not
// if the nearest is a copy of the node, since the links to that copy serve both.
func (b *builder) linkBack(w *walker, node uint32, layer int, neighbours []candidate) bool {
	if len(neighbours) > 0 && neighbours[0].isCopy() {
		return false
	}
	for _, c := range neighbours {
		b.link(w, c.node(), node, layer)
	}
	return true
}

// link adds one link, and prunes the list if that overfills it.
func (b *builder) link(w *walker, from, to uint32, layer int) {
	defer b.lock(from).Unlock()
	list := b.links(from, layer)
	if list.add(to) {
		return
	}
	var (
		nodes        [batch]uint32
		sorted, kept [batch]candidate
	)
	p, all := b.probe(from, &w.otherCode), append(list.appendTo(nodes[:0]), to)
	candidates := append(sorted[:0], w.measure(&p, all)...)
	slices.Sort(candidates)
	list.set(w.selectNeighbours(kept[:0], candidates, len(list)))
}
