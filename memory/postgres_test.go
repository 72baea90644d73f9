package memory

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

func TestPostgresScoresAsTheEmbeddedEngineDoes(t *testing.T) {
	pgtest.OnlyPostgres(t)
	words := append(strings.Fields(`the of is ERR_42 ERR_41 state-of-the-art o'clock back\slash 'quoted' a&b|c !x (y) z:* 猫喜欢 сестра 3.14 user@example.com`),
		append(vocabulary, strings.Repeat("long", 30))...)
	random := rand.New(rand.NewPCG(1, 2))
	say := func(n int) string {
		chosen := make([]string, n)
		for i := range chosen {
			chosen[i] = words[int(float64(len(words))*random.Float64()*random.Float64())]
		}
		return strings.Join(chosen, " ")
	}
	labs := []*lab{labOn(t, Config{Dir: t.TempDir()}), newLab(t, Config{})}
	for i := range 60 { // fewer than a pool of candidates once they replace each other, so that ties cannot choose
		in := Input{ID: fmt.Sprint(i % 45), Text: say(1 + random.IntN(12) + 1500*(i%20/19)), Metadata: groupIs(i % 3)}
		for _, l := range labs {
			l.put(in)
			l.pass(time.Hour)
		}
	}
	for i := range 90 {
		q := Query{Text: say(1 + i%4 + 60*(i%7/6)), TopK: 50, Mode: []string{"hybrid", "keyword", "vector"}[i%3], RecencyHalfLife: time.Duration(i%2) * 9 * time.Hour}
		if i%5 == 0 {
			q.Filter = groupIs(i % 4)
		}
		want, got := labs[0].ask(q), labs[1].ask(q)
		if got.Mode != want.Mode || got.Notice != want.Notice || len(got.Hits) != len(want.Hits) {
			t.Fatalf("%+v gave %s %v, want %s %v", q, got.Mode, idsOf(got.Hits), want.Mode, idsOf(want.Hits))
		}
		for rank, hit := range got.Hits {
			twin := want.Hits[slices.IndexFunc(want.Hits, func(h Hit) bool { return h.ID == hit.ID })]
			if math.Abs(hit.Score-twin.Score) > 1e-5 || math.Abs(hit.Score-want.Hits[rank].Score) > 1e-5 || hit.PassageOffset != twin.PassageOffset {
				t.Fatalf("%+v: %s scores %v at %d, want %v at %d", q, hit.ID, hit.Score, hit.PassageOffset, twin.Score, twin.PassageOffset)
			}
		}
	}
}

// graphLab is a collection of vectors that has a graph from 100 on.
func graphLab(t *testing.T, spec Spec) *lab {
	pgtest.OnlyPostgres(t)
	l := newLab(t, Config{})
	l.engines.GraphFrom = 100
	must(l.Create(t.Context(), notes, spec))
	return l
}

func (l *lab) fill(from, to int, vector func(i int) []float32) {
	l.t.Helper()
	for ; from < to; from += maxBatch {
		records := numbered(from, min(from+maxBatch, to))
		for i := range records {
			records[i].Vector = vector(from + i)
			records[i].Metadata = fmt.Appendf(nil, `{"n":%d,"half":%d}`, from+i, (from+i)%2)
		}
		l.put(records...)
	}
	l.link()
}

func (l *lab) graphs() int {
	return len(must(sqldb.Column[string](l.t.Context(), l.db, `SELECT indexname::text FROM pg_indexes WHERE indexdef LIKE '%USING hnsw%'`)))
}

// wantRecall holds a query to the exact one: as many hits, and nine tenths of them the same.
func (l *lab) wantRecall(q Query, hits int) {
	l.t.Helper()
	got := l.ask(q).Hits
	q.Exact = true
	want := l.ask(q).Hits
	if len(got) != hits || len(want) != hits {
		l.t.Fatalf("filter %s: %d hits, and %d exact ones, want %d", q.Filter, len(got), len(want), hits)
	}
	if good := len(slices.DeleteFunc(got, func(h Hit) bool { return h.Score < want[hits-1].Score })); good*10 < hits*9 {
		l.t.Errorf("filter %s: %d of %d hits are among the best", q.Filter, good, hits)
	}
}

func TestEveryDimensionAndMetricIsSearched(t *testing.T) {
	for _, c := range []struct {
		spec   Spec
		graphs int
	}{
		{Spec{Dimension: 8, Metric: "cosine"}, 1}, {Spec{Dimension: 8, Metric: "dot"}, 1}, {Spec{Dimension: 8, Index: "flat"}, 0},
		{Spec{Dimension: 2000, Metric: "euclidean"}, 1}, {Spec{Dimension: 2001, Metric: "euclidean"}, 1},
		{Spec{Dimension: 4000, Metric: "cosine"}, 1}, {Spec{Dimension: 4001, Metric: "dot"}, 0}, {Spec{Dimension: maxDimension}, 0},
	} {
		t.Run(fmt.Sprint(c.spec.Dimension, c.spec.Metric), func(t *testing.T) {
			l, random := graphLab(t, c.spec), rand.New(rand.NewPCG(3, 4))
			vector := func(i int) []float32 {
				v := make([]float32, c.spec.Dimension)
				copy(v[len(v)-8:], randomVector(random, 8))
				for j := range v {
					v[j] *= []float32{1e-20, 1e15, 1}[min(i, 2)] // two that halves cannot hold
				}
				return v
			}
			l.fill(0, 120, vector)
			if l.graphs() != c.graphs {
				t.Errorf("there are %d graphs:\n%s", l.graphs(), l.logged)
			}
			for i := range 6 {
				l.wantRecall(Query{Vector: vector(i), TopK: 10}, 10)
			}
			l.wantRecall(Query{Vector: vector(2), TopK: 1000}, 120)
		})
	}
}

