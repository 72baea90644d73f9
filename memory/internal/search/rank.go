package search

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// Rank returns the best records by a request's vector or by its words, best first. For both, see WithSource.
func (v *View) Rank(req Request) []Result {
	v.mu.RLock()
	defer v.mu.RUnlock()
	chosen := v.choose(req.Scope)
	var found []scoredSlot
	if req.Words == nil {
		found = v.nearest(req, chosen, req.Wanted())
	} else {
		words := v.matchWords(*req.Words, chosen)
		defer words.Release()
		found = words.best(req.Wanted())
		words.rescale(found)
	}
	results := make([]Result, len(found))
	for i, r := range found {
		results[i] = Result{Seq: v.attributes.At(r.slot).Seq, Score: r.score, UpdatedAt: v.attributes.At(r.slot).UpdatedAt}
	}
	return req.Finish(results)
}

type scoredSlot struct {
	slot  uint32
	score float64
}

// bestRecords returns the k records that own the best entries of an index.
// One long record can fill top's answer, so it is asked for more until enough records show.
func bestRecords(p *parts, k int, top func(n int) []vector.Hit) []scoredSlot {
	for n := k; ; n *= 4 {
		hits := top(n)
		results := make([]scoredSlot, 0, min(k, len(hits)))
		seen := map[uint32]bool{}
		for _, hit := range hits {
			slot := p.owner(hit.Node)
			if p.uneven {
				if seen[slot] {
					continue
				}
				seen[slot] = true
			}
			results = append(results, scoredSlot{slot, float64(hit.Score)})
			if len(results) == k {
				return results
			}
		}
		if len(hits) < n {
			return results
		}
	}
}

// nearest ranks records by their nearest vector.
func (v *View) nearest(req Request, chosen selection, k int) []scoredSlot {
	allow, allowed := v.nodes.allowed(chosen)
	if allowed == 0 {
		return nil
	}
	spread := max(1, v.nodes.alive/(v.published-v.dead)) // vectors to a record
	return bestRecords(&v.nodes, k, func(n int) []vector.Hit {
		each := min(spread, 4)
		return v.vectors.Search(vector.Search{Vector: req.Vector, K: min(n*each, allowed), Spare: (k - req.K) * each, Ef: req.Ef, Exact: req.Exact, Allow: allow, Allowed: allowed})
	})
}

// nodeScores returns the score of each vector of the records, in order.
func (v *View) nodeScores(query []float32, slots ...uint32) []vector.Hit {
	hits := make([]vector.Hit, 0, len(slots))
	for _, slot := range slots {
		for node, to := v.nodes.of(slot); node < to; node++ {
			hits = append(hits, vector.Hit{Node: node})
		}
	}
	if len(hits) > 0 {
		v.vectors.Score(query, hits)
	}
	return hits
}

// wordMatch is the raw BM25 scores of one question.
type wordMatch struct {
	*keyword.Scores
	parts *parts
}

func (v *View) matchWords(q keyword.Query, chosen selection) wordMatch {
	allow, allowed := v.wordParts.allowed(chosen)
	if allowed == 0 {
		allow = bitset.Set{} // nil would allow all
	}
	return wordMatch{Scores: v.words.Score(q, allow), parts: &v.wordParts}
}

func (m wordMatch) best(k int) []scoredSlot {
	return bestRecords(m.parts, k, func(n int) []vector.Hit {
		top := m.Top(n)
		hits := make([]vector.Hit, len(top))
		for i, hit := range top {
			hits[i] = vector.Hit{Node: hit.Entry, Score: hit.Score}
		}
		return hits
	})
}

// rescale puts the scores that best gave on the scale where 1 answers all of the question.
func (m wordMatch) rescale(best []scoredSlot) {
	if len(best) == 0 {
		return
	}
	whole := max(float64(m.Weights().Ideal), best[0].score)
	for i := range best {
		best[i].score = float64(float32(best[i].score / whole))
	}
}

// raw returns the score of a record's best passage.
func (m wordMatch) raw(slot uint32) (score float64) {
	for entry, to := m.parts.of(slot); entry < to; entry++ {
		score = max(score, float64(m.Of(entry)))
	}
	return score
}
