package pgindex

import (
	"context"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/passage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Rank returns the best records by a request's vector or by its words, best first. For both, see Source.
func (x *Index) Rank(ctx context.Context, req search.Request) ([]search.Result, error) {
	if x.row.Count == 0 {
		return nil, nil
	}
	chosen, err := x.choose(ctx, req.Scope)
	if err != nil {
		return nil, err
	}
	var results []search.Result
	if req.Words != nil {
		results, err = x.rankByWords(ctx, req, chosen)
	} else {
		req.Vector = x.prepare(req.Vector)
		results, err = x.nearest(ctx, req, chosen, req.Wanted())
	}
	if err != nil {
		return nil, err
	}
	if req.HalfLife > 0 || (req.Words == nil && x.Parts > 0) { // for their ages, and the vectors of their passages
		described, err := x.describe(ctx, req.Vector, question{}, seqsOf(results))
		if err != nil {
			return nil, err
		}
		byPlace := make(map[int64]*search.Result, len(results))
		for i := range results {
			byPlace[results[i].Seq] = &results[i]
		}
		for _, c := range described {
			byPlace[c.Seq].UpdatedAt = c.UpdatedAt
			if req.Words == nil {
				byPlace[c.Seq].Score = c.Nearness
			}
		}
	}
	return req.Finish(results), nil
}

// rankByWords scores on the scale where 1 answers all of the question.
func (x *Index) rankByWords(ctx context.Context, req search.Request, chosen selection) ([]search.Result, error) {
	words, err := x.weigh(ctx, *req.Words)
	if err != nil {
		return nil, err
	}
	x.share = words.Share()
	results, err := x.bestByWords(ctx, req, words, chosen, req.Wanted())
	whole := float64(words.Ideal)
	for _, r := range results {
		whole = max(whole, r.Score)
	}
	for i := range results {
		results[i].Score = float64(float32(results[i].Score / whole))
	}
	return results, err
}

func seqsOf(results []search.Result) []int64 {
	seqs := make([]int64, len(results))
	for i, r := range results {
		seqs[i] = r.Seq
	}
	slices.Sort(seqs)
	return slices.Compact(seqs)
}

// describe reads what the index knows of each record and a request, whose vector may be nil and whose words may be none.
func (x *Index) describe(ctx context.Context, vector []float32, words question, seqs []int64) (candidates []search.Candidate, err error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	var s statement
	distances, bm25 := `NULL::float8[]`, `0`
	if vector != nil {
		distances = `ARRAY(SELECT ` + x.distance(bindVector(&s, vector)) + ` FROM ` + x.allVectors() + ` v WHERE v.index_id = e.index_id AND v.seq = e.seq ORDER BY v.part)`
	}
	if len(words.held) > 0 {
		bm25 = `coalesce((SELECT max(` + x.bm25(&s, words) + `) FROM scrubjay.passages p WHERE p.index_id = e.index_id AND p.seq = e.seq), 0)`
	}
	if x.nearness == nil {
		x.nearness = make(map[int64][]float64, len(seqs))
	}
	err = x.run(ctx, s.done(`SELECT e.seq, e.first_seq, e.updated_at, `+occurredAt+`, coalesce(e.thread, 0), e.coverage, e.profile, `+distances+`, `+bm25+
		`::float8 FROM scrubjay.entries e WHERE e.index_id = `+s.bind(x.ID)+` AND e.seq = ANY (`+s.bind(seqs)+`)`, func(scan sqldb.Scan) error {
		var (
			c        = search.Candidate{Nearness: math.Inf(-1)}
			profile  []byte
			nearness []float64
		)
		err := scan(&c.Seq, &c.FirstSeq, &c.UpdatedAt, &c.OccurredAt, &c.Thread, &c.Coverage, &profile, &nearness, &c.BM25)
		for i, distance := range nearness {
			nearness[i] = x.score(distance)
			c.Nearness = max(c.Nearness, nearness[i])
		}
		c.Profile = wire.Values[lexicon.Word](profile[:len(profile)/4*4])
		x.nearness[c.Seq], candidates = nearness, append(candidates, c)
		return err
	}))
	if err == nil && len(candidates) < len(seqs) {
		err = ErrStale
	}
	return candidates, err
}

// BestPassage returns the part of the text of a ranked record that answers req best.
func (x *Index) BestPassage(req search.Request, r search.Result, text string) passage.Span {
	return x.Highlight(req, text, func() search.Evidence { return search.Evidence{Nearness: x.nearness[r.Seq], Share: x.share} })
}
