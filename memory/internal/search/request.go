package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
)

// Request asks for the best records by words, by a vector, or by both.
type Request struct {
	Scope
	Words  *keyword.Query
	Vector []float32
	// Coverage is the share of the question that Vector stands for.
	Coverage float32
	K        int
	Ef       int
	Exact    bool
	// HalfLife, if set, lowers the score of a record by its age at Now.
	HalfLife, Now int64
}

// Result is a ranked record.
type Result struct {
	Seq   int64
	Score float64
	// UpdatedAt is for Finish. Words, the record's score by words, and the Coverage of its vectors are for Fuse.
	UpdatedAt int64
	Words     float64
	Coverage  float32
	slot      uint32
}

// poolSize is how many candidates each index offers at least, where a second signal may reorder them.
const poolSize = 50

// Pool returns how many candidates each index offers.
func (req Request) Pool() int {
	if req.HalfLife > 0 || (req.Words != nil && req.Vector != nil) {
		return max(2*req.K, poolSize)
	}
	return req.K
}

// Finish charges scored candidates for their age, and returns the best, best first.
func (req Request) Finish(results []Result) []Result {
	for i := 0; i < len(results) && req.HalfLife > 0; i++ {
		r := &results[i]
		faded := 1 - math.Exp2(-float64(max(req.Now-r.UpdatedAt, 0))/float64(req.HalfLife))
		r.Score -= math.Abs(r.Score) * faded / 2 // age costs half at most: an old fact still beats an unrelated one
	}
	Sort(results)
	results = results[:min(len(results), req.K)]
	for i := 0; i < len(results) && req.Words != nil; i++ {
		results[i].Score = max(results[i].Score, 0) // a negative cosine has served to order them
	}
	return results
}

// Sort puts the best first, and of equals the later.
func Sort(results []Result) {
	slices.SortFunc(results, func(a, b Result) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(b.Seq, a.Seq)) })
}
