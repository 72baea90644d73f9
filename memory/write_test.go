package memory

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
)

func TestBadRecordIsNamedAndNothingIsStored(t *testing.T) {
	l := newLab(t, Config{})
	good := Input{ID: "good", Vector: []float32{1, 2}}
	for _, c := range []struct {
		bad   Input
		code  fault.Code
		names string
	}{
		{Input{Vector: []float32{1, 2, 3}}, fault.InvalidArgument, "vector has 3 values; collection notes holds 2"},
		{Input{Vector: []float32{0, 0}}, fault.InvalidArgument, "vector is all zeros"},
		{Input{Vector: []float32{1, float32(math.NaN())}}, fault.InvalidArgument, "vector holds NaN"},
		{Input{Vector: []float32{1, float32(math.Inf(1))}}, fault.InvalidArgument, "vector holds NaN or an infinity"},
		{Input{Vector: []float32{1, 3e38}}, fault.InvalidArgument, "vector is longer"},
		{Input{Vector: make([]float32, 8193)}, fault.TooLarge, "vector has 8193"},
		{Input{Text: "no vector"}, fault.InvalidArgument, "vector"},
		{Input{Text: " "}, fault.InvalidArgument, "text is empty"},
		{Input{Text: "a\x00b"}, fault.InvalidArgument, "text holds a NUL"},
		{Input{Text: "\xff"}, fault.InvalidArgument, "text is not valid UTF-8"},
		{Input{Text: strings.Repeat("x", maxText+1)}, fault.TooLarge, "text has"},
		{Input{Text: "x", ID: strings.Repeat("x", 513)}, fault.TooLarge, "id has 513"},
		{Input{Text: "x", TTL: -time.Second}, fault.InvalidArgument, "ttl_seconds"},
		{Input{Text: "x", Metadata: []byte(`[1]`)}, fault.InvalidArgument, "metadata must be a JSON object"},
		{Input{Text: "x", Metadata: []byte(`{"a":"\u0000"}`)}, fault.InvalidArgument, "metadata holds a NUL"},
		{Input{Text: "x", Metadata: []byte(`{"a":` + strings.Repeat("[", 32) + strings.Repeat("]", 32) + `}`)}, fault.TooLarge, "metadata is nested"},
		{Input{Text: "x", Metadata: []byte(`{"a":"` + strings.Repeat("x", maxMetadata) + `"}`)}, fault.TooLarge, "metadata has"},
		{Input{ID: "good", Vector: []float32{2, 1}}, fault.InvalidArgument, "id is also the id of records[0]"},
		{Input{Vector: []float32{2, 1}, IfVersion: new(int64(3))}, fault.Conflict, "if_version is 3"},
	} {
		refused(t, errorOf(l.Upsert(t.Context(), notes, Batch{Records: []Input{good, c.bad}, Create: true})), c.code, "records[1]."+c.names)
	}
	if _, err := l.Describe(t.Context(), notes); !errors.Is(err, ErrNoCollection) {
		t.Errorf("a refused first write left a collection: %v", err)
	}
}

func TestIDDerivesFromContent(t *testing.T) {
	l := newLab(t, Config{})
	first := l.put(Input{Text: "tea", Metadata: []byte(`{"a":1,"b":2}`)}, Input{Text: "tea", Metadata: []byte(`{"b":2, "a":1}`)}, Input{Text: "tea"})
	if first[0].ID != first[1].ID || first[1].Status != "unchanged" || first[2].ID == first[0].ID {
		t.Errorf("got %v", first)
	}
}

