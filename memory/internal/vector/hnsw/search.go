package hnsw

import (
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

const (
	// visitsPerWidth is about how many nodes an unfiltered walk visits for each place in its beam.
	visitsPerWidth = 8
	// visitCost is how many codes a scan reads in the time that a walk visits one node.
	visitCost = 4
	// defaultStopRatio, a ratio of squared distances, ends a walk early when its results stand out from
	// the nodes round them. Only the hard queries then use all of the default beam.
	defaultStopRatio = 1.24
)

// defaultWidth is the beam for k results when the caller names none. A larger graph needs a wider one.
func defaultWidth(k, size int) int {
	return max(64, int(10*math.Pow(float64(size), 0.25))) + k + k/2
}

// search plans and runs a search. Each way to answer falls back on a slower and surer one.
func (g *graph) search(s vector.Search) []vector.Hit {
	k := min(s.K, s.Allowed)
	// Codes save nothing when most of the nodes would be rescored.
	if s.Exact || g.size() == 0 || k <= 0 || s.Allowed <= 2*k+32 {
		return g.vectors.Scan(s)
	}
	w := g.walker()
	p := w.prepare(s.Vector)
	var hits []vector.Hit
	switch {
	case w.searchGraph(&p, s, k):
		hits = w.rescore(&p, k)
	case w.searchCodes(&p, s, k):
		hits = w.rescoreAll(&p, k)
	default:
		hits = g.vectors.Scan(s)
	}
	w.release()
	return hits
}

func (w *walker) prepare(query []float32) probe {
	vectors := w.graph.vectors
	query = vectors.Prepare(query, &w.query)
	code := sized(&w.code, vectors.Dimension)
	return probe{header: quantize(vectors.Metric, query, code), code: code, query: query}
}

// searchGraph fills the beam by a walk, unless that would cost more than a scan or comes back short.
func (w *walker) searchGraph(p *probe, s vector.Search, k int) bool {
	g := w.graph
	r := walkOptions{width: max(min(s.Ef, g.size()), k), allow: s.Allow, ring: k, budget: s.Allowed / visitCost}
	if s.Ef <= 0 {
		r.width = max(k, defaultWidth(max(k-s.Spare, 0), g.size()))
		if g.vectors.Metric != vector.Dot { // a ratio of dot products means nothing
			r.stopRatio = defaultStopRatio
		}
	}
	// A filter makes a walk go further, though less than in proportion: more of its steps meet nodes already seen.
	rarity := max(1, float64(g.size())/float64(s.Allowed))
	if visitsPerWidth*float64(r.width)*math.Pow(rarity, 0.7) > float64(r.budget) {
		return false
	}
	for {
		w.descend(p, g.entry.Load(), 0, r.width)
		if !w.walk(p, &r) || len(w.beam.items) < k {
			return false
		}
		switch {
		case s.Ef <= 0 && float64(w.passed) > 2*rarity*float64(r.width):
			// The filter excludes most nodes near the query. The results lie far away, where many
			// nodes are at much the same distance, so the beam must be wider and the codes finer.
			r.width *= 4
			p.precision = max(p.precision, fine)
			if 2*len(w.visited) > r.budget {
				return false
			}
		case p.precision < exact && w.codesTooCoarse(p, k):
			p.precision++
		default:
			return true
		}
	}
}

// searchCodes fills the beam by a scan of the codes, unless they are too coarse for this query.
func (w *walker) searchCodes(p *probe, s vector.Search, k int) bool {
	if p.precision == exact {
		return false
	}
	// A scan answers the filters that leave only far nodes. Their distances bunch up, and a few
	// coarse rows err by far more than the rest, so no look at the beam shows that none was missed.
	p.precision = fine
	// Rescoring this many more costs little beside the scan.
	w.beam.reset(2*k + 32 + s.Allowed/256)
	w.scan(p, s.Allow)
	return len(w.beam.items) >= k && !w.codesTooCoarse(p, k)
}

// scan offers the beam every allowed node.
func (w *walker) scan(p *probe, allow bitset.Set) {
	var buffer [batch + lookahead]uint32
	nodes, fetched := buffer[:0], 0
	take := func(count int) {
		for _, c := range w.measureFirst(p, nodes, count, fetched) {
			if c < w.beam.bound {
				w.beam.insert(c)
			}
		}
		nodes = append(nodes[:0], nodes[count:]...)
		fetched = len(nodes)
	}
	for node := range allow.Below(w.graph.size()) {
		nodes = append(nodes, node)
		if len(nodes) == len(buffer) {
			take(batch)
		}
	}
	for len(nodes) > 0 {
		take(min(len(nodes), batch))
	}
}

// codesTooCoarse reports whether the beam's last node is within the codes' error of its results.
// If so, that error may have pushed true results out of the beam.
func (w *walker) codesTooCoarse(p *probe, k int) bool {
	items := w.beam.items
	if len(items) < degree {
		return false
	}
	result, last := items[min(k-1, len(items)/2)], items[len(items)-1]
	bound := w.graph.errorBound(p, result)
	if p.precision == coarse {
		// A narrow beam misses some results whatever the codes, so it is held to less.
		bound *= 0.4 * math.Log(max(2, float64(len(items))/float64(k)))
	}
	return last.distance()-result.distance() < bound
}
