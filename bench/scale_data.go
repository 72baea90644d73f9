package main

import (
	"context"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// scaleData is what the benchmark scale stores and asks.
type scaleData struct {
	record func(n int) harness.Record
	// vectors returns those of the records from one number up to another, without the server's help.
	vectors func(ctx context.Context, from, to int) ([][]float32, error)
	// queries holds the vector of each query, and ask returns the arguments with which it is timed.
	queries [][]float32
	ask     func(n int) object
}

func newScaleData(ctx context.Context, p *harness.Product, text harness.Glosses, vectorsOnly bool) (scaleData, error) {
	programs, err := buildEmbedPrograms(ctx, p, "", "")
	if err != nil {
		return scaleData{}, err
	}
	if vectorsOnly {
		return vectorData(ctx, programs.builtin, text)
	}
	return textData(ctx, programs.builtin, text)
}

// textData is the records of the benchmark open, which have text and metadata. The server embeds them.
func textData(ctx context.Context, embedder embedProgram, text harness.Glosses) (scaleData, error) {
	record := openStores{text: text}.record
	questions := make([]string, len(text.Questions))
	for n := range questions {
		questions[n] = text.Question(n)
	}
	queries, err := embedder.embed(ctx, questions)
	return scaleData{
		record: record,
		vectors: func(ctx context.Context, from, to int) ([][]float32, error) {
			texts := make([]string, to-from)
			for i := range texts {
				texts[i] = record(from + i).Text
			}
			return embedder.embed(ctx, texts)
		},
		queries: queries,
		ask:     func(n int) object { return object{"query": questions[n], "top_k": 10} },
	}, err
}

func askByVector(query []float32) object {
	return object{"vector_base64": harness.Base64Vector(query), "top_k": 10}
}

// nearestTen keeps the ten records with the highest cosine to a query. It uses no code of the product.
type nearestTen struct {
	query  []float32
	ids    []string
	scores []float64
}

func (t *nearestTen) offer(id string, vector []float32, length float64) {
	if length == 0 {
		return
	}
	score, at := dot(t.query, vector)/length, len(t.scores)
	for at > 0 && t.scores[at-1] < score {
		at--
	}
	if at < 10 {
		kept := min(len(t.ids)+1, 10)
		t.ids = slices.Insert(t.ids, at, id)[:kept]
		t.scores = slices.Insert(t.scores, at, score)[:kept]
	}
}
