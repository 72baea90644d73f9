package keyword

import "github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"

// weights looks up each term of q, and also returns the entries that hold each.
func (x *Index) weights(q Query) (Weights, [][2]run) {
	census := Census{Texts: int64(x.texts), Words: int64(x.totalLength), Holders: make([]int64, len(q.terms))}
	runs := make([][2]run, len(q.terms))
	for i, t := range q.terms {
		runs[i] = x.runs(t.term)
		for _, r := range runs[i] {
			census.Holders[i] += int64(x.holders(r))
		}
	}
	return q.Weights(census), runs
}

// holders counts the live entries of a run. Counting here spares the index a list of each entry's terms.
func (x *Index) holders(r run) int {
	count := r.count
	if len(x.removed) > 0 {
		for entry := range r.entries() {
			if x.removed.Has(entry) {
				count--
			}
		}
	}
	return count
}

// Score scores the live entries that hold a term of q and are in allow. A nil
// allow admits all. The result does not refer to the index; Release it after use.
func (x *Index) Score(q Query, allow bitset.Set) *Scores {
	s := newScores(x.Len())
	w, runs := x.weights(q)
	s.weights = w
	for i, t := range w.Terms {
		if t.Holders > 0 {
			for _, r := range runs[i] {
				x.accumulate(s, r, t, &w, allow)
			}
		}
	}
	return s
}

func (x *Index) accumulate(s *Scores, r run, t TermWeight, w *Weights, allow bitset.Set) {
	for entry, frequency := range r.entries() {
		if x.removed.Has(entry) || allow != nil && !allow.Has(entry) {
			continue
		}
		if s.scores[entry] == 0 {
			s.matched = append(s.matched, entry)
		}
		f := float32(frequency)
		s.scores[entry] += t.Bonus + t.Ceiling*f/(f+w.Base+min(w.PerWord*float32(r.lengths[entry-r.first]), w.Most))
	}
}

// Weigh returns the Share function of q's Weights. It does not refer to the index.
func (x *Index) Weigh(q Query) func(passage string) float32 {
	w, _ := x.weights(q)
	return w.Share()
}
