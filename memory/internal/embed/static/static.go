// Package static embeds text with a table of token vectors: tokenize, look up,
// add, scale to unit length. Builtin is the table inside the binary, and Open
// reads a Model2Vec folder.
//
// A text is read whole, however long. Word order is lost, and with it most
// negation. Scripts that a table does not know are left out of the vector and
// lower its Coverage; other languages in a script that it knows are not detected.
package static

import (
	"context"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/embed"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/embed/static/wordpiece"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
)

// rows is a table of token vectors.
type rows interface {
	dimension() int
	// add adds to sum what a token that occurs count times contributes.
	add(sum []float32, token int32, count int)
}

type embedder struct {
	model     string
	tokenizer wordpiece.Config
	rows      rows
}

func (e *embedder) Model() string { return e.model }

func (e *embedder) Embed(ctx context.Context, texts []string, _ embed.Purpose) ([]embed.Embedding, error) {
	embeddings := make([]embed.Embedding, len(texts))
	parallel.Runs(len(texts), 32, func(from, to int) {
		tokenizer := wordpiece.New(&e.tokenizer)
		for i := from; i < to && ctx.Err() == nil; i++ {
			embeddings[i] = e.embed(tokenizer.Split(texts[i]))
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return embeddings, nil
}

func (e *embedder) embed(split wordpiece.Result) embed.Embedding {
	if split.Read == 0 {
		return embed.Embedding{}
	}
	vector := e.sum(split.Tokens)
	if !normalize(vector) {
		return embed.Embedding{}
	}
	return embed.Embedding{Vector: vector, Coverage: float32(split.Read) / float32(split.Read+split.Unread)}
}

// sum reorders tokens, so as to read each one's row once.
func (e *embedder) sum(tokens []int32) []float32 {
	sum := make([]float32, e.rows.dimension())
	slices.Sort(tokens)
	for len(tokens) > 0 {
		count := 1
		for count < len(tokens) && tokens[count] == tokens[0] {
			count++
		}
		if tokens[0] != wordpiece.Unknown {
			e.rows.add(sum, tokens[0], count)
		}
		tokens = tokens[count:]
	}
	return sum
}

// normalize scales vector to unit length, and reports whether it has a direction.
func normalize(vector []float32) bool {
	var squares float64
	for _, x := range vector {
		squares += float64(x) * float64(x)
	}
	if squares == 0 || !finite(squares) {
		return false
	}
	scale := 1 / math.Sqrt(squares)
	for i, x := range vector {
		vector[i] = float32(float64(x) * scale)
	}
	return true
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
