package search

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// Similar is an older record and the cosine between it and a newer one.
type Similar struct {
	Seq    int64
	Cosine float64
}

// MostSimilar returns, for each vector, up to k of the current records most like it as a whole, the nearest
// first, among those created before a change. A nil vector has none.
func (v *View) MostSimilar(vectors [][]float32, before int64, k int) [][]Similar {
	v.mu.RLock()
	defer v.mu.RUnlock()
	// Records created since lie at the end, so only that end is looked through.
	older := selection{slots: append(bitset.Set(nil), v.live...)}
	older.slots.Subtract(v.superseded)
	for slot, _ := v.slotOf(before); int(slot) < v.published; slot++ {
		if v.attributes.At(slot).FirstSeq >= before {
			older.slots.Remove(slot)
		}
	}
	allow, allowed := v.nodes.allowed(older)
	similar := make([][]Similar, len(vectors))
	parallel.Each(len(vectors), func(i int) {
		query := vectors[i]
		if query == nil || allowed == 0 {
			return
		}
		// A near-duplicate or a changed fact is far nearer than most records, so a narrow search finds it.
		for _, hit := range v.vectors.Search(vector.Search{Vector: query, K: k, Ef: 24, Allow: allow, Allowed: allowed}) {
			slot := v.nodes.owner(hit.Node)
			if whole, _ := v.nodes.of(slot); hit.Node == whole {
				similar[i] = append(similar[i], Similar{v.attributes.At(slot).Seq, v.Cosine(float64(hit.Score))})
			}
		}
	})
	return similar
}
