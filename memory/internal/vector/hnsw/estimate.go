package hnsw

import (
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// estimator turns the dot products of a probe's code with other codes into distances.
type estimator struct {
	dimension, step, mean float64
	average               float64 // of the code's components
	squaredSpread         float64
	byDot, isQuery        bool
}

func (g *graph) estimator(p *probe) estimator {
	dimension := float64(g.vectors.Dimension)
	return estimator{
		dimension: dimension, step: float64(p.step), mean: float64(p.mean),
		average: float64(p.sum) / dimension, squaredSpread: float64(p.spread) * float64(p.spread),
		byDot: g.vectors.Metric == vector.Dot, isQuery: p.query != nil,
	}
}

// product returns the dot product of the two vectors, each less its mean.
func (e *estimator) product(h *header, dot int32) float64 {
	return e.step * float64(h.step) * (float64(dot) - e.average*float64(h.sum))
}

func (e *estimator) squaredDistance(h *header, dot int32) float64 {
	spread, shift := float64(h.spread), e.mean-float64(h.mean)
	return e.squaredSpread + spread*spread + e.dimension*shift*shift - 2*e.product(h, dot)
}

// dotDistance returns what stands for a distance under the dot product. See probe.
func (e *estimator) dotDistance(h *header, dot int32, squaredDistance float64) float64 {
	if e.isQuery {
		return -e.product(h, dot) - e.dimension*e.mean*float64(h.mean)
	}
	return squaredDistance / math.Sqrt(e.square()*h.square(e.dimension))
}

// tinySquare keeps squared norms above zero.
const tinySquare = 1e-100

// square returns the probe's squared norm.
func (e *estimator) square() float64 { return e.squaredSpread + e.dimension*e.mean*e.mean + tinySquare }

// square returns the squared norm.
func (h *header) square(dimension float64) float64 {
	return float64(h.spread)*float64(h.spread) + dimension*float64(h.mean)*float64(h.mean) + tinySquare
}

// squaredSteps is the unit of coarseLimit and fineLimit.
func (e *estimator) squaredSteps(h *header) float64 {
	return e.step*e.step + float64(h.step)*float64(h.step)
}

// coarseLimit returns the squared distance beyond which a coarse row's noise is within about 2 % of it.
func (e *estimator) coarseLimit() float64 { return max(e.dimension, 600) }

// fineLimit is coarseLimit for all 8 bits. Their steps are not scaled, so rounding
// also adds dimension*step²/12 to a squared distance for each code.
func (e *estimator) fineLimit() float64 { return max(4*e.dimension, 1300) }

// errorBound returns about four standard deviations of the error in c's distance
// from a query, or three if the distance came from a coarse row.
func (g *graph) errorBound(p *probe, c candidate) float64 {
	e, h := g.estimator(p), headerAt(g.coarse.At(c.node()), len(p.code))
	deviations, bias := 3.0, 0.0
	if p.precision > coarse || !e.byDot && c.distance() <= e.coarseLimit()*e.squaredSteps(h) {
		h = headerAt(g.fine.At(c.node()), len(p.code))
		deviations, bias = 4, e.dimension
	}
	ours, theirs := e.step*e.step/12, float64(h.step)*float64(h.step)/12
	if e.byDot {
		return deviations * math.Sqrt(ours*h.square(e.dimension)+theirs*e.square())
	}
	return 2*deviations*math.Sqrt(c.distance()*(ours+theirs)) + bias*theirs
}
