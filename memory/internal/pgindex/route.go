package pgindex

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// A route is a way to the records of a scope by one index. The planner cannot
// choose among routes, since its statistics describe all tenants together.
type route struct {
	// candidates returns a query with a row for each record that the index finds.
	// It is nil for the GIN index, where to count a few costs as much as to find them all.
	candidates func(*statement) string
	// matches returns a query for the Seq of those that are in the scope.
	matches func(*statement) string
	// byOccurrence says that the index is in order of occurrence.
	byOccurrence bool
}

const selectEntries = `SELECT e.seq FROM scrubjay.entries e WHERE `

// routes returns one for each index that narrows a scope.
func (x *Index) routes(scope search.Scope) []route {
	var all []route
	if scope.Filter.Indexed() {
		all = append(all, x.byEquality(scope))
	}
	occurred := search.Scope{Thread: scope.Thread, OccurredFrom: scope.OccurredFrom, OccurredBefore: scope.OccurredBefore}
	if occurred != (search.Scope{}) {
		r := x.byColumns(scope, occurred)
		r.byOccurrence = true
		all = append(all, r)
	}
	created := search.Scope{CreatedAfter: scope.CreatedAfter, CreatedBefore: scope.CreatedBefore}
	if created != (search.Scope{}) {
		all = append(all, x.byColumns(scope, created))
	}
	if x.UnrangedSeq > 0 {
		return all
	}
	for _, union := range scope.Filter.Ranges(x.Serial()) {
		candidates := func(s *statement) string { return x.inRanges(s, union) }
		all = append(all, route{candidates: candidates, matches: func(s *statement) string {
			return `SELECT e.seq FROM (` + candidates(s) + `) AS found, LATERAL (SELECT * FROM scrubjay.entries
				WHERE index_id = ` + s.bind(x.ID) + ` AND seq = found.seq OFFSET 0) AS e WHERE ` + x.conditions(s, scope, false)
		}})
	}
	return all
}

// byEquality is the route by the GIN index of the metadata. The + 0 keeps the other indexes out.
func (x *Index) byEquality(scope search.Scope) route {
	return route{matches: func(s *statement) string {
		return selectEntries + `e.index_id + 0 = ` + s.bind(x.ID) + ` AND ` + x.conditions(s, scope, true)
	}}
}

// byColumns is the route by the index of entries that serves a part of the scope. IS TRUE keeps the rest from any index.
func (x *Index) byColumns(scope, part search.Scope) route {
	candidates := func(s *statement) string {
		return selectEntries + `e.index_id = ` + s.bind(x.ID) + ` AND ` + x.conditions(s, part, false)
	}
	return route{candidates: candidates, matches: func(s *statement) string {
		return candidates(s) + ` AND (` + x.conditions(s, scope, false) + `) IS TRUE`
	}}
}

// fewRecords is the most records of a scope that are listed, and then scored one by one.
func (x *Index) fewRecords() float64 { return max(2000, 16*math.Sqrt(float64(x.row.Count))) }

// matching returns a query for the Seq of each record in a scope, by the route with the fewest candidates.
// If none is known to have few, it takes the first.
func (x *Index) matching(ctx context.Context, s *statement, scope search.Scope) (string, error) {
	routes := x.routes(scope)
	if len(routes) == 0 {
		return x.byColumns(scope, search.Scope{}).matches(s), nil
	}
	if len(routes) == 1 {
		return routes[0].matches(s), nil
	}
	most := int64(x.fewRecords())
	counts := slices.Repeat([]int64{most}, len(routes))
	var probes []sqldb.Statement
	for i, r := range routes {
		if r.candidates == nil {
			continue
		}
		var probe statement
		query := fmt.Sprintf(`SELECT count(*) FROM (%s LIMIT (SELECT %s::bigint)) AS found`, r.candidates(&probe), probe.bind(most))
		probes = append(probes, probe.done(query, func(scan sqldb.Scan) error { return scan(&counts[i]) }))
	}
	if err := x.run(ctx, probes...); err != nil {
		return "", err
	}
	return routes[slices.Index(counts, slices.Min(counts))].matches(s), nil
}
