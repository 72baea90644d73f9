package hnsw

import (
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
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
	code  []int8
	query []float32 // nil for a node
	node  uint32
	exact bool // use the floats for every distance
}

func (g *graph) probe(node uint32) probe {
	row := g.codes.Row(node)
	width := len(row) - headerSize
	return probe{header: *headerAt(&row[0], width), code: row[:width], node: node}
}

// batch is the most nodes that measure takes: a full list of links and one more, rounded up.
const batch = 2*degree + 4

// measure returns nodes with their distances from p. The result lasts until the next call.
func (w *walker) measure(p *probe, nodes []uint32) []candidate {
	g, out := w.graph, w.measured[:len(nodes)]
	rows, dots := w.rows[:len(nodes)], w.dots[:len(nodes)]
	g.codes.Verify(nodes)
	for i, node := range nodes {
		rows[i] = g.codes.Peek(node)
	}
	kernel.Dots(p.code, rows, dots)

	dimension := float64(g.vectors.Dimension)
	step, mean, spread := float64(p.step), float64(p.mean), float64(p.spread)
	average := float64(p.sum) / dimension
	// Rounding adds dimension*step²/12 to a squared distance for each code, and
	// noise that matters more with few dimensions. Beyond this many squared
	// steps, both are within about 2 % of the distance.
	trusted := max(4*dimension, 1300)
	byDot := g.vectors.Metric == vector.Dot
	for i, node := range nodes {
		h := headerAt(rows[i], len(p.code))
		hStep, hMean, hSpread := float64(h.step), float64(h.mean), float64(h.spread)
		product := step * hStep * (float64(dots[i]) - average*float64(h.sum))
		d := spread*spread + hSpread*hSpread - 2*product + dimension*(mean-hMean)*(mean-hMean)
		switch {
		case d < trusted*(step*step+hStep*hStep) || p.exact:
			d = g.exactDistance(p, node)
		case byDot && p.query != nil:
			d = -product - dimension*mean*hMean
		}
		if byDot && p.query == nil {
			d /= math.Sqrt(p.square(dimension) * h.square(dimension))
		}
		out[i] = newCandidate(d, node)
	}
	return out
}

// square returns the squared norm, kept above zero.
func (h *header) square(dimension float64) float64 {
	return float64(h.spread)*float64(h.spread) + dimension*float64(h.mean)*float64(h.mean) + 1e-100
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

// errorBound returns about four standard deviations of the error in c's distance from a query.
func (g *graph) errorBound(p *probe, c candidate) float64 {
	h := headerAt(g.codes.At(c.node()), len(p.code))
	dimension := float64(g.vectors.Dimension)
	ours, theirs := float64(p.step)*float64(p.step)/12, float64(h.step)*float64(h.step)/12
	if g.vectors.Metric == vector.Dot {
		return 4 * math.Sqrt(ours*h.square(dimension)+theirs*p.square(dimension))
	}
	return 8*math.Sqrt(c.distance()*(ours+theirs)) + dimension*theirs
}
