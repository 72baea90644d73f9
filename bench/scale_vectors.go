package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

const scaleDimension = 384

// vectorSource makes any number of vectors from real ones, the same in every run.
type vectorSource struct{ real [][]float32 }

// vectorData is records that have only a vector, which starts as the embedder's for a gloss.
func vectorData(ctx context.Context, embedder embedProgram, text harness.Glosses) (scaleData, error) {
	embedded, err := embedder.embed(ctx, slices.Concat(text.Questions, text.Stored))
	if err != nil {
		return scaleData{}, err
	}
	var vectors [][]float32
	rotate := randomRotation()
	for _, narrow := range embedded {
		vector := make([]float32, scaleDimension)
		copy(vector, narrow)
		rotate(vector)
		if slices.Max(vector) > 0 { // a text with no known word has no vector
			vectors = append(vectors, vector)
		}
	}
	queries, source := vectors[:len(text.Questions)], vectorSource{vectors[len(text.Questions):]}
	return scaleData{
		record: func(n int) harness.Record {
			return harness.Record{ID: strconv.Itoa(n), Vector: harness.Base64Vector(source.vector(n))}
		},
		vectors: func(_ context.Context, from, to int) (made [][]float32, _ error) {
			for n := from; n < to; n++ {
				made = append(made, source.vector(n))
			}
			return made, nil
		},
		queries: queries,
		ask:     func(n int) object { return askByVector(queries[n]) },
	}, nil
}

// randomRotation spreads a zero-padded vector over all its dimensions, and keeps every cosine.
func randomRotation() func([]float32) {
	type turn struct {
		i, j     int
		sin, cos float32
	}
	var turns []turn
	random := rand.New(rand.NewPCG(3, 4))
	for range 8 {
		for pair := range slices.Chunk(random.Perm(scaleDimension), 2) {
			sin, cos := math.Sincos(2 * math.Pi * random.Float64())
			turns = append(turns, turn{pair[0], pair[1], float32(sin), float32(cos)})
		}
	}
	return func(v []float32) {
		for _, t := range turns {
			v[t.i], v[t.j] = t.cos*v[t.i]-t.sin*v[t.j], t.sin*v[t.i]+t.cos*v[t.j]
		}
	}
}

// vector returns the nth real vector. Past the last, it returns a real one plus
// half of another, like the vector of a text that touches on a second subject.
func (b vectorSource) vector(n int) []float32 {
	if n < len(b.real) {
		return b.real[n]
	}
	blend := slices.Clone(b.real[n%len(b.real)])
	for i, x := range b.real[rand.NewPCG(5, uint64(n)).Uint64()%uint64(len(b.real))] {
		blend[i] += x / 2
	}
	return blend
}
