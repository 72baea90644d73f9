package pgindex

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

func TestCodesLoseNoNearestVector(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, dimension := range []int{3, 100, 256} {
		vectors := make([][]float32, 640)
		for i := range vectors {
			for range dimension {
				vectors[i] = append(vectors[i], float32(random.NormFloat64()))
			}
			vectors[i][0] *= float32(1 + i%20) // which makes the codes of some coarse
			store.Normalize(vectors[i])
		}
		queries, stored := vectors[:40], vectors[40:]
		s := newSimilarSearch(&Index{encoding: encoding{Shape: search.Shape{Dimension: dimension}}}, queries, 0, 4)
		for seq, vector := range stored {
			s.fetched.add(vector)
			s.fetchedSeqs = append(s.fetchedSeqs, int64(seq))
			if seq%200 == 199 {
				s.compareFetched()
			}
		}
		for i, query := range queries {
			var all []search.Similar
			for seq, vector := range stored {
				all = append(all, search.Similar{Seq: int64(seq), Cosine: float64(kernel.Dot(query, vector))})
			}
			slices.SortStableFunc(all, func(a, b search.Similar) int { return cmp.Compare(b.Cosine, a.Cosine) })
			if !slices.Equal(s.found[i], all[:4]) {
				t.Fatalf("in %d dimensions, query %d finds %v, want %v", dimension, i, s.found[i], all[:4])
			}
		}
	}
}
