package memory

import (
	"archive/zip"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// Each testdata/store-N.zip is a data directory as format version N left it,
// with a plain and a sealed backup. They are never rewritten: a new format adds
// a file, which this test makes, and fails once, when newestFixture is missing.
const newestFixture = "testdata/store-2.zip"

var (
	fixtureVectors = Ref{Tenant: "acme", Collection: "vectors"}
	fixtureSealed  = Ref{Tenant: "acme", Collection: "sealed"}
	fixtureUser    = User{"reader", []byte("the secret of the fixture's user")}
	fixtureLong    = strings.Repeat("The committee approved the minutes. ", 30) + "The spare key is under the flowerpot."
)

// fixturePasts are a plain and a sealed collection with what version 2 added.
var fixturePasts = []Ref{{Tenant: "acme", Collection: "past"}, {Tenant: "acme", Collection: "sealed past"}}

func writePast(l *lab, ref Ref) {
	ctx, author := l.t.Context(), Author{Principal: "key:1", Client: "fixture"}
	must(l.Create(ctx, ref, Spec{HistoryDays: new(30)}))
	must(l.Upsert(ctx, ref, Batch{Records: []Input{
		{ID: "berlin", Text: "I live in Bern", OccurredAt: time.Date(1965, 3, 4, 0, 0, 0, 0, time.UTC), Thread: "homes", Author: author},
		{ID: "oslo", Text: "I live in Oslo", Supersedes: []string{"berlin"}},
		{ID: "lisbon", Text: "I live in Lisbon", Metadata: []byte(`{"title":"Home"}`), Supersedes: []string{"oslo"}, Thread: "homes"},
	}}))
	must(l.Update(ctx, ref, Patch{ID: "berlin", Text: new("I live in Berlin"), Author: author}))
	must(l.Delete(ctx, ref, Deletion{IDs: []string{"oslo"}}))
}

func wantPast(l *lab, ref Ref) {
	t := l.t
	if hits := must(l.Query(t.Context(), ref, Query{Text: "home", TopK: 5})).Hits; !slices.Equal(idsOf(hits), []string{"lisbon"}) {
		t.Errorf("the current facts are %v", idsOf(hits))
	}
	found, _, err := l.Get(t.Context(), ref, Lookup{IDs: []string{"berlin"}, History: true, Around: 1})
	if err != nil || len(found) != 2 {
		t.Fatalf("got %+v, %v", found, err)
	}
	if r := found[0]; r.OccurredAt.Year() != 1965 || r.Author.Client != "fixture" || r.SupersededBy != "lisbon" || len(r.Earlier) != 1 || r.Earlier[0].Text != "I live in Bern" {
		t.Errorf("got %+v", r)
	}
	must(l.RestoreRecords(t.Context(), ref, Restoration{IDs: []string{"oslo"}}))
	if found, _, _ := l.Get(t.Context(), ref, Lookup{IDs: []string{"oslo"}}); len(found) != 1 || found[0].Version != 2 || found[0].SupersededBy != "lisbon" {
		t.Errorf("the deleted record came back as %+v", found)
	}
}

func writeFixture(t *testing.T) {
	l := newLab(t, Config{})
	writePast(l, fixturePasts[0])
	l.put(Input{Text: "I can't eat peanuts", Metadata: []byte(`{"z":12345678901234567890,"a":["x"]}`)}, Input{ID: "long", Text: fixtureLong}, Input{ID: "gone", Text: "gone"})
	l.remove("gone")
	must(l.Create(t.Context(), fixtureVectors, Spec{Dimension: 3, Metric: "euclidean"}))
	must(l.Upsert(t.Context(), fixtureVectors, Batch{Records: []Input{{ID: "a", Vector: []float32{1, 2, 3.5}, TTL: time.Hour}, {ID: "b", Vector: []float32{9, 9, 9}}}}))
	succeed(t, l.Backup(t.Context(), filepath.Join(l.config.Dir, "plain.backup"), nil))
	l.config.MasterKeys = masterKeys(1)
	l.restart()
	must(l.Upsert(t.Context(), fixtureSealed, Batch{Records: []Input{{ID: "s", Text: "My car needs new tyres"}}, Create: true}))
	writePast(l, fixturePasts[1])
	succeed(t, l.AddUser(t.Context(), fixtureSealed, fixtureUser, true, false))
	succeed(t, l.Backup(t.Context(), filepath.Join(l.config.Dir, "sealed.backup"), nil))
	l.closeInto(newestFixture)
}

// closeInto closes the store, and saves its directory as a ZIP file.
func (l *lab) closeInto(path string) {
	t := l.t
	succeed(t, l.Close())
	succeed(t, os.MkdirAll("testdata", 0o755))
	file := must(os.Create(path))
	w := zip.NewWriter(file)
	succeed(t, cmp.Or(w.AddFS(os.DirFS(l.config.Dir)), w.Close(), file.Close()))
}

func TestEveryStoredFormatOpens(t *testing.T) {
	if _, err := os.Stat(newestFixture); errors.Is(err, fs.ErrNotExist) {
		writeFixture(t)
		t.Errorf("%s was missing and has been written; commit it", newestFixture)
	}
	for _, path := range must(filepath.Glob("testdata/store-*.zip")) {
		fixture := must(zip.OpenReader(path))
		defer fixture.Close()
		stored := Config{Dir: t.TempDir(), MasterKeys: masterKeys(1)}
		succeed(t, os.CopyFS(stored.Dir, fixture))
		l := labOver(t, stored)
		wantPlainFixture(l)
		wantSealedFixture(l)
		if log := l.logged.String(); !pgtest.Enabled() && strings.Count(log, "loaded a snapshot") != 3 {
			t.Errorf("the snapshots did not load:\n%s", log)
		}
		for _, ref := range fixturePasts {
			if path != "testdata/store-1.zip" {
				wantPast(l, ref)
			}
		}
		for name, want := range map[string]func(*lab){"plain.backup": wantPlainFixture, "sealed.backup": wantSealedFixture} {
			restored := Config{Dir: t.TempDir(), MasterKeys: stored.MasterKeys}
			succeed(t, Restore(t.Context(), filepath.Join(stored.Dir, name), restored.Dir, restored.MasterKeys))
			want(labOver(t, restored))
		}
	}
}

// labOver opens a directory, or on PostgreSQL a copy of it.
func labOver(t *testing.T, dir Config) *lab {
	if database := (Config{DatabaseURL: pgtest.For(t, dir.Dir)}); pgtest.Enabled() {
		must(Copy(t.Context(), dir, database, nil))
	}
	return newLab(t, dir)
}

func wantPlainFixture(l *lab) {
	t := l.t
	if hit := l.wantFirst("spare key", "long"); hit.Text != fixtureLong {
		t.Errorf("the long text reads %q", hit.Text)
	}
	hits := l.ask(Query{Text: "food allergies", Mode: "vector", Filter: []byte(`{"z":12345678901234567890}`)}).Hits
	if len(hits) != 1 || hits[0].Score < 0.2 || string(hits[0].Metadata) != `{"z":12345678901234567890,"a":["x"]}` {
		t.Fatalf("got %+v", hits)
	}
	if again := l.put(Input{Text: hits[0].Text, Metadata: hits[0].Metadata})[0]; again.ID != hits[0].ID || again.Status != "unchanged" {
		t.Errorf("the same content now gets another id: %+v", again)
	}
	nearest := must(l.Query(t.Context(), fixtureVectors, Query{Vector: []float32{1, 2, 2.5}, TopK: 5})).Hits
	found, _, err := l.Get(t.Context(), fixtureVectors, Lookup{IDs: []string{"a"}, IncludeVector: true})
	if err != nil || len(nearest) != 2 || nearest[0].Score != 0.5 || !slices.Equal(found[0].Vector, []float32{1, 2, 3.5}) || found[0].ExpiresAt.Sub(found[0].CreatedAt) != time.Hour {
		t.Errorf("got %+v and %+v, %v", nearest, found, err)
	}
}

func wantSealedFixture(l *lab) {
	ref := fixtureSealed
	ref.User = &fixtureUser
	hits := must(l.Query(l.t.Context(), ref, Query{Text: "vehicle", TopK: 5})).Hits
	found, _, err := l.Get(l.t.Context(), ref, Lookup{IDs: []string{"s"}})
	if err != nil || len(hits) != 1 || len(found) != 1 || hits[0].Text != "My car needs new tyres" {
		l.t.Errorf("got %+v and %+v, %v", hits, found, err)
	}
}
