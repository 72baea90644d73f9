package memory

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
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