func TestAGraphGivesAllThatWasAskedFor(t *testing.T) {
	l, random := graphLab(t, Spec{Dimension: 8, Metric: "euclidean"}), rand.New(rand.NewPCG(5, 6))
	vector := func(i int) []float32 { // the first half lies far from the second
		v := randomVector(random, 8)
		v[0] += float32(i/3000) * 50
		return v
	}
	l.engines.GraphFrom = 6000
	l.fill(0, 6000, vector)
	for filter, hits := range map[string]int{
		`null`: 10, `{"half":1}`: 10, `{"n":{"$gte":3000}}`: 10, `{"n":{"$ne":1}}`: 10, `{"n":{"$in":[1,2,5999]}}`: 3, `{"n":{"$gt":5995}}`: 4,
	} {
		l.wantRecall(Query{Vector: vector(0), TopK: 10, Filter: []byte(filter)}, hits)
	}
	l.wantRecall(Query{Vector: vector(0), TopK: maxTopK, Ef: maxEf}, maxTopK)
	l.wantRecall(Query{Vector: vector(0), TopK: maxTopK, Filter: []byte(`{"half":0}`)}, maxTopK)
	l.wantRecall(Query{Text: "parcel arrived N17", TopK: 1}, 1) // more passages than are scored
	l.wantRecall(Query{Text: "parcel N17", TopK: 10}, 10)
	l.wantRecall(Query{Text: "parcel arrived", Vector: vector(0), TopK: 10}, 10)

	l.tamper(`ALTER TABLE scrubjay.graph_` + fmt.Sprint(l.pgIndex().GraphID) + ` SET (autovacuum_enabled = off)`)
	l.unsound = false
	must(l.Delete(t.Context(), notes, Deletion{Filter: []byte(`{"n":{"$lt":5400}}`)}))
	l.wantRecall(Query{Vector: vector(0), TopK: 10}, 10)
}

func TestCopiesOfOneVectorStrandNothing(t *testing.T) {
	l, random := graphLab(t, Spec{Dimension: 8}), rand.New(rand.NewPCG(7, 8))
	same, others := randomVector(random, 8), map[int][]float32{}
	l.fill(0, 1200, func(i int) []float32 {
		if i%6 > 0 {
			return same
		}
		others[i] = randomVector(random, 8)
		return others[i]
	})
	for i, v := range others {
		if hit := l.ask(Query{Vector: v, TopK: 1}).Hits[0]; hit.ID != fmt.Sprint("r", i) {
			t.Errorf("r%d is out of reach", i)
		}
	}
	l.wantRecall(Query{Vector: same, TopK: 900}, 900)
	must(l.Delete(t.Context(), notes, Deletion{Filter: []byte(`{"n":{"$lt":1190}}`)})) // and with them the one in the graph
	l.fill(2000, 2100, func(int) []float32 { return randomVector(random, 8) })
	l.wantRecall(Query{Vector: same, TopK: 9}, 9)
}

func TestTightClustersStrandNothing(t *testing.T) {
	for _, spread := range []float32{1e-3, 1e-4, 1e-5, 1e-6} {
		l, random := graphLab(t, Spec{Dimension: 32}), rand.New(rand.NewPCG(9, 10))
		centre, others := randomVector(random, 32), map[int][]float32{}
		l.fill(0, 1200, func(i int) []float32 {
			v := randomVector(random, 32)
			if i%6 == 0 {
				others[i] = v
				return v
			}
			for j := range v {
				v[j] = centre[j] + spread*v[j]
			}
			return v
		})
		maps.DeleteFunc(others, func(i int, v []float32) bool {
			return l.ask(Query{Vector: v, TopK: 1}).Hits[0].ID == fmt.Sprint("r", i)
		})
		if len(others) > 2 {
			t.Errorf("beside a cluster of spread %g, %d of 200 vectors do not find themselves", spread, len(others))
		}
	}
}

func TestOnlyLargeCollectionsHaveGraphsAndTakeThemAlong(t *testing.T) {
	l := graphLab(t, Spec{})
	for i := range 30 {
		must(l.Upsert(t.Context(), Ref{Tenant: fmt.Sprint(i), Collection: "small"}, Batch{Records: numbered(0, 9), Create: true}))
	}
	l.put(numbered(0, 99)...)
	l.together(4, "", func(i int, other *lab) (err error) { // while the vectors move, and move again
		if i == 0 {
			l.put(numbered(99, 150)...)
			l.link()
			return errorOf(l.Reindex(t.Context(), notes, Reindexing{}))
		}
		for n := 0; n < 40 && err == nil; n++ {
			var answer Answer
			if answer, err = other.Query(t.Context(), notes, Query{Text: "parcel", Mode: "vector", TopK: 20}); len(answer.Hits) != 20 {
				t.Errorf("found %d of 20", len(answer.Hits))
			}
		}
		return err
	})
	if twin := l.put(Input{Text: "parcel N77 arrived."})[0]; l.graphs() != 1 || twin.SimilarID != "r77" {
		t.Errorf("there are %d graphs, and the twin is %+v", l.graphs(), twin)
	}
	if must(l.Drop(t.Context(), notes)); l.graphs() != 0 {
		t.Error("a dropped collection left its graph")
	}
}
