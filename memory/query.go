package memory

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/embed"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/passage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

const (
	hybridMode  = "hybrid"
	vectorMode  = "vector"
	keywordMode = "keyword"
)

// Query returns the records most like a text, a vector or both, best first. See docs/search.md.
func (s *Store) Query(ctx context.Context, ref Ref, q Query) (Answer, error) {
	q.Text = strings.TrimSpace(q.Text)
	if err := q.check(); err != nil {
		return Answer{}, err
	}
	f, err := filter.Parse(q.Filter)
	if err != nil {
		return Answer{}, err
	}
	unmade := func() (Answer, error) {
		return Answer{Mode: q.mode(len(q.Vector) > 0 || s.embedders.standard != noEmbedder)}, nil
	}
	return within(ctx, s, ref, reading, unmade, func(v *visit) (Answer, error) {
		req := search.Request{
			Scope: search.Scope{Filter: f, CreatedAfter: micros(q.CreatedAfter), CreatedBefore: micros(q.CreatedBefore), ExpiredBy: v.expiredBy()},
			K:     q.TopK, Ef: q.Ef, Exact: q.Exact, HalfLife: q.RecencyHalfLife.Microseconds(), Now: v.now(),
		}
		answer, err := v.plan(ctx, q, &req)
		if err != nil {
			return Answer{}, err
		}
		err = v.consult(ctx, func(index finder, db sqldb.Querier) (err error) {
			if err := checkPaths(ctx, index, f); err != nil {
				return err
			}
			if answer.Hits, err = v.hits(ctx, db, index, q, req); err != nil || len(answer.Hits) > 0 || answer.Notice != "" {
				return err
			}
			notice, err := unknownPath(ctx, index, f)
			if err == nil {
				answer.Notice = notice
			}
			return err
		})
		return answer, err
	})
}

func (q Query) check() error {
	switch {
	case q.Text == "" && len(q.Vector) == 0:
		return invalid("give query, vector or both; memory_list reads records without a question")
	case q.TopK > maxTopK:
		return fault.New(fault.TooLarge, "top_k is %d; the limit is %d", q.TopK, maxTopK)
	case q.TopK < 1:
		return invalid("top_k must be from 1 to %d", maxTopK)
	case q.Ef < 0 || q.Ef > maxEf:
		return invalid("ef must be from 1 to %d", maxEf)
	case !slices.Contains([]string{"", hybridMode, vectorMode, keywordMode}, q.Mode):
		return invalid("mode must be hybrid, vector or keyword")
	case q.Mode == keywordMode && q.Text == "":
		return invalid("mode keyword needs a query")
	case q.RecencyHalfLife < 0:
		return invalid("recency_half_life_days cannot be negative")
	case q.MinScore != nil && math.IsNaN(*q.MinScore):
		return invalid("min_score must be a number")
	}
	return checkText("query", q.Text, maxText)
}

// mode returns the mode that answers q, given whether there is a vector for it.
func (q Query) mode(hasVector bool) string {
	switch {
	case !hasVector:
		return keywordMode
	case q.Text == "":
		return vectorMode
	}
	return cmp.Or(q.Mode, hybridMode)
}

// plan gives req its words and vector, and says by which mode they rank.
func (v *visit) plan(ctx context.Context, q Query, req *search.Request) (answer Answer, err error) {
	var words keyword.Query
	if q.Text != "" {
		words = keyword.Parse(q.Text)
	}
	switch {
	case q.Mode == keywordMode:
	case len(q.Vector) > 0:
		req.Vector, req.Coverage = q.Vector, 1
		if v.row.Seq > 0 || (v.row.Pinned && v.row.Dimension > 0) { // or else the first write may yet choose the dimension
			err = checkVector("vector", q.Vector, v.row)
		}
	case v.row.Embedder == noEmbedder && q.Mode != "":
		answer.Notice = "this collection has no embedder, so the query was matched by keywords"
	case v.row.Embedder != noEmbedder:
		answer.Notice, err = v.embedQuery(ctx, q, words, req)
	}
	if answer.Mode = q.mode(req.Vector != nil); answer.Mode != vectorMode {
		req.Words = &words
	}
	if v.row.Seq == 0 && len(req.Vector) != v.row.Dimension {
		req.CreatedBefore = -1 // nothing is stored, and nothing stored from now on may meet this vector
	}
	return answer, err
}

// embedQuery gives req the vector of q's text. Where there is none to be had it says why, and keywords answer alone.
func (v *visit) embedQuery(ctx context.Context, q Query, words keyword.Query, req *search.Request) (notice string, err error) {
	// To an average of words, "what is my job" is mostly like every other text with "what", "is" and "my".
	if q.Mode != vectorMode && !words.Empty() && v.embedders.averages(v.row.Embedder) {
		q.Text = words.Gist()
	}
	embeddings, err := v.embedders.embed(ctx, v.row, []string{q.Text}, embed.Query)
	switch {
	case err != nil && (q.Mode == vectorMode || ctx.Err() != nil):
		return "", err
	case err != nil:
		v.warn("a query fell back on keywords", v.row, cmp.Or(errors.Unwrap(err), err))
		return "matched by keywords alone: " + fault.From(err).Message, nil
	case embeddings[0].Vector == nil:
		return "the embedder cannot read this query, so it was matched by keywords", nil
	}
	req.Vector, req.Coverage = embeddings[0].Vector, embeddings[0].Coverage
	return "", nil
}

func (v *visit) hits(ctx context.Context, db sqldb.Querier, index finder, q Query, req search.Request) ([]Hit, error) {
	results, err := index.Rank(ctx, req)
	if err != nil {
		return nil, err
	}
	seqs := make([]int64, 0, len(results))
	for _, result := range results {
		if q.MinScore == nil || result.Score >= *q.MinScore {
			seqs = append(seqs, result.Seq)
		}
	}
	hits := make([]Hit, len(seqs))
	err = v.fetch(ctx, db, seqs, false, func(i int, r *rows.Record, body content) error {
		hits[i] = hitAround(index.BestPassage(req, results[i], body.text), r, body, q.MaxChars)
		hits[i].Score = results[i].Score
		return nil
	})
	return hits, err
}

// excerpt is the least that a hit shows of a text that is too long to show whole.
const excerpt = 4000

// hitAround keeps a record's text if it is within limit, and otherwise a part with a passage in its
// middle. The part is well under the limit, so that one long document does not fill every reply.
func hitAround(span passage.Span, r *rows.Record, body content, limit int) Hit {
	hit := Hit{PassageOffset: utf8.RuneCountInString(body.text[:span.Start]), PassageLength: utf8.RuneCountInString(span.Of(body.text))}
	offset := 0
	if length := utf8.RuneCountInString(body.text); limit > 0 && length > limit {
		limit = min(limit, max(limit/6, excerpt))
		centred := hit.PassageOffset - max(limit-hit.PassageLength, 0)/2
		offset = max(min(centred, length-limit), 0)
	}
	hit.Record = record(r, body, offset, limit)
	return hit
}
