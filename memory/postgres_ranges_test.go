package memory

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
)

// explainer keeps the plan of the last search statement that it was given.
type explainer struct {
	sqldb.Querier
	plan []string
}

func (e *explainer) Run(ctx context.Context, statements ...sqldb.Statement) error {
	last := statements[len(statements)-2] // after it comes the check of the collection's row
	last.SQL, last.Row, e.plan = "EXPLAIN "+last.SQL, sqldb.Into(&e.plan), nil
	return e.Querier.Run(ctx, append(statements, last)...)
}

func TestRangesAreServedByAnIndex(t *testing.T) {
	const size = 6000
	l, ctx := narrowLab(t, 1), t.Context()
	day := func(i int) time.Time { return time.Date(2000, 1, 1+i, 0, 0, 0, 0, time.UTC) }
	var created []time.Time
	for _, bounds := range [][2]int{{0, 10}, {10, 1000}, {1000, 2000}, {2000, 3000}, {3000, 4000}, {4000, 5000}, {5000, size}} {
		var records []Input
		for i := bounds[0]; i < bounds[1]; i++ {
			metadata := fmt.Appendf(nil, `{"n":%d,"due":%q,"kind":"all"}`, i, day(i).Format(time.RFC3339))
			records = append(records, Input{ID: fmt.Sprint(i), Vector: []float32{1, float32(i)}, Metadata: metadata, OccurredAt: day(i)})
		}
		created = append(created, time.UnixMicro(l.time.Load()))
		l.put(records...)
		l.pass(time.Hour)
	}
	c := must(l.openCollection(ctx, notes, keyring.Read))
	for range 2 { // without statistics, and with them
		for _, test := range []struct {
			page       Page
			index, key string
			// reads allows for the sample of 100, and for a count of the candidates of a wide condition.
			reads int64
		}{
			{Page{Filter: []byte(`{"n":{"$gte":100,"$lt":110}}`)}, "ranges_pkey", "value >=", 500},
			{Page{Filter: []byte(`{"due":{"$gte":"2000-02-01","$lt":"2000-02-11"}}`)}, "ranges_pkey", "value >=", 500},
			{Page{Filter: []byte(`{"$or":[{"n":{"$lt":5}},{"n":{"$gte":5995}}]}`)}, "ranges_pkey", "value >=", 500},
			{Page{Filter: []byte(`{"n":{"$lt":10},"due":{"$gt":"1999"}}`)}, "ranges_pkey", "value >=", 2500},
			{Page{Filter: []byte(`{"n":{"$lt":10},"kind":"all"}`)}, "ranges_pkey", "value >=", 500},
			{Page{CreatedBefore: created[1]}, "entries_by_time", "created_at <", 500},
			{Page{Selection: Selection{OccurredAfter: day(100), OccurredBefore: day(110)}}, "entries_by_occurrence", "COALESCE(occurred_at, created_at) >=", 500},
			{Page{Filter: []byte(`{"kind":"all"}`), Selection: Selection{OccurredBefore: day(10)}}, "entries_by_occurrence", "COALESCE(occurred_at, created_at) <", 500},
		} {
			explained := &explainer{Querier: l.db}
			found, _, err := pgindex.Open(explained, c.Row, c.Shape()).Matching(ctx, must(test.page.scope()))
			succeed(t, err)
			plan := strings.Join(explained.plan, "\n")
			usesKey := slices.ContainsFunc(explained.plan, func(line string) bool {
				return strings.Contains(line, "Index Cond") && strings.Contains(line, test.key)
			})
			if len(found) != 10 || !strings.Contains(plan, test.index) || !usesKey || strings.Contains(plan, "Seq Scan") {
				t.Errorf("%s and %s found %d records by:\n%s", test.page.Filter, test.key, len(found), plan)
			}
			test.page.Limit = 100
			l.wantReads(fmt.Sprintf("a listing by %s and %s", test.page.Filter, test.key), test.reads, func() {
				listed, _, err := l.List(ctx, notes, test.page)
				if err != nil || len(listed) != 10 {
					t.Errorf("listed %d records: %v", len(listed), err)
				}
			})
		}
		l.wantReads("a query", 500, func() { l.ask(Query{Vector: []float32{1, 1}, TopK: 5, Filter: []byte(`{"n":{"$gt":5989}}`)}) })
		l.wantReads("a replacement", 100, func() {
			l.put(Input{ID: "x", Vector: []float32{1, 2}, TTL: time.Hour, Metadata: []byte(`{"m":1}`), OccurredAt: day(size)})
		})
		l.pass(time.Second)
		succeed(t, l.db.Run(ctx, sqldb.Statement{SQL: `ANALYZE`}))
	}
}

func TestRangesFindWhatTheEmbeddedEngineDoes(t *testing.T) {
	pgtest.OnlyPostgres(t)
	long := strings.Repeat("9", 60) // longer than the index keeps
	values := []string{`-1e30`, `-0.5`, `0`, `4.5`, `1` + long, `1` + long + `.5`, `""`, `"2025-03-01"`, `"soon"`, `"` + long + `a"`, `"` + long + `b"`}
	embedded, l := labOn(t, Config{Dir: t.TempDir()}), newLab(t, Config{})
	for i, value := range append([]string{`[1,9]`, `[4.5]`, `[3,"soon"]`, `null`, `true`, `[]`, `{"v":1}`}, values...) {
		for _, each := range []*lab{embedded, l} {
			each.put(Input{ID: fmt.Sprint(i), Text: "note", Metadata: []byte(`{"v":` + value + `}`)})
		}
	}
	list := func(l *lab, filter string) (ids []string) {
		records, _, err := l.List(t.Context(), notes, Page{Limit: 100, Filter: []byte(filter)})
		succeed(t, err)
		for _, r := range records {
			ids = append(ids, r.ID)
		}
		return ids
	}
	compare := func() {
		filters := []string{`{"v":{"$gt":5,"$lt":4}}`}
		for _, value := range values {
			filters = append(filters, `{"v":{"$gt":`+value+`}}`, `{"v":{"$lte":`+value+`}}`, `{"v":{"$gte":`+value+`,"$lte":`+value+`}}`)
		}
		for _, filter := range filters {
			if got, want := list(l, filter), list(embedded, filter); !slices.Equal(got, want) {
				t.Errorf("%s finds %v, want %v", filter, got, want)
			}
		}
	}
	compare()

	l.tamper(`DELETE FROM scrubjay.ranges WHERE seq % 2 = 0`)
	if problems := must(l.Check(t.Context(), nil)).Problems; len(problems) != 1 {
		t.Errorf("without half of its ranges, check finds %v", problems)
	}
	l.tamper(`UPDATE scrubjay.collections SET unranged_seq = seq`) // as the migration leaves it
	l.unsound = false
	c := must(l.openCollection(t.Context(), notes, keyring.Read))
	found, _, err := pgindex.Open(l.db, c.Row, c.Shape()).Matching(t.Context(), must(Page{Filter: []byte(`{"v":{"$lte":0}}`)}.scope()))
	if err != nil || len(found) != 3 {
		t.Errorf("before the table is filled, a range finds %v: %v", found, err)
	}
	l.upkeep(t.Context())
	if must(l.findCollection(t.Context(), notes)).PGIndex.Outdated() {
		t.Error("the table was not filled")
	}
	compare()
}
