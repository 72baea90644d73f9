package pgindex

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// selection is the records in a scope.
type selection struct {
	search.Scope
	// few is set where they are so few that seqs lists them all.
	few  bool
	seqs []int64
	// share is about the least part of the collection that they are.
	share float64
}

const (
	occurredAt = "coalesce(e.occurred_at, e.created_at)"
	// notSupersededBy holds unless one of an entry's successors had occurred by a time. The + 0 keeps the look-up to the index on first_seq.
	notSupersededBy = `(e.newer IS NULL OR NOT EXISTS (SELECT FROM scrubjay.entries n
		WHERE n.index_id = e.index_id AND n.first_seq = ANY (e.newer) AND coalesce(n.occurred_at, n.created_at) + 0 <= %s))`
)

// conditions returns the SQL that holds for an entry e in the scope. The filter may use its index only if
// indexed is set, and then the times may not: without the index's ID, their indexes would be read for every tenant.
func (x *Index) conditions(s *statement, scope search.Scope, indexed bool) string {
	all := []string{"TRUE"}
	for _, bound := range []struct {
		test    string
		value   int64
		applies bool
	}{
		{"e.created_at > %s", scope.CreatedAfter, scope.CreatedAfter != 0},
		{"e.created_at < %s", scope.CreatedBefore, scope.CreatedBefore != 0},
		{occurredAt + " >= %s", scope.OccurredFrom.Micros, scope.OccurredFrom.Set},
		{occurredAt + " < %s", scope.OccurredBefore.Micros, scope.OccurredBefore.Set},
		{"e.thread = %s", scope.Thread, scope.Thread != 0},
		{"%s IN (e.principal, e.client)", scope.Author, scope.Author != 0},
		{"e.first_seq < %s", scope.FirstSeqBefore, scope.FirstSeqBefore != 0},
		{"e.expires_at NOT BETWEEN 1 AND %s", scope.ExpiredBy, scope.ExpiredBy != 0},
		{notSupersededBy, scope.CurrentAt.Micros, scope.Current && scope.CurrentAt.Set},
	} {
		if bound.applies {
			all = append(all, fmt.Sprintf(bound.test, s.bind(bound.value)+"::bigint"))
		}
	}
	if scope.Current && !scope.CurrentAt.Set {
		all = append(all, "e.newer IS NULL")
	}
	bounds, matches := strings.Join(all, " AND "), scope.Filter.SQL("e.fields", x.Serial(), s.bind)
	if indexed {
		return "(" + bounds + ") IS TRUE AND " + matches
	}
	return bounds + " AND (" + matches + ") IS TRUE"
}

// admits returns the SQL that holds where the row that alias names belongs to a chosen record.
// It is tested row by row, so that the row's own table decides the order of the scan.
func (x *Index) admits(s *statement, chosen selection, alias string) string {
	switch {
	case chosen.few:
		return alias + `.seq = ANY (` + s.bind(chosen.seqs) + `::bigint[])`
	case chosen.Scope == search.Scope{}:
		return "TRUE"
	}
	return `(SELECT ` + x.conditions(s, chosen.Scope, false) + ` FROM scrubjay.entries e WHERE e.index_id = ` + alias + `.index_id AND e.seq = ` + alias + `.seq)`
}

