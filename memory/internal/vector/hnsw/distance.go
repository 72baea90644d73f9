package hnsw

import (
	"math/bits"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

// probe is a point from which distances are measured: a query or a node.
//
// A distance is the squared Euclidean one, which on unit vectors ranks as the
// cosine does. The dot product is no distance, so under it a query ranks nodes
// by the negated product, while nodes are linked by |a-b|²/(|a||b|), which
// grows with their angle and with the ratio of their norms. A walk can then both
// turn towards the query and climb to longer vectors. Linking by the product
// itself leaves a few long vectors as everyone's only neighbours.
type probe struct {
	header
	code      []int8
	query     []float32 // nil for a node
	node      uint32
	precision precision // the least with which to measure
}

// precision says how much of a node is read to measure a distance.
type precision uint8

const (
	coarse precision = iota // 4 bits of each component
	fine                    // 8 bits
	exact                   // the floats
)

// probe returns a node as a probe, whose code it puts in *buffer.
func (g *graph) probe(node uint32, buffer *[]int8) probe {
	code, row := sized(buffer, g.vectors.Dimension), g.fine.Row(node)
	unpack(code, g.coarse.Row(node), row)
	h := *headerAt(&row[0], len(code))
	h.sum -= float32(codeOffset * g.vectors.Dimension)
	return probe{header: h, code: code, node: node}
}

const (
	// batch is the most nodes that measure takes: a full list of links and one more, rounded up.
	batch = 2*degree + 4
	// lookahead is how many rows are on their way from memory while one is read.
	lookahead = 8
	// maxPrefetch is the most of a row to prefetch in a burst. Past it, the CPU's own prefetcher has caught on.
	maxPrefetch = 1024
)

// products holds the rows of a batch of nodes in one column, and their dot products with a probe's code.
type products struct {
	rows [batch + lookahead]*byte
	dots [batch]int32
}

// compute multiplies code by the rows of the first count nodes, and prefetches up to lookahead
// of the nodes after them. An earlier call has prefetched the first fetched nodes.
func (s *products) compute(code []int8, column *store.Column[byte], nodes []uint32, count, fetched int) {
	column.Verify(nodes[:count])
	rows := s.rows[:min(len(nodes), count+lookahead)]
	for i := range rows {
		rows[i] = column.Peek(nodes[i])
	}
	first := min(lookahead, len(rows))
	if fetched < first {
		kernel.PrefetchRows(rows[fetched:first], min(len(code)/2+headerSize, maxPrefetch))
	}
	kernel.NibbleDots(code, rows[:count], rows[first:], s.dots[:])
}

// measure returns nodes with their distances from p. The result lasts until the next call.
func (w *walker) measure(p *probe, nodes []uint32) []candidate {
	return w.measureFirst(p, nodes, len(nodes), 0)
}

// remeasure is measure for the nodes of candidates.
func (w *walker) remeasure(p *probe, candidates []candidate) []candidate {
	var nodes [batch]uint32
	for i, c := range candidates {
		nodes[i] = c.node()
	}
	return w.measure(p, nodes[:len(candidates)])
}

// measureFirst is measure for the first count of a queue of nodes. It prefetches as products.compute does.
func (w *walker) measureFirst(p *probe, nodes []uint32, count, fetched int) []candidate {
	w.high.compute(p.code, &w.graph.coarse, nodes, count, fetched)
	nodes = nodes[:count]
	unsure := uint64(1)<<count - 1
	if p.precision == coarse {
		unsure = w.estimateCoarsely(p, nodes)
	}
	if unsure != 0 {
		w.refine(p, nodes, unsure)
	}
	return w.measured[:count]
}

// estimateCoarsely measures a batch by its coarse rows. It returns a bit for each node that is too near for that.
func (w *walker) estimateCoarsely(p *probe, nodes []uint32) (unsure uint64) {
	e, width := w.graph.estimator(p), len(p.code)
	trusted := e.coarseLimit()
	for i, node := range nodes {
		h, dot := headerAt(w.high.rows[i], width), w.high.dots[i]
		d := e.squaredDistance(h, dot)
		if d <= trusted*e.squaredSteps(h) {
			unsure |= 1 << (i % 64)
		}
		if e.byDot {
			d = e.dotDistance(h, dot, d)
		}
		w.measured[i] = newCandidate(d, node)
	}
	return unsure
}

// refine measures the nodes of a batch whose bits are set by all 8 bits, or by the floats if they are too near for that.
func (w *walker) refine(p *probe, nodes []uint32, unsure uint64) {
	var buffer [batch]uint32
	chosen := buffer[:0]
	for left := unsure; left != 0; left &= left - 1 {
		chosen = append(chosen, nodes[bits.TrailingZeros64(left)])
	}
	w.low.compute(p.code, &w.graph.fine, chosen, len(chosen), 0)

	e := w.graph.estimator(p)
	trusted := e.fineLimit()
	for i, node := range chosen {
		place := bits.TrailingZeros64(unsure)
		unsure &= unsure - 1
		h, dot := headerAt(w.low.rows[i], len(p.code)), 16*w.high.dots[place]+w.low.dots[i]
		d := e.squaredDistance(h, dot)
		isExact := d < trusted*e.squaredSteps(h) || p.precision == exact
		if isExact {
			d = w.graph.exactDistance(p, node)
		}
		if e.byDot && (p.query == nil || !isExact) {
			d = e.dotDistance(h, dot, d)
		}
		w.measured[place] = newCandidate(d, node)
	}
}

func (g *graph) exactDistance(p *probe, node uint32) float64 {
	from, to := p.query, g.vectors.At(node)
	if from == nil {
		from = g.vectors.At(p.node)
	} else if g.vectors.Metric == vector.Dot {
		return -float64(kernel.Dot(from, to))
	}
	if d := kernel.SquaredDistance(from, to); d > 1e-30 {
		return float64(d)
	}
	// Zero must mean a copy, not that float32 underflowed.
	var d float64
	for i, x := range from {
		d += float64(x-to[i]) * float64(x-to[i])
	}
	return d
}
