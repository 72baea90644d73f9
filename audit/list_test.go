package audit

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// listAll follows a listing to its end.
func listAll(t *testing.T, l *Log, q Query) (ids []string) {
	t.Helper()
	for {
		page, err := l.List(t.Context(), q)
		must(t, err)
		if len(page.Entries) > q.Limit || len(page.Entries) < q.Limit && page.Next != "" || len(page.Entries) == 0 && q.Cursor != "" {
			t.Fatalf("%+v gave %d entries and the cursor %q", q, len(page.Entries), page.Next)
		}
		for _, e := range page.Entries {
			ids = append(ids, e.RequestID)
		}
		if q.Cursor = page.Next; q.Cursor == "" {
			return ids
		}
	}
}

func TestListMatchesAPlainFilter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	// Names that are starts of each other, that imitate fields, and that SQL or JSON must escape.
	names := []string{"", "a", "ab", `a"b`, `a"`, `a\`, `x","tenant":"a`, "caf\u00e9%_'?", "\x00\n"}
	name := func() string { return names[random.IntN(len(names))] }
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	moment := func() time.Time { return start.Add(time.Duration(random.IntN(40)) * 250 * time.Millisecond) }
	l := open(t, Config{Dir: t.TempDir(), MaxBytes: 512 << 10})
	var written []Entry
	for i := range 700 {
		e := Entry{Time: moment(), Tenant: name(), Principal: "p" + name(), Action: name(), Target: name(), Result: name(), RequestID: fmt.Sprint(i)}
		must(t, l.Append(e))
		written = append(written, e)
	}
	slices.Reverse(written)
	found := 0
	for range 60 {
		q := Query{Limit: 20 + random.IntN(200)}
		for _, set := range []func(){
			func() { q.Tenant = name() }, func() { q.Principal = "p" + name() }, func() { q.Action = name() },
			func() { q.Result = name() }, func() { q.Since = moment() }, func() { q.Until = moment() },
		} {
			if random.IntN(4) == 0 {
				set()
			}
		}
		var want []string
		for _, e := range written {
			is := func(asked, got string) bool { return asked == "" || asked == got }
			if is(q.Tenant, e.Tenant) && is(q.Principal, e.Principal) && is(q.Action, e.Action) && is(q.Result, e.Result) &&
				(q.Since.IsZero() || e.Time.Compare(q.Since) >= 0) && (q.Until.IsZero() || e.Time.Compare(q.Until) < 0) {
				want = append(want, e.RequestID)
			}
		}
		if got := listAll(t, l, q); !slices.Equal(got, want) {
			t.Fatalf("%+v gave %v, want %v", q, got, want)
		}
		found += len(want)
	}
	if found < 1000 {
		t.Errorf("the queries found only %d entries", found)
	}
}

func TestTenantsWhoseNamesAreCutAlikeStayApart(t *testing.T) {
	l, long := open(t, Config{Dir: t.TempDir()}), strings.Repeat(`"`, 200)
	must(t, l.Append(Entry{Tenant: long + "a", Principal: "ada", Result: resultOK}))
	if got := listAll(t, l, Query{Tenant: long + "b", Limit: 1}); len(got) > 0 {
		t.Error("one tenant got the other's entry")
	}
}

func TestCursorOutlastsAppendsUntilRetention(t *testing.T) {
	cfg := Config{Dir: t.TempDir(), MaxBytes: minMaxBytes}
	fill(t, cfg, 5)
	l := open(t, cfg)
	first, err := l.List(t.Context(), Query{Limit: 2})
	must(t, err)
	fill(t, cfg, 50)
	if got := listAll(t, l, Query{Limit: 2, Cursor: first.Next}); !slices.Equal(got, []string{"r2", "r1", "r0"}) {
		t.Errorf("the listing went on with %v", got)
	}
	fill(t, cfg, 400)
	if page, err := l.List(t.Context(), Query{Cursor: first.Next}); err != nil || len(page.Entries) > 0 {
		t.Errorf("past retention: %+v, %v", page, err)
	}
	for _, cursor := range []string{"0", first.Next[2:], "\x00"} {
		if _, err := l.List(t.Context(), Query{Cursor: cursor}); !fault.Is(err, fault.InvalidArgument) {
			t.Errorf("the cursor %q: %v", cursor, err)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := l.List(ended, Query{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled listing: %v", err)
	}
}
