package search

import (
	"context"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
)

// WithSource runs fn on the view as a Source for a request, which must have Words. The view does not change meanwhile.
func (v *View) WithSource(req Request, fn func(Source) error) error {
	v.mu.RLock()
	defer v.mu.RUnlock()
	s := &viewSource{v: v, req: req, chosen: v.choose(req.Scope)}
	s.words = v.matchWords(*req.Words, s.chosen)
	defer s.words.Release()
	return fn(s)
}

type viewSource struct {
	v      *View
	req    Request
	chosen selection
	words  wordMatch
}

func (s *viewSource) Weights() keyword.Weights { return s.words.Weights() }

func (s *viewSource) Best(_ context.Context, scope Scope, pool int) (seqs []int64, _ error) {
	chosen, words := s.chosen, s.words
	if scope != s.req.Scope {
		chosen = s.v.choose(scope)
		words = s.v.matchWords(*s.req.Words, chosen)
		defer words.Release()
	}
	found := words.best(pool)
	if s.req.Vector != nil {
		found = append(found, s.v.nearest(s.req, chosen, pool)...)
	}
	for _, r := range found {
		seqs = append(seqs, s.v.attributes.At(r.slot).Seq)
	}
	return seqs, nil
}

func (s *viewSource) Describe(_ context.Context, seqs []int64) ([]Candidate, error) {
	v, candidates, slots := s.v, make([]Candidate, len(seqs)), make([]uint32, len(seqs))
	for i, seq := range seqs {
		slot, _ := v.slotOf(seq)
		a := v.attributes.At(slot)
		slots[i], candidates[i] = slot, Candidate{
			Seq: seq, FirstSeq: a.FirstSeq, UpdatedAt: a.UpdatedAt, OccurredAt: a.OccurredAt, Thread: a.Thread,
			Nearness: math.Inf(-1), Coverage: *v.coverage.At(slot), BM25: s.words.raw(slot), Profile: v.profiles.of(slot),
		}
	}
	if s.req.Vector == nil {
		return candidates, nil
	}
	at := 0
	for _, hit := range v.nodeScores(s.req.Vector, slots...) {
		for slots[at] != v.nodes.owner(hit.Node) {
			at++
		}
		candidates[at].Nearness = max(candidates[at].Nearness, float64(hit.Score))
	}
	return candidates, nil
}

func (s *viewSource) Neighbours(_ context.Context, of []Candidate) ([]Neighbours, error) {
	v, all := s.v, make([]Neighbours, len(of))
	for i, c := range of {
		slot, _ := v.slotOf(c.Seq)
		thread := v.threads.of(c.Thread)
		at, _ := slices.BinarySearchFunc(thread, slot, v.compareInThread)
		all[i] = Neighbours{Before: s.nextInThread(thread, at, -1), After: s.nextInThread(thread, at, 1)}
	}
	return all, nil
}

// nextInThread returns the nearest live records on one side of thread[at]. One outside the scope keeps its place, as 0.
func (s *viewSource) nextInThread(thread []uint32, at, step int) (seqs [Reach]int64) {
	for n, next := 0, at+step; n < Reach && next >= 0 && next < len(thread); next += step {
		if !s.v.live.Has(thread[next]) {
			continue
		}
		if s.chosen.slots.Has(thread[next]) {
			seqs[n] = s.v.attributes.At(thread[next]).Seq
		}
		n++
	}
	return seqs
}

func (s *viewSource) List(_ context.Context, l Listing) ([]int64, error) { return s.v.list(l), nil }
