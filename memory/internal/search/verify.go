package search

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/passage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// Verify reports whether the view holds a record as Stage would have put it.
// Looking the record up by its words costs a search, so that is done only if asked.
func (v *View) Verify(e Entry, byWords bool) error {
	v.mu.RLock()
	defer v.mu.RUnlock()
	slot, ok := v.slotOf(e.Seq)
	spans := passage.Split(e.Text, passage.ForKeywords)
	documents, profile := e.Analyze()
	var fault string
	switch {
	case !ok || !v.live.Has(slot):
		fault = "is missing from"
	case *v.attributes.At(slot) != e.Attributes || !slices.Equal(v.newer[slot], e.Newer):
		fault = "has other times or links in"
	case v.wordParts.size(slot) != len(documents) || !slices.Equal(v.profiles.of(slot), profile) || (byWords && len(spans) > 0 && !v.holdsWords(slot, spans[0].Of(e.Text))):
		fault = "has other words in"
	case v.nodes.size(slot) != len(e.Vectors) || !v.holdsVectors(slot, e.Vectors):
		fault = "has other vectors in"
	default:
		return nil
	}
	return fmt.Errorf("the record written by change %d %s the indexes; collection_reindex rebuilds them", e.Seq, fault)
}

func (v *View) holdsWords(slot uint32, text string) bool {
	q := keyword.Parse(text)
	words := v.matchWords(q, v.everything())
	defer words.Release()
	return q.Empty() || words.raw(slot) > 0
}

// holdsVectors reports whether each stored vector scores against the given one as a vector does against itself.
func (v *View) holdsVectors(slot uint32, vectors [][]float32) bool {
	first, _ := v.nodes.of(slot)
	for i, values := range vectors {
		want := 1.0
		if v.Metric == vector.Dot {
			want = 0
			for _, x := range values {
				want += float64(x) * float64(x)
			}
		}
		hit := []vector.Hit{{Node: first + uint32(i)}}
		v.vectors.Score(values, hit)
		if math.Abs(float64(hit[0].Score)-want) > 1e-3*want+1e-30 {
			return false
		}
	}
	return true
}