func TestMetadataKeepsDigitsThroughAPatch(t *testing.T) {
	l := newLab(t, Config{})
	l.put(Input{ID: "a", Text: "x", Metadata: []byte(`{"n": 12345678901234567890.10, "drop": 1, "in": {"keep": "<\\u0000>", "x": 1}}`)})
	must(l.Update(t.Context(), notes, Patch{ID: "a", Metadata: []byte(`{"drop":null,"in":{"x":[null]},"new":{"none":null}}`)}))
	const want = `{"in":{"keep":"<\\u0000>","x":[null]},"n":12345678901234567890.10,"new":{}}`
	if got := l.wantFirst("x", "a").Metadata; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFirstWriteSettlesWhoEmbeds(t *testing.T) {
	l := newLab(t, Config{})
	must(l.Create(t.Context(), notes, Spec{Metric: "dot"}))
	if hits := l.ask(Query{Vector: []float32{1, 2}}).Hits; len(hits) > 0 {
		t.Errorf("an empty collection gave %v", hits)
	}
	l.put(Input{ID: "a", Text: "tea", Vector: []float32{3, 4}})
	if answer := l.ask(Query{Text: "tea"}); answer.Mode != "keyword" || len(answer.Hits) != 1 {
		t.Errorf("got %+v", answer)
	}
	if hits := l.ask(Query{Vector: []float32{1, 2}}).Hits; hits[0].Score != 11 {
		t.Errorf("the dot product is %v", hits[0].Score)
	}
	refused(t, errorOf(l.Upsert(t.Context(), notes, Batch{Records: []Input{{Text: "x"}}})), fault.InvalidArgument, "vector is missing")

	texts := Ref{Tenant: "acme", Collection: "texts"}
	must(l.Upsert(t.Context(), texts, Batch{Records: []Input{{Text: "x"}}, Create: true}))
	refused(t, errorOf(l.Upsert(t.Context(), texts, Batch{Records: []Input{{Vector: make([]float32, 768)}}})), fault.InvalidArgument, "768", "builtin", "collection_reindex")
}

func TestQuotaStopsGrowthAlone(t *testing.T) {
	l := newLab(t, Config{})
	l.put(numbered(0, 3)...)
	write := func(ref Ref, q Quota, records []Input) error {
		return errorOf(l.Upsert(t.Context(), ref, Batch{Records: records, Create: true, Quota: q}))
	}
	refused(t, write(notes, Quota{Records: 4}, numbered(3, 5)), fault.QuotaExceeded, "5 records")
	refused(t, write(notes, Quota{Bytes: 90}, numbered(3, 4)), fault.QuotaExceeded, "bytes")
	refused(t, write(Ref{Tenant: "acme", Collection: "more"}, Quota{Collections: 1}, numbered(0, 1)), fault.QuotaExceeded, "2 collections")
	succeed(t, write(notes, Quota{Records: 1, Bytes: 1}, []Input{{ID: "r0", Text: "less"}}))
	succeed(t, write(Ref{Tenant: "other", Collection: "notes"}, Quota{Records: 1, Collections: 1}, numbered(0, 1)))
	if usage := must(l.Usage(t.Context(), "acme")); usage.Records != 3 || usage.Collections != 1 {
		t.Errorf("usage = %+v", usage)
	}
}

func TestClockThatStepsBack(t *testing.T) {
	l := newLab(t, Config{})
	l.put(Input{ID: "brief", Text: "parcel", TTL: time.Minute}, Input{ID: "old", Text: "parcel"})
	l.pass(2 * time.Minute)
	before := l.wantFirst("parcel", "old")
	l.pass(-time.Hour)
	l.put(Input{ID: "new", Text: "letter"}, Input{ID: "old", Text: "parcel again"})
	l.restart()
	records, _, err := l.List(t.Context(), notes, Page{Limit: 10})
	if err != nil || len(records) != 2 || records[0].ID != "new" || records[1].UpdatedAt.Before(before.UpdatedAt) {
		t.Errorf("got %+v, %v; want new, then old with its time kept", records, err)
	}
}

func TestDropForgetsTheCollectionInEveryProcess(t *testing.T) {
	l := newLab(t, Config{})
	other := l.another()
	l.put(numbered(0, 5)...)
	other.wantFirst("N3", "r3")
	if n := must(l.Drop(t.Context(), notes)); n != 5 {
		t.Errorf("dropped %d", n)
	}
	refused(t, errorOf(other.Query(t.Context(), notes, Query{Text: "N3", TopK: 1})), fault.NotFound)
	l.put(Input{ID: "fresh", Text: "parcel"})
	if got := idsOf(other.ask(Query{Text: "parcel N3"}).Hits); !slices.Equal(got, []string{"fresh"}) {
		t.Errorf("got %v", got)
	}
}

// Writers replace whole batches of one size, so a reader that sees any other number has seen half of one.
func TestReadersSeeWholeBatchesAndTheirOwnWrites(t *testing.T) {
	first := newLab(t, Config{})
	const size = 8
	var wg sync.WaitGroup
	for _, l := range []*lab{first, first, first.another(), first.another()} {
		wg.Go(func() {
			for round := range 25 {
				batch := numbered(0, size)
				for i := range batch {
					batch[i].Text = fmt.Sprintf("parcel %p %d", &batch, round)
				}
				written, err := l.Upsert(t.Context(), notes, Batch{Records: batch, Create: true})
				if err == nil && round%8 == 0 {
					_, err = l.Snapshot(t.Context(), notes)
				}
				answer, queryErr := l.Query(t.Context(), notes, Query{Text: "parcel", TopK: 100})
				if err = errors.Join(err, queryErr); err != nil || len(answer.Hits) != size {
					t.Errorf("%d hits, %v", len(answer.Hits), err)
					return
				}
				for _, hit := range answer.Hits {
					if hit.Text != answer.Hits[0].Text || hit.Version < written[0].Version {
						t.Errorf("%+v beside %+v, after writing version %d", hit, answer.Hits[0], written[0].Version)
					}
				}
			}
		})
	}
	wg.Wait()
}

func TestReadsDoNotWaitToDeleteWhatHasExpired(t *testing.T) {
	l := newLab(t, Config{})
	l.put(Input{ID: "brief", Text: "parcel", TTL: time.Minute}, Input{ID: "kept", Text: "parcel"})
	l.pass(time.Hour)
	succeed(t, l.another().db.Write(t.Context(), func(tx *sqldb.Tx) error { // holds the lock until the reads are done
		must(tx.Exec(t.Context(), `UPDATE collections SET count = count`))
		_, missing, err := l.Get(t.Context(), notes, Lookup{IDs: []string{"brief", "kept"}})
		if found := idsOf(l.ask(Query{Text: "parcel"}).Hits); fmt.Sprint(missing, found) != "[brief] [kept]" {
			t.Errorf("%v are missing and %v found", missing, found)
		}
		return err
	}))
}

func TestBatchOfTooManyPassagesIsRefused(t *testing.T) {
	records := numbered(0, 45)
	for i := range records {
		records[i].Text = strings.Repeat("A sentence. ", maxText/12)
	}
	refused(t, errorOf(newLab(t, Config{}).Upsert(t.Context(), notes, Batch{Records: records, Create: true})), fault.TooLarge, "64 MiB", "another call")
}

func TestWriteWithNoIDKeepsACorrectedRecord(t *testing.T) {
	l := newLab(t, Config{})
	id := l.put(Input{Text: "renew the domain"})[0].ID
	must(l.Update(t.Context(), notes, Patch{ID: id, Text: new("paid until 2030, receipt 8841")}))
	again := l.put(Input{Text: "renew the domain"}, Input{Text: "renew the domain"})
	if again[0].ID != id+"-2" || again[0].Status != "created" || again[1].ID != again[0].ID || again[1].Status != "unchanged" {
		t.Errorf("got %+v", again)
	}
	l.wantFirst("8841", id)
}

func TestFilterPathThatNoRecordHas(t *testing.T) {
	l := newLab(t, Config{})
	l.put(numbered(0, 3)...)
	refused(t, errorOf(l.Delete(t.Context(), notes, Deletion{Filter: []byte(`{"metadata.n":{"$ne":1}}`)})), fault.InvalidArgument, `write "n"`)
	second := []byte(`{"$and":[{"metadata.absent":{"$ne":1}},{"metadata.n":{"$ne":1}}]}`)
	refused(t, errorOf(l.Delete(t.Context(), notes, Deletion{Filter: second})), fault.InvalidArgument, `write "n"`)
	if answer := l.ask(Query{Text: "parcel", Filter: []byte(`{"n":1,"id":"r1"}`)}); !strings.Contains(answer.Notice, `has "id"`) {
		t.Errorf("got %+v", answer)
	}
	l.put(Input{Text: "parcel", Metadata: []byte(`{"metadata":{"n":1}}`)})
	if answer := l.ask(Query{Text: "parcel", Filter: []byte(`{"metadata.n":1}`)}); len(answer.Hits) != 1 {
		t.Errorf("got %+v", answer)
	}
}

func TestAQuerySeesALargeBatchThatIsIndexedInTheBackground(t *testing.T) {
	l := newLab(t, Config{})
	for parallel.Queried() { // another test's query
		time.Sleep(50 * time.Millisecond)
	}
	for from := 0; from < 600; from += 150 {
		l.put(numbered(from, from+150)...)
	}
	twins := numbered(600, 750)
	twins[0].Text = numbered(599, 600)[0].Text
	if twin := l.put(twins...)[0]; twin.SimilarID != "r599" {
		t.Errorf("the twin of the batch before is %+v", twin)
	}
	hits := must(l.Query(t.Context(), notes, Query{Text: twins[148].Text, TopK: 1})).Hits
	if len(hits) != 1 || hits[0].ID != twins[148].ID {
		t.Errorf("the last batch is not found: %+v", hits)
	}
}
