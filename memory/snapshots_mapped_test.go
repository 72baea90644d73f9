package memory

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
)

// mappedLab returns a store that has mapped a snapshot of the records numbered 0 to 100, and the snapshot's path.
func mappedLab(t *testing.T) (*lab, string) {
	pgtest.OnlyEmbedded(t)
	l := newLab(t, Config{})
	l.put(numbered(0, 100)...)
	l.restart()
	l.wantRecords(0, 100)
	l.wantLog("mapped=true")
	return l, l.snapshotPath()
}

func (l *lab) wantNoWarning() {
	l.t.Helper()
	if log := l.logged.String(); strings.Contains(log, "level=WARN") {
		l.t.Errorf("it warned:\n%s", log)
	}
}

func onlyWhereMappedFilesCanChange(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows keeps a mapped file as it is")
	}
}

func TestShortProcessesWriteALayerAndNoSnapshot(t *testing.T) {
	l, path := mappedLab(t)
	for first := 100; first < 220; first += 40 {
		l.put(numbered(first, first+40)...)
		l.wantRecords(0, first+40)
		l.wantNoWarning()
		l.restart()
	}
	must(os.Stat(path))
	// Only the layer can tell the words of a record whose row has changed behind the store's back.
	l.tamper(`UPDATE records SET content = CAST(replace(content, 'parcel', 'packet') AS BLOB) WHERE seq > 100`)
	l.unsound = true
	if hits := l.ask(Query{Text: "parcel", Mode: "keyword", TopK: 1000}).Hits; len(hits) != 220 {
		t.Errorf("%d records were found, so the layer was not loaded whole", len(hits))
	}
}

func TestUnsoundLayerIsReadFromTheRows(t *testing.T) {
	l, path := mappedLab(t)
	l.put(numbered(100, 140)...)
	l.restart()
	layer := must(os.ReadFile(snapshot.LayerOf(path)))
	layer[len(layer)/2] ^= 1
	succeed(t, os.WriteFile(snapshot.LayerOf(path), layer, 0o600))
	l.wantRecords(0, 140)
	l.wantLog("cannot use the snapshot's layer")
}

func TestLayerOfAnotherHistoryIsRefused(t *testing.T) {
	l, path := mappedLab(t)
	succeed(t, l.Close())
	earlier := Config{Dir: t.TempDir()}
	succeed(t, os.CopyFS(earlier.Dir, os.DirFS(l.config.Dir)))
	l.start()
	lost := numbered(100, 140)
	for i := range lost {
		lost[i].Text = "lost"
	}
	l.put(lost...)
	l.restart()

	other := newLab(t, earlier)
	other.pass(time.Minute)
	other.put(numbered(100, 140)...)
	other.crash()
	name := filepath.Base(snapshot.LayerOf(path))
	succeed(t, os.WriteFile(filepath.Join(other.engines.Folder.Path, name), must(os.ReadFile(snapshot.LayerOf(path))), 0o600))
	other.wantRecords(0, 140)
	other.wantLog("other records than the database")
}

func TestSnapshotChangedUnderAMappingCostsARebuild(t *testing.T) {
	onlyWhereMappedFilesCanChange(t)
	for name, spoil := range map[string]func(file *os.File, size int64) error{
		"emptied":   func(file *os.File, _ int64) error { return file.Truncate(0) },
		"halved":    func(file *os.File, size int64) error { return file.Truncate(size / 2) },
		"shortened": func(file *os.File, size int64) error { return file.Truncate(size - 1) },
		"overwritten": func(file *os.File, size int64) error {
			must(file.WriteAt(make([]byte, size/2), size/4))
			return os.Chtimes(file.Name(), time.Time{}, time.Now().Add(time.Minute)) // the clock of files may be coarse
		},
	} {
		for next, call := range map[string]func(*lab){
			"a query":    func(*lab) {},
			"a write":    func(l *lab) { l.put(numbered(99, 100)[0], Input{ID: "x", Text: "x"}); l.remove("x") },
			"a snapshot": func(l *lab) { must(l.Snapshot(t.Context(), notes)) },
		} {
			t.Run(name+" before "+next, func(t *testing.T) {
				l, path := mappedLab(t)
				file := must(os.OpenFile(path, os.O_WRONLY, 0))
				defer file.Close()
				succeed(t, spoil(file, must(file.Stat()).Size()))
				call(l)
				l.wantRecords(0, 100)
				l.wantLog("cannot use the snapshot")
				l.restart()
				l.wantRecords(0, 100)
				l.wantNoWarning()
			})
		}
	}
}

