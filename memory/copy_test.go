package memory

import (
	"context"
	"reflect"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func (l *lab) everything(refs ...Ref) (all []any) {
	l.t.Helper()
	for _, ref := range refs {
		records, _, err := l.List(l.t.Context(), ref, Page{Limit: 1000, IncludeVector: true})
		succeed(l.t, err)
		all = append(all, records, must(l.Describe(l.t.Context(), ref)), idsOf(must(l.Query(l.t.Context(), ref, Query{Text: "parcel N7", TopK: 1})).Hits))
	}
	return all
}

func TestAStoreIsCopiedThereAndBackWhole(t *testing.T) {
	sealed, empty := Ref{Tenant: "b", Collection: "sealed"}, Ref{Tenant: "b", Collection: "empty"}
	first := labOn(t, Config{Dir: t.TempDir()})
	first.put(numbered(0, 300)...)
	first.put(Input{ID: "r1", Text: "changed", TTL: time.Hour})
	first.remove("r2")
	must(first.Create(t.Context(), empty, Spec{Dimension: 3, Metric: "dot", Description: "none yet"}))
	first.config.MasterKeys = masterKeys(1)
	first.restart()
	must(first.Upsert(t.Context(), sealed, Batch{Records: numbered(0, 9), Create: true}))
	succeed(t, first.AddUser(t.Context(), sealed, fixtureUser, true, false))
	sealed.User = &fixtureUser
	want := first.everything(notes, sealed, empty)

	from := Config{Dir: first.config.Dir}
	for _, to := range []Config{{Dir: t.TempDir(), DatabaseURL: pgtest.URL(t)}, {Dir: t.TempDir()}} {
		ctx, interrupt := context.WithCancel(t.Context())
		if _, err := Copy(ctx, from, to, func(int64, int64) { interrupt() }); err == nil {
			t.Error("an interrupted copy succeeded")
		}
		for range 2 { // the second finds it done
			if got := must(Copy(t.Context(), from, to, nil)); got != (Copied{Collections: 3, Records: 308}) {
				t.Errorf("copied %+v", got)
			}
		}
		from, to.MasterKeys = to, masterKeys(1)
		if got := labOn(t, to).everything(notes, sealed, empty); !reflect.DeepEqual(got, want) {
			t.Errorf("the copy reads\n%.500v\nand its source\n%.500v", got, want)
		}
	}
}

func TestACopyOverwritesNothingAndNoticesWrites(t *testing.T) {
	source, other := newLab(t, Config{}), newLab(t, Config{})
	source.put(numbered(0, 3)...)
	other.put(numbered(0, 3)...)
	refused(t, errorOf(Copy(t.Context(), source.config, other.config, nil)), fault.Conflict, "other memories")
	refused(t, errorOf(Copy(t.Context(), Config{Dir: t.TempDir(), DatabaseURL: pgtest.URL(t)}, other.config, nil)), fault.NotFound, "no store")
	got := must(Copy(t.Context(), source.config, Config{Dir: t.TempDir()}, func(int64, int64) { source.remove("r0") }))
	if got != (Copied{Collections: 1, Records: 3, Overtaken: true}) {
		t.Errorf("copied %+v", got)
	}
}
