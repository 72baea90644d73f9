package pgindex

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

const (
	// similarBudget bounds the distances that the database computes for one batch outside the graph.
	similarBudget = 250_000
	// manyQueries is the number from which it is quicker to fetch the vectors once than to have them scanned for each.
	manyQueries = 5
	// maxFetchedValues bounds that fetch, at 128 MB.
	maxFetchedValues = 32 << 20
)

// MostSimilar returns, for each unit vector, up to k of the current records most like it as a whole, about in order of nearness,
// among those created before a change. A nil vector has none. Where very many vectors are outside the graph, only the first are compared with those.
func (x *Index) MostSimilar(ctx context.Context, vectors [][]float32, before int64, k int) ([][]search.Similar, error) {
	s := newSimilarSearch(x, vectors, before, k)
	var statements []sqldb.Statement
	fetches := len(vectors) >= manyQueries && x.unlinked()*int64(x.Dimension) <= maxFetchedValues
	switch { // the unlinked vectors come first: see nearest
	case x.unlinked() == 0:
	case fetches:
		statements = append(statements, s.fetchUnlinked())
	default:
		statements = s.scanUnlinked()
	}
	if x.HasGraph() {
		statements = append(statements, s.searchGraph()...)
	}
	err := x.run(ctx, statements...)
	s.compareFetched()
	return s.found, err
}

// similarSearch is one call of MostSimilar.
type similarSearch struct {
	*Index
	queries [][]float32
	before  int64
	k       int
	found   [][]search.Similar
	// coded has the queries, with zeros for a nil one. fetched has the vectors that have yet to be compared with them.
	coded, fetched block
	fetchedSeqs    []int64
}

func newSimilarSearch(x *Index, queries [][]float32, before int64, k int) *similarSearch {
	s := &similarSearch{Index: x, queries: queries, before: before, k: k, found: make([][]search.Similar, len(queries))}
	s.coded.dimension, s.fetched.dimension = x.Dimension, x.Dimension
	for _, query := range queries {
		if query == nil {
			query = make([]float32, x.Dimension)
		}
		s.coded.add(query)
	}
	return s
}

// older returns the SQL that holds where the row v is the whole vector of a record that may be named.
func (s *similarSearch) older(st *statement) string {
	older := s.admits(st, selection{Scope: search.Scope{FirstSeqBefore: s.before, Current: true}}, "v")
	if s.row.Superseded == 0 { // then most rows need no look at their entry
		older = `(v.seq < ` + st.bind(s.before) + ` OR ` + older + `)`
	}
	return `v.part = 0 AND ` + older
}

// offer keeps a record if it is among the k nearest to query i so far.
func (s *similarSearch) offer(i int, record search.Similar) {
	found := s.found[i]
	if len(found) == s.k && record.Cosine <= found[s.k-1].Cosine || slices.ContainsFunc(found, func(f search.Similar) bool { return f.Seq == record.Seq }) {
		return
	}
	found = append(found, record)
	slices.SortStableFunc(found, func(a, b search.Similar) int { return cmp.Compare(b.Cosine, a.Cosine) })
	s.found[i] = found[:min(len(found), s.k)]
}

// offerRows returns a function that takes rows of a Seq and a distance for query i.
func (s *similarSearch) offerRows(i int) func(sqldb.Scan) error {
	return func(scan sqldb.Scan) error {
		var (
			seq      int64
			distance float64
		)
		err := scan(&seq, &distance)
		s.offer(i, search.Similar{Seq: seq, Cosine: s.Cosine(s.score(distance))})
		return err
	}
}

func (s *similarSearch) searchGraph() []sqldb.Statement {
	const ef = 24 // a near-duplicate or a changed fact is far nearer than most records, so a narrow search finds it
	statements := []sqldb.Statement{scanSettings(ef, 10*ef)}
	for i, query := range s.queries {
		if query != nil {
			var st statement
			statements = append(statements, s.inGraph(&st, s.prepare(query), s.older(&st), s.k, s.offerRows(i)))
		}
	}
	return statements
}

func (s *similarSearch) scanUnlinked() (statements []sqldb.Statement) {
	for i, query := range s.queries {
		if query == nil || int64(len(statements))*s.unlinked() > similarBudget {
			continue
		}
		var st statement
		statements = append(statements, st.done(`SELECT v.seq, `+s.distance(bindVector(&st, s.prepare(query)))+` FROM `+sharedVectors+
			` v WHERE v.index_id = `+st.bind(s.ID)+` AND `+s.older(&st)+` ORDER BY 2, 1 LIMIT `+st.bind(s.k), s.offerRows(i)))
	}
	return statements
}

// fetchUnlinked compares the vectors as they arrive, a block that fits the processor's cache at a time.
func (s *similarSearch) fetchUnlinked() sqldb.Statement {
	const (
		blockValues = 1 << 18
		header      = 4 // bytes that pgvector sends before the big-endian values
	)
	var st statement
	query := `SELECT v.seq, vector_send(v.embedding) FROM ` + sharedVectors + ` v WHERE v.index_id = ` + st.bind(s.ID) + ` AND ` + s.older(&st)
	var (
		seq    int64
		sent   sqldb.Borrowed
		vector = make([]float32, s.Dimension)
	)
	return st.done(query, func(scan sqldb.Scan) error {
		if err := scan(&seq, &sent); err != nil {
			return err
		}
		if len(sent) != header+4*s.Dimension {
			return errors.New("an indexed vector has the wrong length" + rebuildAdvice)
		}
		for i := range vector {
			vector[i] = math.Float32frombits(binary.BigEndian.Uint32(sent[header+4*i:]))
		}
		s.fetched.add(vector)
		s.fetchedSeqs = append(s.fetchedSeqs, seq)
		if len(s.fetched.values) >= blockValues {
			s.compareFetched()
		}
		return nil
	})
}

// compareFetched offers each query the fetched vectors whose codes do not rule them out.
func (s *similarSearch) compareFetched() {
	if s.fetched.len() == 0 {
		return
	}
	codes := s.fetched.codeStarts()
	parallel.Runs(len(s.queries), 16, func(from, to int) {
		dots := make([]int32, len(codes))
		for i := from; i < to; i++ {
			if s.queries[i] == nil {
				continue
			}
			kernel.Dots(s.coded.code(i), codes, dots)
			least := s.leastEstimate(i)
			for j, dot := range dots {
				if float32(dot)*s.fetched.steps[j] >= least {
					s.offer(i, search.Similar{Seq: s.fetchedSeqs[j], Cosine: float64(kernel.Dot(s.queries[i], s.fetched.vector(j)))})
					least = s.leastEstimate(i)
				}
			}
		}
	})
	s.fetched.reset()
	s.fetchedSeqs = s.fetchedSeqs[:0]
}

// leastEstimate is the lowest estimate of a cosine, in steps of query i's code, at which a vector may be among its nearest.
func (s *similarSearch) leastEstimate(i int) float32 {
	if len(s.found[i]) < s.k {
		return float32(math.Inf(-1))
	}
	return float32(s.found[i][s.k-1].Cosine-codeError) / s.coded.steps[i]
}
