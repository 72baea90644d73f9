package memory

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// twinCosine is the likeness from which two records are taken to say nearly the same.
const twinCosine = 0.85

// markTwins names, for each created record, an older one that says nearly the same.
// It leaves callers' vectors alone: how near is near depends on a model that it does not know.
func (v *visit) markTwins(ctx context.Context, written []Written, packed [][]byte, firstSeq int64) error {
	if v.row.Embedder == noEmbedder || firstSeq == 1 {
		return nil
	}
	if !v.shelved() && !v.worthFollowing() && !hasSnapshot(v.row) { // a hint is not worth a rebuild
		return nil
	}
	wholes, created := make([][]float32, len(written)), false
	for i, w := range written {
		if w.Status == statusCreated && packed[i] != nil {
			wholes[i], created = wire.Values[float32](packed[i][4:][:4*v.row.Dimension]), true
		}
	}
	if !created {
		return nil
	}
	return v.consult(ctx, func(index finder, q sqldb.Querier) error {
		var (
			seqs   []int64
			marked []*Written
		)
		twins, err := index.Twins(ctx, wholes, firstSeq)
		if err != nil {
			return err
		}
		for i, twin := range twins {
			if written[i].SimilarID, written[i].Similarity = "", 0; twin.Cosine >= twinCosine {
				written[i].Similarity = min(twin.Cosine, 1)
				seqs, marked = append(seqs, twin.Seq), append(marked, &written[i])
			}
		}
		return v.fetch(ctx, q, seqs, false, func(i int, _ *rows.Record, body content) error {
			marked[i].SimilarID = body.id
			return nil
		})
	})
}
