package store

import (
	"cmp"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

// Prepare returns query in the form of a stored vector. If that takes a copy, the copy is made in *buffer.
func (v *Vectors) Prepare(query []float32, buffer *[]float32) []float32 {
	if v.Metric != vector.Cosine {
		return query
	}
	*buffer = append((*buffer)[:0], query...)
	Normalize(*buffer)
	return *buffer
}

func (v *Vectors) score(prepared []float32, node uint32) float32 {
	switch row := v.At(node); v.Metric {
	case vector.Euclidean:
		return float32(1 / (1 + math.Sqrt(float64(kernel.SquaredDistance(prepared, row)))))
	case vector.Cosine:
		return max(-1, min(1, kernel.Dot(prepared, row)))
	default:
		return kernel.Dot(prepared, row)
	}
}

// Score implements vector.Index.
func (v *Vectors) Score(query []float32, hits []vector.Hit) {
	v.scoreAll(v.Prepare(query, new([]float32)), hits)
}

func (v *Vectors) scoreAll(prepared []float32, hits []vector.Hit) {
	for i := range hits {
		if i+1 < len(hits) {
			kernel.Prefetch(&v.At(hits[i+1].Node)[0], min(4*v.Dimension, 2048))
		}
		hits[i].Score = v.score(prepared, hits[i].Node)
	}
}

// Rank scores hits against a prepared query and returns the best k, in order.
func (v *Vectors) Rank(prepared []float32, hits []vector.Hit, k int) []vector.Hit {
	v.scoreAll(prepared, hits)
	return Best(hits, k)
}

// Scan answers a search exactly, by scoring every allowed node.
func (v *Vectors) Scan(s vector.Search) []vector.Hit {
	k := min(s.K, s.Allowed)
	if k <= 0 {
		return nil
	}
	prepared := v.Prepare(s.Vector, new([]float32))
	hits := make([]vector.Hit, 0, min(2*k+16, s.Allowed+1))
	floor := float32(math.Inf(-1))
	for node := range s.Allow.Below(v.Len()) {
		// Nodes come in order, so one that only equals the floor loses the tie.
		if score := v.score(prepared, node); score > floor {
			hits = append(hits, vector.Hit{Node: node, Score: score})
			if len(hits) == cap(hits) {
				hits = Best(hits, k)
				floor = hits[k-1].Score
			}
		}
	}
	return Best(hits, k)
}

// Best sorts hits, best first and ties by node, and returns the first k.
func Best(hits []vector.Hit, k int) []vector.Hit {
	slices.SortFunc(hits, func(a, b vector.Hit) int {
		return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Node, b.Node))
	})
	return hits[:min(k, len(hits))]
}
