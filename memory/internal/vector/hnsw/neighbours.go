package hnsw

import "slices"

// minDegree is the fewest links that a node is left with. Without it, a vector at the
// centre of the data would dominate all others, and be every node's only link.
const minDegree = 8

// selectNeighbours is the paper's heuristic for choosing a node's neighbours. It goes through
// candidates from the nearest, and appends up to limit of them to chosen, which starts empty.
// It skips one that is nearer to a chosen neighbour than to the node. Of the node's copies it takes one.
func (w *walker) selectNeighbours(chosen, candidates []candidate, limit int) []candidate {
	for len(candidates) > 0 && candidates[0].isCopy() {
		chosen, candidates = append(chosen[:0], candidates[0]), candidates[1:]
	}
	w.open = append(w.open[:0], candidates...)
	for open := w.open; len(open) > 0; {
		chosen = append(chosen, open[0])
		if len(chosen) == limit {
			return chosen
		}
		open = w.dropDominated(open[0].node(), open[1:])
	}
	for _, c := range candidates {
		if len(chosen) >= minDegree {
			break
		}
		// One at the same distance as a chosen node is that node or, most likely, a copy of it.
		if !slices.ContainsFunc(chosen, func(other candidate) bool { return other.rank() == c.rank() }) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}

// dropDominated removes the candidates that are nearer to rival than to the node that they were measured from.
func (w *walker) dropDominated(rival uint32, candidates []candidate) []candidate {
	if len(candidates) == 0 {
		return nil
	}
	p := w.graph.probe(rival, &w.otherCode)
	kept := 0
	for part := range slices.Chunk(candidates, batch) {
		for i, fromRival := range w.remeasure(&p, part) {
			c := part[i]
			candidates[kept] = c
			if fromRival.rank() >= c.rank() {
				kept++
			}
		}
	}
	return candidates[:kept]
}
