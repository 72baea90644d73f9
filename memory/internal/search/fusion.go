package search

import (
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// Fuse turns each candidate's Score, which is that of its nearest vector or -Inf,
// into one of both signals. Each is on a fixed scale from 0 to 1, not stretched to
// the best hit, so an unrelated question scores low and a weak signal cannot outvote a strong one.
func (s Shape) Fuse(req Request, candidates []Result, identifiers float32) {
	likeness := s.likeness(candidates)
	for i := range candidates {
		r := &candidates[i]
		// Meaning has an equal say, less so far as the embedder could not read either
		// text, and so far as the question is identifiers: to it, ERR_41 is ERR_42.
		say := float64(min(req.Coverage, r.Coverage) * (1 - identifiers))
		meaning := 0.0
		if !math.IsInf(r.Score, -1) {
			meaning = likeness(r.Score)
		}
		r.Score = (say*meaning + r.Words) / (say + 1)
	}
}

// likeness returns the mapping from the vector index's scores to the scale of cosines.
func (s Shape) likeness(candidates []Result) func(score float64) float64 {
	if s.Embedded || s.Metric == vector.Cosine {
		return s.Cosine
	}
	// Dot products and distances of callers' vectors have no scale of their own.
	low, high := math.Inf(1), math.Inf(-1)
	for _, r := range candidates {
		if !math.IsInf(r.Score, -1) {
			low, high = min(low, r.Score), max(high, r.Score)
		}
	}
	return func(score float64) float64 {
		if high == low {
			return 1
		}
		return (score - low) / (high - low)
	}
}

// Cosine returns the cosine of two unit vectors, given their score.
func (s Shape) Cosine(score float64) float64 {
	if s.Metric != vector.Euclidean {
		return score
	}
	distance := 1/score - 1
	return 1 - distance*distance/2
}
