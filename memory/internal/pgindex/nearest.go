package pgindex

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

const (
	defaultEf = 64
	// maxEf is pgvector's limit. An iterative scan goes further when it is asked for more rows.
	maxEf = 1000
	// spare rows make up for a graph of halves, and for the loose order of an iterative scan.
	spare, filteredSpare = 10, 40
)

// distance returns the SQL of the exact distance from the vector of the row v to query.
func (x *Index) distance(query string) string {
	return `(v.embedding` + x.operator() + query + `)`
}

func bindVector(s *statement, values []float32) string { return s.bind(values) + `::real[]::vector` }

// scored returns a function that appends a row of a Seq and a distance to results.
func (x *Index) scored(results *[]search.Result) func(sqldb.Scan) error {
	return func(scan sqldb.Scan) error {
		var r search.Result
		err := scan(&r.Seq, &r.Score)
		r.Score = x.score(r.Score)
		*results = append(*results, r)
		return err
	}
}

// nearest ranks records by their nearest vector. It returns k of them, or all that there are.
func (x *Index) nearest(ctx context.Context, req search.Request, chosen selection, k int) (results []search.Result, err error) {
	if x.HasGraph() && !req.Exact && !chosen.few && x.fitsGraph(req.Vector) {
		// The unlinked vectors come first. One that is linked meanwhile is then seen twice, and not missed.
		if x.unlinked() > 0 {
			if err := x.run(ctx, x.scan(sharedVectors, req.Vector, chosen, "TRUE", k, &results)); err != nil {
				return nil, err
			}
		}
		linked, err := x.nearestInGraph(ctx, req, chosen, k)
		if err != nil {
			return nil, err
		}
		if len(linked) >= k {
			return bestOfEach(append(results, linked...))[:k], nil
		}
	}
	results = nil
	err = x.run(ctx, x.scan(x.allVectors(), req.Vector, chosen, "TRUE", k, &results))
	return results, err
}

// nearestInGraph returns at least k records, or none if the graph cannot find so many.
func (x *Index) nearestInGraph(ctx context.Context, req search.Request, chosen selection, k int) ([]search.Result, error) {
	n := k*int(min(max(x.Vectors/max(x.row.Count, 1), 1), 4)) + spare
	if chosen.share < 1 {
		n += filteredSpare
	}
	if req.Ef > maxEf {
		n = max(n, req.Ef)
	}
	// One long record can fill the answer, so the graph is asked for more until enough records show.
	for ; int64(n) < x.Linked; n *= 4 {
		hits, whole, err := x.searchGraph(ctx, req, chosen, n)
		if err != nil || !whole { // the scan gave up: the scope leaves out this part of the graph, or dead rows fill it
			return nil, err
		}
		results := bestOfEach(hits)
		if len(results) >= k {
			return results, nil
		}
	}
	return nil, nil
}

// scan scores each vector of the chosen records in a table for which also holds.
func (x *Index) scan(table string, query []float32, chosen selection, also string, k int, results *[]search.Result) sqldb.Statement {
	var s statement
	return s.done(`SELECT v.seq, min(`+x.distance(bindVector(&s, query))+`) FROM `+table+` v WHERE v.index_id = `+s.bind(x.ID)+
		` AND `+also+` AND `+x.admits(&s, chosen, "v")+` GROUP BY v.seq ORDER BY 2, 1 DESC LIMIT `+s.bind(k), x.scored(results))
}

// searchGraph asks the graph for n vectors, and reports whether it found as many.
func (x *Index) searchGraph(ctx context.Context, req search.Request, chosen selection, n int) (hits []search.Result, whole bool, err error) {
	var (
		s       statement
		outside []search.Result
	)
	ef := min(max(cmp.Or(req.Ef, defaultEf), n), maxEf)
	statements := []sqldb.Statement{
		scanSettings(ef, max(20_000, int(4*float64(n)/chosen.share))),
		x.inGraph(&s, req.Vector, x.admits(&s, chosen, "v"), n, x.scored(&hits)),
	}
	if x.half() && !x.unit() {
		statements = append(statements, x.scan(x.graphTable(), req.Vector, chosen, "NOT v.fits_graph", n, &outside))
	}
	err = x.run(ctx, statements...)
	return append(hits, outside...), len(hits) == n, err
}

// scanSettings sets a graph's scan to go on until it has the rows that were asked for, or has seen the given number.
// That gets it past the rows that a scope leaves out, and past dead ones.
func scanSettings(ef, most int) sqldb.Statement {
	return sqldb.Statement{SQL: `SELECT set_config('enable_sort', 'off', true), set_config('hnsw.ef_search', ?, true), set_config('hnsw.max_scan_tuples', ?, true),
		set_config('hnsw.iterative_scan', 'relaxed_order', true), set_config('hnsw.scan_mem_multiplier', '8', true)`, Args: []any{strconv.Itoa(ef), strconv.Itoa(most)}}
}

// inGraph yields the Seq and exact distance of the n vectors nearest to values for which where holds.
func (x *Index) inGraph(s *statement, values []float32, where string, n int, row func(sqldb.Scan) error) sqldb.Statement {
	query := bindVector(s, values)
	return s.done(`SELECT v.seq, `+x.distance(query)+` FROM `+x.graphTable()+` node,
		LATERAL (SELECT * FROM `+x.graphTable()+` v WHERE v.digest = node.digest AND (`+where+`) IS TRUE OFFSET 0) AS v
		WHERE node.fits_graph AND NOT node.copy ORDER BY node.embedding::`+x.graphType()+x.operator()+query+`::`+x.graphType()+` LIMIT `+s.bind(n), row)
}

// bestOfEach sorts hits, and keeps each record's best.
func bestOfEach(hits []search.Result) []search.Result {
	search.Sort(hits)
	seen := make(map[int64]bool, len(hits))
	return slices.DeleteFunc(hits, func(hit search.Result) bool {
		again := seen[hit.Seq]
		seen[hit.Seq] = true
		return again
	})
}
