package pgindex

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
)

// encoding knows the form in which a collection's words and vectors are stored.
type encoding struct {
	*rows.PGIndex
	search.Shape
}

// The most dimensions that pgvector indexes at full and at half precision.
const (
	maxFull = 2000
	maxHalf = 4000
)

const sharedVectors = "scrubjay.embeddings"

func graphTable(id int64) string { return "scrubjay.graph_" + strconv.FormatInt(id, 10) }

func (s encoding) graphTable() string { return graphTable(s.GraphID) }

// allVectors returns what to select from for the index's vectors, linked or not.
func (s encoding) allVectors() string {
	if !s.HasGraph() {
		return sharedVectors
	}
	return `(SELECT * FROM ` + s.graphTable() + ` UNION ALL SELECT * FROM ` + sharedVectors + `)`
}

// unit reports whether every stored vector has length 1.
func (s encoding) unit() bool { return s.Embedded || s.Metric == vector.Cosine }

// half reports whether the graph holds halves. They take half the memory, and
// rank unit vectors as well; others may differ only in digits that halves lack.
func (s encoding) half() bool { return s.unit() || s.Dimension > maxFull }

// graphType is the type that the graph's vectors are cast to.
func (s encoding) graphType() string {
	if s.half() {
		return fmt.Sprintf("halfvec(%d)", s.Dimension)
	}
	return fmt.Sprintf("vector(%d)", s.Dimension)
}

// fitsGraph reports whether a vector survives the cast to graphType.
// The graph leaves out any other vector, and a search scans those.
func (s encoding) fitsGraph(values []float32) bool {
	const least, most = 1e-3, 65504
	var largest float64
	for _, x := range values {
		largest = max(largest, math.Abs(float64(x)))
	}
	return !s.half() || (largest >= least && largest <= most)
}

// prepare returns a vector as it is stored. Cosines are inner products of unit vectors, which are quicker and never overflow.
func (s encoding) prepare(values []float32) []float32 {
	if s.Metric == vector.Cosine {
		values = slices.Clone(values)
		store.Normalize(values)
	}
	return values
}

// operator gives a distance, by which the nearest comes first.
func (s encoding) operator() string {
	if s.Metric == vector.Euclidean {
		return " <-> "
	}
	return " <#> "
}

func (s encoding) score(distance float64) float64 {
	switch s.Metric {
	case vector.Euclidean:
		return float64(float32(1 / (1 + distance)))
	case vector.Cosine:
		return max(-1, min(1, 0-distance))
	default:
		return 0 - distance // and never a negative zero
	}
}

// lexeme returns a term as the full-text index has it. All collections share that
// index, and the prefix keeps a search to its own collection's part of it.
func (s encoding) lexeme(term string) string {
	if !utf8.ValidString(term) || strings.ContainsRune(term, 0) {
		term = " " + hex.EncodeToString([]byte(term)) // no term holds a space
	}
	return strconv.FormatInt(s.Serial(), 36) + ":" + term
}

var lexemeEscapes = strings.NewReplacer(`'`, `''`, `\`, `\\`)

// quote returns a lexeme as the text of a tsvector or a tsquery has it.
func quote(lexeme string) string { return "'" + lexemeEscapes.Replace(lexeme) + "'" }

// pathCounter names the row of the table tallies that counts a metadata path. A term's row is named by its lexeme.
func pathCounter(path string) string { return "." + path }
