package memory

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// link does what a server does once a load has paused.
func (l *lab) link() {
	l.background.Wait()
	if l.db.Postgres() {
		linker := engine.NewLinker(l.engines)
		linker.Run(l.t.Context())
		linker.Run(l.t.Context())
	}
}

func (l *lab) pgIndex() rows.PGIndex { return must(l.findCollection(l.t.Context(), notes)).PGIndex }

// lockWaiters counts the statements that wait for a lock.
func (l *lab) lockWaiters() (waiting int) {
	succeed(l.t, l.db.Get(l.t.Context(), `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`, nil, &waiting))
	return waiting
}

func (l *lab) awaitLockWaiters(want int) {
	l.t.Helper()
	for began := time.Now(); l.lockWaiters() < want; time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > 30*time.Second {
			l.t.Fatalf("%d statements wait for a lock, want %d", l.lockWaiters(), want)
		}
	}
}

// vectorLab has records r0, r1 and so on with random vectors, of which every fiftieth is a copy of the first.
type vectorLab struct {
	*lab
	random  *rand.Rand
	vectors [][]float32
}

func newVectorLab(t *testing.T) *vectorLab {
	return &vectorLab{lab: graphLab(t, Spec{Dimension: 8}), random: rand.New(rand.NewPCG(15, 16))}
}

func (l *vectorLab) next(count int) []Input {
	records := numbered(len(l.vectors), len(l.vectors)+count)
	for i := range records {
		records[i].Vector = randomVector(l.random, 8)
		if len(l.vectors) > 0 && len(l.vectors)%50 == 0 {
			records[i].Vector = l.vectors[0]
		}
		l.vectors = append(l.vectors, records[i].Vector)
	}
	return records
}

func (l *vectorLab) wantLinked(linked int64) {
	l.t.Helper()
	if index := l.pgIndex(); index.Linked != linked || l.graphs() != int(min(linked, 1)) {
		l.t.Errorf("the index is %+v with %d graphs, want %d linked vectors\n%s", index, l.graphs(), linked, l.logged)
	}
	for _, i := range []int{1, len(l.vectors)/2 | 1, len(l.vectors) - 1} {
		if hit := l.ask(Query{Vector: l.vectors[i], TopK: 1}).Hits[0]; hit.ID != fmt.Sprint("r", i) {
			l.t.Errorf("r%d finds %s", i, hit.ID)
		}
		l.wantRecall(Query{Vector: l.vectors[i], TopK: 10}, 10)
		l.wantRecall(Query{Text: "parcel", Vector: l.vectors[i], TopK: 10}, 10)
	}
	l.wantRecall(Query{Vector: l.vectors[0], TopK: 10}, 10)
	if problems := must(l.Check(l.t.Context(), nil)).Problems; len(problems) > 0 {
		l.t.Error(problems)
	}
}

func TestALoadIsSearchableAtOnceAndLinkedWhenItPauses(t *testing.T) {
	l := newVectorLab(t)
	linker := engine.NewLinker(l.engines)
	for range 3 {
		l.put(l.next(500)...)
		linker.Run(t.Context())
	}
	l.wantLinked(0)
	linker.Run(t.Context())
	l.wantLinked(1500)

	first := l.pgIndex().GraphID
	l.put(l.next(300)...)
	l.put(l.next(4)...) // a small write goes straight into the graph
	must(l.Delete(t.Context(), notes, Deletion{IDs: []string{"r0", "r1500"}}))
	l.wantLinked(1503)
	l.another().link()
	l.wantLinked(1802)
	if l.pgIndex().GraphID != first {
		t.Error("a few vectors got a new graph")
	}

	l.put(l.next(600)...)
	l.link()
	l.wantLinked(2402)
	if l.pgIndex().GraphID == first {
		t.Error("many vectors got no new graph")
	}
}

func TestWritesDuringTheBuildOfAGraphAreKept(t *testing.T) {
	l, ctx := newVectorLab(t), t.Context()
	l.put(l.next(200)...)
	l.link()
	l.put(l.next(200)...)

	c, records := must(l.openCollection(ctx, notes, keyring.Write)), l.next(10)
	for _, id := range []string{"r0", "r202"} { // a vector with copies in the old graph, and an unlinked one
		records = append(records, Input{ID: id, Vector: randomVector(l.random, 8)})
	}
	batch := must(cleanBatch(records))
	var linking sync.WaitGroup
	succeed(t, commit(ctx, c, Quota{}, func(w *writer) error {
		linking.Go(l.link)
		l.awaitLockWaiters(1) // the graph is built, and waits for the switch
		l.another().link()    // which finds the work taken
		return errorOf(w.upsertAll(ctx, batch, must(l.vectorsFor(ctx, w.Row, batch))))
	}, nil))
	linking.Wait()
	l.wantLinked(410)
}

func TestTheBuildOfAGraphLeavesItsTenantAConnection(t *testing.T) {
	l := narrowLab(t, 2)
	l.engines.GraphFrom = 1
	l.put(numbered(0, 3)...)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	other, id := l.another(), must(l.findCollection(ctx, notes)).ID
	var linking sync.WaitGroup
	defer linking.Wait()
	succeed(t, other.db.Write(ctx, func(tx *sqldb.Tx) error {
		must(rows.Lock(ctx, tx, id))
		linking.Go(l.link)
		other.awaitLockWaiters(1)
		return errorOf(l.Query(ctx, notes, Query{Text: "parcel", TopK: 1}))
	}))
}

func TestALargeBatchFindsItsTwinsInAndOutOfTheGraph(t *testing.T) {
	l := graphLab(t, Spec{})
	l.put(append(numbered(0, 150), Input{ID: "linked", Text: "The spare key is under the flowerpot"})...)
	l.link()
	l.put(append(numbered(150, 450), Input{ID: "unlinked", Text: "Ada drinks green tea"})...)
	for i, others := range []int{0, 150} { // scanned by the database, and by the server
		twins := []Input{{ID: "a", Text: "The spare key is under the flowerpot."}, {ID: "b", Text: "Ada drinks green tea."}}
		written := l.put(append(numbered(1000*i, 1000*i+others), twins...)...)[others:]
		if written[0].SimilarID != "linked" || written[1].SimilarID != "unlinked" || written[1].Similarity < 0.95 {
			t.Errorf("after %d others, the twins are %+v", others, written)
		}
		must(l.Delete(t.Context(), notes, Deletion{IDs: []string{"a", "b"}}))
	}
}
