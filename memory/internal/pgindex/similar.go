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
	s := &similarSearch{Index: x, queries: vectors, before: before, k: k, found: make([][]search.Similar, len(vectors))}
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
	// fetchedSeqs and fetchedValues are the vectors that have yet to be compared with the queries.
	fetchedSeqs   []int64
	fetchedValues []float32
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
		blockValues = 1 << 16
		header      = 4 // bytes that pgvector sends before the big-endian values
	)
	var st statement
	query := `SELECT v.seq, vector_send(v.embedding) FROM ` + sharedVectors + ` v WHERE v.index_id = ` + st.bind(s.ID) + ` AND ` + s.older(&st)
	var (
		seq  int64
		sent sqldb.Borrowed
	)
	return st.done(query, func(scan sqldb.Scan) error {
		if err := scan(&seq, &sent); err != nil {
			return err
		}
		if len(sent) != header+4*s.Dimension {
			return errors.New("an indexed vector has the wrong length" + rebuildAdvice)
		}
		s.fetchedSeqs = append(s.fetchedSeqs, seq)
		for rest := sent[header:]; len(rest) >= 4; rest = rest[4:] {
			s.fetchedValues = append(s.fetchedValues, math.Float32frombits(binary.BigEndian.Uint32(rest)))
		}
		if len(s.fetchedValues) >= blockValues {
			s.compareFetched()
		}
		return nil
	})
}

func (s *similarSearch) compareFetched() {
	parallel.Each(len(s.queries), func(i int) {
		if s.queries[i] == nil {
			return
		}
		least := float32(math.Inf(-1))
		for j, seq := range s.fetchedSeqs {
			cosine := kernel.Dot(s.queries[i], s.fetchedValues[j*s.Dimension:])
			if cosine <= least {
				continue
			}
			s.offer(i, search.Similar{Seq: seq, Cosine: float64(cosine)})
			if len(s.found[i]) == s.k {
				least = float32(s.found[i][s.k-1].Cosine)
			}
		}
	})
	s.fetchedSeqs, s.fetchedValues = s.fetchedSeqs[:0], s.fetchedValues[:0]
}
