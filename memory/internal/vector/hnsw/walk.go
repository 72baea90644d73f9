package hnsw

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

// walker is one goroutine's working memory. All indexes share a pool of them.
type walker struct {
	graph    *graph
	beam     beam
	excluded queue      // nodes that the filter excludes, but that the walk may pass through
	passed   int        // how many of those the last walk passed through
	seen     bitset.Set // empty between walks
	visited  []uint32   // the members of seen

	high, low products // of the coarse and the fine rows
	measured  [batch]candidate

	query     []float32
	code      []int8      // of the query, or of the node that is being linked
	otherCode []int8      // of any other node, briefly
	open      []candidate // those that selectNeighbours has yet to choose or drop
	chosen    [maxLevel + 1][]candidate
}

var walkers = sync.Pool{New: func() any { return new(walker) }}

func (g *graph) walker() *walker {
	w := walkers.Get().(*walker)
	w.graph = g
	if words := g.size()/64 + 1; len(w.seen) < words {
		w.seen = make(bitset.Set, words+words/4)
	}
	return w
}

func (w *walker) release() {
	w.graph, w.high, w.low = nil, products{}, products{}
	walkers.Put(w)
}

// walkOptions describes a walk on one layer.
type walkOptions struct {
	layer, width int
	// allow holds the nodes that may enter the beam; nil allows all.
	allow bitset.Set
	// On layer 0 the ring is followed from this many of the nearest nodes, and from
	// those not allowed. Following it from all would let copies fill the beam.
	ring int
	// budget is the most nodes to visit; 0 sets no limit.
	budget int
	// If stopRatio is set, the walk ends once every node left to expand is that many times as far as the last result.
	stopRatio float64
}

// start leaves one node in the beam, for walk to set out from.
func (w *walker) start(p *probe, node uint32) {
	w.beam.items = w.beam.items[:0]
	w.addStart(p, node)
}

// addStart adds a node for walk to set out from.
func (w *walker) addStart(p *probe, node uint32) {
	if !slices.ContainsFunc(w.beam.items, func(c candidate) bool { return c.node() == node }) {
		w.beam.items = append(w.beam.items, w.measure(p, []uint32{node})...)
	}
}

// descend walks from entry through the layers above the given one, on which a walk of the given width follows.
func (w *walker) descend(p *probe, entry uint32, layer, width int) {
	// The paper's beam of 1 too often ends in the wrong one of several tight clusters.
	width = min(1+width/16, 64)
	w.start(p, entry)
	for above := w.graph.level(entry); above > layer; above-- {
		w.walk(p, &walkOptions{layer: above, width: width})
	}
}

// walk sets out from the nodes in the beam, and leaves there the nearest to p
// that it finds. It reports whether it ended within its budget.
func (w *walker) walk(p *probe, r *walkOptions) bool {
	origins := w.beam.items
	w.beam.reset(r.width)
	w.excluded, w.visited, w.passed = w.excluded[:0], w.visited[:0], 0
	// The beam grows by at most one for each origin, so each is read before its place is written.
	for _, c := range origins {
		w.visit(c.node())
		w.offer(c&^expanded, r)
	}
	within := w.explore(p, r)
	for _, node := range w.visited {
		w.seen[node/64] = 0
	}
	return within
}

// explore expands nodes until none is worth it, and reports whether that came within the budget.
//
// A walk spends most of its time waiting for memory. So the last few nodes visited are left
// to be measured after the next expansion, by when their rows have arrived.
func (w *walker) explore(p *probe, r *walkOptions) bool {
	done, fetched := len(w.visited), 0
	for r.budget == 0 || len(w.visited) <= r.budget {
		for len(w.visited)-done <= lookahead+lookahead/2 {
			node, ring, ok := w.next(r)
			if !ok {
				break
			}
			w.expand(node, r.layer, ring)
		}
		waiting := w.visited[done:]
		count := len(waiting)
		if count == 0 {
			return true
		}
		if count > lookahead {
			count = min(count-lookahead, batch)
		}
		for _, c := range w.measureFirst(p, waiting, count, fetched) {
			if c < w.beam.bound {
				w.offer(c, r)
			}
		}
		done += count
		fetched = min(len(waiting)-count, lookahead)
	}
	return false
}

func (w *walker) offer(c candidate, r *walkOptions) {
	switch {
	case c >= w.beam.bound:
	case r.allow == nil || r.allow.Has(c.node()):
		w.beam.insert(c)
	default:
		w.excluded.push(c)
	}
}

// next takes the nearest node that is worth expanding, and says whether to follow the ring from it.
func (w *walker) next(r *walkOptions) (node uint32, ring, ok bool) {
	c := w.beam.peek()
	if len(w.excluded) > 0 && w.excluded[0] < min(c, w.beam.bound) {
		w.passed++
		return w.excluded.pop().node(), r.layer == 0, true
	}
	at := w.beam.cursor
	if c == noCandidate || r.stopRatio > 0 && at >= 2*r.ring+degree && c.distance() > r.stopRatio*w.beam.items[r.ring-1].distance() {
		return 0, false, false
	}
	w.beam.items[at] |= expanded
	if following := w.beam.peek(); following != noCandidate && r.layer == 0 {
		kernel.Prefetch(w.graph.base.Peek(following.node()), 4*2*degree)
		if w.beam.cursor < r.ring {
			kernel.Prefetch(w.graph.ring.Peek(following.node()), 4)
		}
	}
	return c.node(), at < r.ring, true
}

// expand visits the neighbours of a node that are new.
func (w *walker) expand(node uint32, layer int, ring bool) {
	g, first := w.graph, len(w.visited)
	size := uint32(g.size())
	w.visited = slices.Grow(w.visited, batch)
	fresh := markUnseen(g.links(node, layer), size, w.seen, (*[2 * degree]uint32)(w.visited[first:first+2*degree]))
	w.visited = w.visited[:first+fresh]
	if ring {
		if to := g.successor(node); to < size && !w.seen.Has(to) {
			w.visit(to)
		}
	}
}

// markUnseen adds the neighbours below size to seen. It puts those that were not there in fresh, and counts them.
// Inlined, its loop would run out of registers.
//
//go:noinline
func markUnseen(list links, size uint32, seen bitset.Set, fresh *[2 * degree]uint32) int {
	var n uint64
	for i := range list {
		to := atomic.LoadUint32(&list[i]) - 1
		if to >= size {
			if to == math.MaxUint32 { // an empty slot, as are the rest
				break
			}
			continue
		}
		word := seen[to/64]
		seen[to/64] = word | 1<<(to%64)
		fresh[n%(2*degree)] = to
		n += ^word >> (to % 64) & 1
	}
	return int(n)
}

func (w *walker) visit(node uint32) {
	w.seen.Put(node)
	w.visited = append(w.visited, node)
}
