package memory

import (
	"archive/zip"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// mappedFixture is a data directory with a snapshot of format 3 that has a graph, and a layer above it.
// Like the other fixtures it is never rewritten, and the test makes it if it is missing.
const mappedFixture = "testdata/snapshot-3.zip"

// mappedFixtureRecords returns its records. The last 40 are in the layer.
func mappedFixtureRecords() []Input {
	records, random := numbered(0, 640), rand.New(rand.NewPCG(7, 8))
	for i := range records {
		records[i].Vector, records[i].Thread = randomVector(random, 4), fmt.Sprint("thread ", i/10)
	}
	records[1].Supersedes = []string{"r0"}
	return records
}

func TestMappedSnapshotFormatOpens(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	records := mappedFixtureRecords()
	if _, err := os.Stat(mappedFixture); errors.Is(err, fs.ErrNotExist) {
		l := newLab(t, Config{})
		l.put(records[:600]...)
		l.restart()
		l.ask(Query{Text: "parcel"})
		l.put(records[600:]...)
		l.ask(Query{Text: "parcel"})
		l.closeInto(mappedFixture)
		t.Errorf("%s was missing and has been written; commit it", mappedFixture)
	}
	fixture := must(zip.OpenReader(mappedFixture))
	defer fixture.Close()
	if layers := must(fs.Glob(fixture, "snapshots/*.layer.snapshot")); len(layers) != 1 {
		t.Fatalf("the fixture has the layers %v", layers)
	}
	stored := Config{Dir: t.TempDir()}
	succeed(t, os.CopyFS(stored.Dir, fixture))
	l := newLab(t, stored)
	for n := 1; n < len(records); n += 22 {
		for _, q := range []Query{
			{Text: fmt.Sprint("N", n), Mode: "keyword", TopK: 1},
			{Vector: records[n].Vector, TopK: 1, Ef: 4},
			{Text: "parcel", Filter: records[n].Metadata},
		} {
			if found := idsOf(l.ask(q).Hits); !slices.Equal(found, []string{records[n].ID}) {
				t.Errorf("%+v finds %v, want %s", q, found, records[n].ID)
			}
		}
	}
	if found := idsOf(l.ask(Query{Text: "N0", Mode: "keyword"}).Hits); slices.Contains(found, "r0") {
		t.Error("a superseded record is found")
	}
	l.wantLog("changes_since=40 mapped=true")
	l.wantNoWarning()
}