// choose finds out whether a scope is narrow. To score each of its records
// costs in proportion to their number, and to pass over the others in a graph in inverse proportion.
func (x *Index) choose(ctx context.Context, scope search.Scope) (selection, error) {
	chosen := selection{Scope: scope, share: 1}
	if scope == (search.Scope{}) {
		return chosen, nil
	}
	count := float64(x.row.Count)
	if scope == (search.Scope{Current: true}) && 2*x.row.Superseded <= x.row.Count { // the everyday scope needs no sample
		chosen.share = 1 - float64(x.row.Superseded)/count
		return chosen, nil
	}
	few := x.fewRecords()
	chosen.share = min(1, few/count)
	if count > 2*few {
		share, err := x.sample(ctx, scope)
		if err != nil || share > chosen.share {
			chosen.share = share
			return chosen, err
		}
	}
	var s statement
	query, err := x.matching(ctx, &s, scope)
	if err != nil {
		return chosen, err
	}
	chosen.seqs = []int64{}
	err = x.run(ctx, s.done(query+` LIMIT (SELECT `+s.bind(int64(few)+1)+`::bigint)`, sqldb.Into(&chosen.seqs)))
	chosen.few = len(chosen.seqs) <= int(few)
	x.listed = chosen.few
	return chosen, err
}

// sample returns a cautious estimate of the share of records in a scope, from some that were written at even steps.
func (x *Index) sample(ctx context.Context, scope search.Scope) (float64, error) {
	const size = 100
	var (
		s    statement
		hits float64
	)
	// The steps are jittered, or else a scope such as "every other record" could fall between them.
	err := x.run(ctx, s.done(`SELECT count(DISTINCT e.seq) FROM generate_series(0, `+s.bind(size-1)+`::bigint) AS step, LATERAL (
		SELECT * FROM scrubjay.entries WHERE index_id = `+s.bind(x.ID)+`
		AND seq > ((step + 0.5 + sin(step * step) / 2) * `+s.bind(float64(x.row.Seq)/size)+`::float8)::bigint
		ORDER BY seq LIMIT 1) AS e WHERE `+x.conditions(&s, scope, false), func(scan sqldb.Scan) error { return scan(&hits) }))
	return (hits - 2*math.Sqrt(hits)) / size, err
}

// Matching returns the Seq of every record in a scope, and a change as of which, or of a later one, that holds.
func (x *Index) Matching(ctx context.Context, scope search.Scope) (seqs []int64, asOf int64, err error) {
	var s statement
	query, err := x.matching(ctx, &s, scope)
	if err != nil {
		return nil, 0, err
	}
	err = x.run(ctx, s.done(query, sqldb.Into(&seqs)))
	return seqs, x.row.Seq, err
}

// List returns the Seq of each record of a listing, in its order.
func (x *Index) List(ctx context.Context, l search.Listing) (seqs []int64, err error) {
	chosen := selection{Scope: l.Scope}
	// An index that is in the listing's own order narrows it with no list.
	if slices.ContainsFunc(x.routes(l.Scope), func(r route) bool { return !r.byOccurrence || !l.ByOccurrence }) {
		if chosen, err = x.choose(ctx, l.Scope); err != nil {
			return nil, err
		}
	}
	var s statement
	// Each order has a partial index, which serves only a statement that tests its column.
	keys, usable := []string{"e.first_seq"}, "e.first_seq > 0"
	if l.ByOccurrence {
		keys, usable = []string{occurredAt, "e.first_seq"}, occurredAt+" IS NOT NULL"
	}
	where := usable + " AND "
	if chosen.few {
		where = x.admits(&s, chosen, "e")
	} else {
		where += x.conditions(&s, l.Scope, false)
	}
	past, direction := " < ", " DESC"
	if l.OldestFirst {
		past, direction = " > ", " ASC"
	}
	if l.After.FirstSeq != 0 {
		after := s.bind(l.After.FirstSeq) + "::bigint"
		if l.ByOccurrence {
			after = s.bind(l.After.OccurredAt) + "::bigint, " + after
		}
		where += " AND (" + strings.Join(keys, ", ") + ")" + past + "(" + after + ")"
	}
	err = x.run(ctx, s.done(`SELECT e.seq FROM scrubjay.entries e WHERE e.index_id = `+s.bind(x.ID)+` AND `+where+
		` ORDER BY `+strings.Join(keys, direction+", ")+direction+` LIMIT (SELECT `+s.bind(l.Limit)+`::bigint)`, sqldb.Into(&seqs)))
	return seqs, err
}
