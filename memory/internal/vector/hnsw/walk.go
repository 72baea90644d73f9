package hnsw

import (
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

	rows     [batch]*int8
	dots     [batch]int32
	measured [batch]candidate

	query  []float32
	code   []int8
	chosen [maxLevel + 1][]candidate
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
	w.graph, w.rows = nil, [batch]*int8{}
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
	width = min(1+width/8, 64)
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
	within := true
	for within {
		node, ring, ok := w.next(r)
		if !ok {
			break
		}
		for _, c := range w.measure(p, w.expand(node, r.layer, ring)) {
			if c < w.beam.bound {
				w.offer(c, r)
			}
		}
		within = r.budget == 0 || len(w.visited) <= r.budget
	}
	for _, node := range w.visited {
		w.seen[node/64] = 0
	}
	return within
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
	}
	return c.node(), at < r.ring, true
}

// expand visits the neighbours of a node, and returns those that are new.
func (w *walker) expand(node uint32, layer int, ring bool) []uint32 {
	g, first := w.graph, len(w.visited)
	list, size, seen := g.links(node, layer), uint32(g.size()), w.seen
	fresh, n := slices.Grow(w.visited, batch)[:first+batch], first
	for i := range list {
		// An empty slot wraps round, and so is past the size too.
		if to := atomic.LoadUint32(&list[i]) - 1; to < size {
			word := seen[to/64]
			seen[to/64] = word | 1<<(to%64)
			fresh[n] = to
			n += int(^word >> (to % 64) & 1)
		}
	}
	w.visited = fresh[:n]
	if ring {
		if to := g.successor(node); to < size && !seen.Has(to) {
			w.visit(to)
		}
	}
	w.prefetch(w.visited[first:])
	return w.visited[first:]
}

func (w *walker) visit(node uint32) {
	w.seen.Put(node)
	w.visited = append(w.visited, node)
}

func (w *walker) prefetch(nodes []uint32) {
	// Past this much of a code, the CPU's own prefetcher has caught on.
	size := min(codeWidth(w.graph.vectors.Dimension)+headerSize, 1024)
	for _, node := range nodes {
		kernel.Prefetch(w.graph.codes.Peek(node), size)
	}
}
