package memory

import (
	"context"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/noticetext"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/advice"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/embedders"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rerank"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Query returns the records most like a text, a vector or both, best first. See docs/search.md.
func (s *Store) Query(ctx context.Context, ref Ref, q Query) (answer Answer, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	parallel.NoteQuery()
	scope, err := q.prepare()
	if err != nil {
		return Answer{}, err
	}
	err = s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) (err error) {
		answer, err = s.query(ctx, c, q, scope)
		return err
	})
	if ref.isUnwrittenDefault(err) {
		return Answer{Mode: q.mode(len(q.Vector) > 0 || s.embedders.Default != rows.NoEmbedder)}, nil
	}
	return answer, err
}

func (s *Store) query(ctx context.Context, c *engine.Collection, q Query, scope search.Scope) (answer Answer, err error) {
	plan, err := s.planQuery(ctx, c, q, scope)
	if err != nil {
		return Answer{}, err
	}
	err = c.Engine().Search(ctx, func(index engine.Index, db sqldb.Querier) (err error) {
		answer, err = (&querySearch{c: c, index: index, db: db, query: q, plan: plan}).run(ctx)
		return err
	})
	return answer, err
}

// querySearch is one try at a query, on one state of the indexes.
type querySearch struct {
	c     *engine.Collection
	index engine.Index
	db    sqldb.Querier
	query Query
	plan  queryPlan
}

func (x *querySearch) run(ctx context.Context) (Answer, error) {
	answer := Answer{Mode: x.plan.mode, Notice: x.plan.notice}
	if err := advice.CheckPaths(ctx, x.index, x.plan.Filter); err != nil {
		return Answer{}, err
	}
	if x.plan.time.Only && len(x.query.Vector) == 0 {
		return x.listTime(ctx, answer)
	}
	ranking, err := x.rank(ctx, x.plan.Request)
	if err != nil {
		return Answer{}, err
	}
	hits, err := x.readHits(ctx, ranking.Results)
	if err != nil {
		return Answer{}, err
	}
	hits, err = favourProject(hits, x.query.Project, x.plan.K, func(also *filter.Filter) ([]Hit, error) {
		narrowed := x.plan.Request
		narrowed.Filter = narrowed.Filter.And(also)
		ranking, err := x.rank(ctx, narrowed)
		if err != nil {
			return nil, err
		}
		return x.readHits(ctx, ranking.Results)
	})
	if err != nil {
		return Answer{}, err
	}
	if x.plan.allSignals {
		liftChangedFacts(hits)
	}
	answer.Hits = hits[:min(len(hits), x.query.TopK)]
	answer.Time, answer.Weak = x.plan.timeRange(ranking.Time), ranking.Weak && len(answer.Hits) > 0
	notice, err := x.advise(ctx, answer)
	answer.Notice = noticetext.Join(answer.Notice, notice)
	return answer, err
}

// rank asks the indexes for the best records.
func (x *querySearch) rank(ctx context.Context, req rerank.Request) (ranking rerank.Ranking, err error) {
	if !x.plan.allSignals {
		ranking.Results, err = x.index.Rank(ctx, req.Request)
		return ranking, err
	}
	err = x.index.WithSource(ctx, req.Request, func(source search.Source) (err error) {
		ranking, err = rerank.Rank(ctx, source, req)
		return err
	})
	return ranking, err
}

// advise looks for the reason why an answer is empty or weak.
func (x *querySearch) advise(ctx context.Context, answer Answer) (notice string, err error) {
	if len(answer.Hits) == 0 {
		notice, err = advice.For(ctx, x.c, x.index, x.db, x.plan.Scope)
	}
	readsOneLanguage := x.c.Row.Embedder == embedders.Builtin || x.plan.mode == keywordMode
	if err == nil && notice == "" && (len(answer.Hits) == 0 || answer.Weak) && readsOneLanguage {
		return advice.Language(ctx, x.c, x.index, x.db, x.query.Text)
	}
	return notice, err
}

// Check returns the error, if any, that Store.Query would give for q in every collection.
func (q Query) Check() error {
	_, err := q.prepare()
	return err
}

func (q *Query) prepare() (search.Scope, error) {
	q.Text = strings.TrimSpace(q.Text)
	if err := q.checkLimits(); err != nil {
		return search.Scope{}, err
	}
	return q.scope(q.Filter, q.CreatedAfter, q.CreatedBefore)
}

func (q Query) checkLimits() error {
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

// readHits reads the rows of ranked records, as far as they reach the query's least score.
func (x *querySearch) readHits(ctx context.Context, results []search.Result) ([]Hit, error) {
	q, c := x.query, x.c
	seqs := make([]int64, 0, len(results))
	for _, result := range results {
		if q.MinScore == nil || result.Score >= *q.MinScore {
			seqs = append(seqs, result.Seq)
		}
	}
	reader, hits := newRecordReader(c), make([]Hit, len(seqs))
	err := c.Fetch(ctx, x.db, seqs, false, func(i int, r *rows.Record, content record.Content) error {
		best := x.index.BestPassage(x.plan.Request.Request, results[i], content.Text)
		hit := &hits[i]
		hit.Score = results[i].Score
		hit.PassageOffset = utf8.RuneCountInString(content.Text[:best.Start])
		hit.PassageLength = utf8.RuneCountInString(best.Of(content.Text))
		offset, limit := hit.excerpt(utf8.RuneCountInString(content.Text), q.MaxChars)
		return reader.read(&hit.Record, r, content, offset, limit)
	})
	if err != nil {
		return nil, err
	}
	return hits, reader.resolveLinks(ctx, x.db)
}

// minExcerpt is the least that a hit shows of a text that is too long to show whole.
const minExcerpt = 4000

// excerpt chooses the characters to return of a text: all if they are within maxChars, and otherwise a part with
// the best passage in its middle. The part is well under maxChars, so that one long document does not fill every reply.
func (h *Hit) excerpt(length, maxChars int) (offset, limit int) {
	if maxChars <= 0 || length <= maxChars {
		return 0, maxChars
	}
	limit = min(maxChars, max(maxChars/6, minExcerpt))
	centred := h.PassageOffset - max(limit-h.PassageLength, 0)/2
	return max(min(centred, length-limit), 0), limit
}
