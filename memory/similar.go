package memory

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/calibration"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/fact"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

const (
	// nearDuplicate is the cosine from which two records are taken to say nearly the same.
	nearDuplicate = 0.85
	// smallBatch is the most records that a write may have to get the thorough search. An agent that notes facts sends few.
	smallBatch = 20
	// wellCovered is the share of a text that the embedder must read for its vector to be relied on.
	wellCovered = 0.7
)

// searchDepth says which older records are read, to see whether a new one changes them.
type searchDepth struct {
	// nearest is how many are found by their vectors, and byWords how many by their words.
	nearest, byWords int
	// minCosine is far below nearDuplicate, since the changed word may weigh most in a vector.
	minCosine float64
}

var (
	thoroughSearch = searchDepth{nearest: 5, byWords: 4, minCosine: 0.45}
	bulkSearch     = searchDepth{nearest: 4, minCosine: 0.55}
)

// newRecord is a record that a write has just created.
type newRecord struct {
	input   *batchRecord
	written *Written
	text    fact.Text
	// vector is nil where there is no embedder, or it could not read the text.
	vector   []float32
	coverage float32
	// nearest and byWords are the older records that it may repeat or change, each list with the most similar first.
	// In byWords the score by words stands in for the cosine.
	nearest, byWords []search.Similar
}

// markSimilar names, for each created record, one from before change firstSeq that it changes or repeats.
// It leaves callers' vectors alone: how near is near depends on a model that it does not know.
func markSimilar(ctx context.Context, c *engine.Collection, records []batchRecord, written []Written, vectors []record.Packed, firstSeq int64) error {
	if c.Row.TakesVectors() || firstSeq == 1 || !c.Engine().Warm() { // a hint is not worth a rebuild
		return nil
	}
	depth := bulkSearch
	if len(records) <= smallBatch {
		depth = thoroughSearch
	}
	var created []*newRecord
	for i := range written {
		if written[i].Status != statusCreated || vectors[i] == nil && depth.byWords == 0 {
			continue
		}
		r := &newRecord{input: &records[i], written: &written[i], text: fact.NewText(records[i].Text)}
		if vectors[i] != nil {
			r.vector, r.coverage = vectors[i].Whole(c.Row.Dimension), vectors[i].Coverage()
		}
		created = append(created, r)
	}
	if len(created) == 0 {
		return nil
	}
	return c.Engine().Search(ctx, func(index engine.Index, q sqldb.Querier) error {
		if err := findNearest(ctx, index, calibration.For(c.Row.Model), created, firstSeq, depth); err != nil {
			return err
		}
		if err := findByWords(ctx, c, index, created, depth); err != nil {
			return err
		}
		older, err := readOlder(ctx, c, q, created, firstSeq)
		if err != nil {
			return err
		}
		for _, r := range created {
			r.mark(older)
		}
		return nil
	})
}

func findNearest(ctx context.Context, index engine.Index, model calibration.Model, created []*newRecord, firstSeq int64, depth searchDepth) error {
	queries, anyVector := make([][]float32, len(created)), false
	for i, r := range created {
		queries[i], anyVector = r.vector, anyVector || r.vector != nil
	}
	if !anyVector {
		return nil
	}
	nearest, err := index.MostSimilar(ctx, queries, firstSeq, depth.nearest)
	if err != nil {
		return err
	}
	for i, r := range created {
		for j, found := range nearest[i] {
			nearest[i][j].Cosine = model.Cosine(found.Cosine)
		}
		r.nearest = slices.DeleteFunc(nearest[i], func(s search.Similar) bool { return s.Cosine < depth.minCosine })
		slices.SortStableFunc(r.nearest, func(a, b search.Similar) int { return cmp.Compare(b.Cosine, a.Cosine) })
	}
	return nil
}

// findByWords searches for the records whose vectors may say more of their value than of what it is the value of.
func findByWords(ctx context.Context, c *engine.Collection, index engine.Index, created []*newRecord, depth searchDepth) error {
	if depth.byWords == 0 {
		return nil
	}
	for _, r := range created {
		trustsVector := r.coverage >= wellCovered && !r.text.IsShort()
		if trustsVector || !r.text.CanChange() {
			continue
		}
		// The batch's own records are found too, and readOlder drops them. A scope without them would cost more.
		words := keyword.Parse(r.input.Text)
		results, err := index.Rank(ctx, search.Request{Scope: scopeIn(c, search.Scope{Current: true}), Words: &words, K: depth.byWords + 1})
		if err != nil {
			return err
		}
		r.byWords = make([]search.Similar, len(results))
		for i, result := range results {
			r.byWords[i] = search.Similar{Seq: result.Seq, Cosine: result.Score}
		}
	}
	return nil
}

// olderRecord is what is needed of a record that a new one is compared with.
type olderRecord struct {
	id       string
	metadata []byte
	text     fact.Text
}

// readOlder returns, by Seq, the records that were found and that were created before change firstSeq.
func readOlder(ctx context.Context, c *engine.Collection, q sqldb.Querier, created []*newRecord, firstSeq int64) (map[int64]*olderRecord, error) {
	var seqs []int64
	for _, r := range created {
		for _, found := range slices.Concat(r.nearest, r.byWords) {
			seqs = append(seqs, found.Seq)
		}
	}
	slices.Sort(seqs)
	seqs = slices.Compact(seqs)
	older := make(map[int64]*olderRecord, len(seqs))
	err := c.Fetch(ctx, q, seqs, false, func(_ int, row *rows.Record, content record.Content) error {
		if row.FirstSeq < firstSeq {
			older[row.Seq] = &olderRecord{content.ID, slices.Clone(content.Metadata), fact.NewText(content.Text)}
		}
		return nil
	})
	return older, err
}

// mark names the most similar record that r changes, or else a near-duplicate.
func (r *newRecord) mark(older map[int64]*olderRecord) {
	found := slices.Concat(r.nearest, r.byWords)
	changed := slices.IndexFunc(found, func(s search.Similar) bool {
		o := older[s.Seq]
		return o != nil && r.text.Changes(&o.text) && sameOrigin(r.input.Metadata, o.metadata)
	})
	repeats := len(r.nearest) > 0 && r.nearest[0].Cosine >= nearDuplicate
	if changed < 0 && !repeats {
		return
	}
	chosen := found[max(changed, 0)]
	r.written.SimilarID, r.written.Similarity, r.written.ChangedFact = older[chosen.Seq].id, min(chosen.Cosine, 1), changed >= 0
}
