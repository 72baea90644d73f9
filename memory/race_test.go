package memory

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
)

// together runs fn at once through several stores, and counts its successes. Any failure must have the given code.
func (l *lab) together(n int, failure fault.Code, fn func(i int, l *lab) error) int64 {
	var (
		wg        sync.WaitGroup
		succeeded atomic.Int64
	)
	labs := []*lab{l, l.another(), l.another()}
	for i := range n {
		wg.Go(func() {
			if err := fn(i, labs[i%len(labs)]); err == nil {
				succeeded.Add(1)
			} else {
				refused(l.t, err, failure)
			}
		})
	}
	wg.Wait()
	return succeeded.Load()
}

func TestWritersOfManyCollectionsShareOneQuota(t *testing.T) {
	stored := newLab(t, Config{}).together(12, fault.QuotaExceeded, func(i int, l *lab) error {
		return errorOf(l.Upsert(t.Context(), Ref{Tenant: "acme", Collection: fmt.Sprint(i % 6)}, Batch{Records: numbered(i, i+1), Create: true, Quota: Quota{Records: 5}}))
	})
	if stored != 5 {
		t.Errorf("a quota of 5 let in %d", stored)
	}
}

func TestOneOfManyConditionalWritersWins(t *testing.T) {
	l := newLab(t, Config{})
	for version := range int64(3) { // the first also makes the collection
		won := l.together(9, fault.Conflict, func(i int, l *lab) error {
			return errorOf(l.Upsert(t.Context(), notes, Batch{Records: []Input{{ID: "a", Text: fmt.Sprint(version, "by", i), IfVersion: &version}}, Create: true}))
		})
		if won != 1 {
			t.Errorf("%d writers replaced version %d", won, version)
		}
	}
}

func TestARecordThatKeepsChangingIsAlwaysFound(t *testing.T) {
	l := newLab(t, Config{})
	l.put(numbered(0, 20)...)
	l.together(4, "", func(i int, l *lab) (err error) {
		for n := 0; n < 40 && err == nil; n++ {
			if i == 0 {
				_, err = l.Update(t.Context(), notes, Patch{ID: "r3", Text: new(fmt.Sprint("parcel ", n))})
				continue
			}
			var answer Answer
			answer, err = l.Query(t.Context(), notes, Query{Text: "parcel", TopK: 5, Filter: []byte(`{"n":3}`), Mode: []string{"hybrid", "vector", "keyword"}[i-1]})
			if len(answer.Hits) != 1 {
				t.Errorf("%s found %v", answer.Mode, idsOf(answer.Hits))
			}
		}
		return err
	})
}

func TestWritersLoseNothingWhileTheCollectionIsReshaped(t *testing.T) {
	l := newLab(t, Config{Embedder: "none"})
	l.graphAt, l.engines.GraphFrom = 30, 30
	l.put(numbered(0, 20)...)
	const writers, rounds = 3, 25
	l.together(writers+2, "", func(i int, l *lab) (err error) {
		ctx := t.Context()
		switch i {
		case writers:
			for _, r := range []Reindexing{{Embedder: "builtin"}, {}, {Index: "flat"}, {Index: "hnsw"}} {
				err = errors.Join(err, errorOf(l.Reindex(ctx, notes, r)))
			}
			return err
		case writers + 1:
			for n := 0; n < 2*rounds && err == nil; n++ {
				var answer Answer
				if answer, err = l.Query(ctx, notes, Query{Text: "parcel", TopK: 30, Filter: []byte(`{"n":{"$lt":20}}`)}); len(answer.Hits) != 20 {
					t.Errorf("found %d of 20", len(answer.Hits))
				}
			}
			return err
		}
		selected, linker := fmt.Appendf(nil, `{"selected":%d}`, i), engine.NewLinker(l.engines)
		for n := 0; n < rounds && err == nil; n++ {
			_, err = l.Upsert(ctx, notes, Batch{Records: []Input{
				{ID: fmt.Sprint("kept", i, n), Text: fmt.Sprint("parcel ", i, n)},
				{ID: fmt.Sprint("selected", i), Text: "parcel", Metadata: selected},
				{ID: fmt.Sprint("brief", i, n), Text: "parcel", TTL: time.Second},
			}})
			l.pass(time.Second)
			if l.db.Postgres() {
				linker.Run(ctx)
			}
			if deleted, failure := l.Delete(ctx, notes, Deletion{Filter: selected}); deleted != 1 {
				t.Errorf("deleted %d of 1: %v", deleted, failure)
			}
		}
		return err
	})
	if c := must(l.Describe(t.Context(), notes)); c.Count != 20+writers*rounds {
		t.Errorf("there are %d records, want %d", c.Count, 20+writers*rounds)
	}
}