func TestErasureReachesASnapshotThatAnotherProcessHasMapped(t *testing.T) {
	l, path := mappedLab(t)
	l.put(append(numbered(100, 140), Input{ID: "secret", Text: "canary"})...)
	l.restart()
	if holding, _ := l.holding([]byte("canari")); len(holding) != 1 {
		t.Fatalf("the word's stem is in %v, want the layer", holding)
	}
	l.wantFirst("canary", "secret")
	eraser := l.another()
	eraser.remove("r0", "secret")
	if runtime.GOOS != "windows" {
		held := must(os.Open(path))
		defer held.Close()
		succeed(t, eraser.Erase(t.Context()))
		if left := must(io.ReadAll(held)); len(left) > 0 {
			t.Errorf("the deleted snapshot still has %d bytes", len(left))
		}
		l.wantRecords(1, 140)
	}
	for range 10 { // the ten minutes of ForgetAfter
		eraser.upkeep(t.Context())
		l.engines.Maintain(t.Context())
		l.pass(time.Minute)
	}
	if holding, _ := l.holding([]byte("canar")); len(holding) > 0 || l.snapshotPath() == path {
		t.Errorf("%v hold the deleted record, and the snapshot is %s", holding, l.snapshotPath())
	}
	l.wantRecords(1, 140)
	l.wantNoWarning()
}

// An earlier release deletes a snapshot without emptying it.
func TestIdleProcessLetsGoOfAReplacedSnapshot(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	l, path := mappedLab(t)
	succeed(t, os.Link(path, filepath.Join(t.TempDir(), "link"))) // which keeps this release from emptying it too
	other := l.another()
	other.remove("r0")
	succeed(t, other.Erase(t.Context()))
	succeed(t, other.Close())
	isMapped := func(path string) bool {
		return strings.Contains(string(must(os.ReadFile("/proc/self/maps"))), path)
	}
	if !isMapped(path) {
		t.Fatal("the old snapshot is not mapped to begin with")
	}
	l.engines.Maintain(t.Context())
	if isMapped(path) || !isMapped(l.snapshotPath()) {
		t.Error("it has not moved to the new snapshot")
	}
	l.wantRecords(1, 100)
}

func TestManyWritesEndInANewSnapshot(t *testing.T) {
	l, path := mappedLab(t)
	for first := 100; first < 1200; first += 550 {
		l.put(numbered(first, first+550)...)
	}
	l.restart()
	if l.snapshotPath() == path {
		t.Error("no new snapshot was written")
	}
	l.wantFirst("N1199", "r1199")
	l.wantLog("changes_since=0 mapped=true")
}

func TestSnapshotClearsAwayAnAbandonedDraft(t *testing.T) {
	l, path := mappedLab(t)
	succeed(t, os.WriteFile(path+".draft", nil, 0o600))
	succeed(t, os.Chtimes(path+".draft", time.Time{}, time.Now().Add(-time.Hour)))
	must(l.Snapshot(t.Context(), notes))
	l.snapshotPath()
}

func TestServerMapsItsSnapshotOnceAnImportPauses(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	l := newLab(t, Config{})
	l.put(numbered(0, 200)...)
	must(l.Snapshot(t.Context(), notes))
	isMapped := func() bool { return strings.Contains(l.logged.String(), "moved to the latest snapshot") }
	if l.upkeep(t.Context()); isMapped() {
		t.Error("it mapped the snapshot in the middle of the import")
	}
	l.pass(time.Minute)
	if l.upkeep(t.Context()); !isMapped() {
		t.Error("it kept its own copy of the indexes")
	}
	l.wantRecords(0, 200)
}

func TestFewLongRecordsAreSavedAtClose(t *testing.T) {
	long := func(words int) Input { return Input{Text: strings.Repeat("parcel ", words)} }
	l, path := mappedLab(t)
	l.put(long(2000))
	l.restart()
	must(os.Stat(snapshot.LayerOf(path)))

	// One change is under 0.5 % of these records.
	l.put(numbered(100, 500)...)
	must(l.Snapshot(t.Context(), notes))
	l.restart()
	path = l.snapshotPath()
	l.put(long(110_000))
	l.restart()
	if l.snapshotPath() == path {
		t.Error("no new snapshot was written")
	}
}
