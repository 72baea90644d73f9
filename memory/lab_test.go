package memory

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

var notes = Ref{Tenant: "acme", Collection: "notes"}

// lab is a store whose clock and upkeep the test drives. It is checked when the test ends.
type lab struct {
	*Store
	t      *testing.T
	config Config
	time   *atomic.Int64
	logged *logBuffer
	// graphAt, if set, is the engines' GraphFrom.
	graphAt int64
	// unsound is set by a test that has damaged the store.
	unsound bool
}

type logBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

func newLab(t *testing.T, config Config) *lab {
	t.Helper()
	if config.Dir == "" {
		config.Dir = t.TempDir()
	}
	config.DatabaseURL = pgtest.For(t, config.Dir)
	return labOn(t, config)
}

// labOn is newLab on the back end that config names.
func labOn(t *testing.T, config Config) *lab {
	t.Helper()
	now := new(atomic.Int64)
	now.Store(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro())
	return (&lab{t: t, config: config, time: now}).another()
}

// another opens the directory again, as a second process would.
func (l *lab) another() *lab {
	l.t.Helper()
	other := &lab{t: l.t, config: l.config, time: l.time, graphAt: l.graphAt}
	other.start()
	l.t.Cleanup(func() {
		if other.background.Context().Err() == nil && !other.unsound {
			if f, err := other.Check(other.background.Context(), nil); err != nil || len(f.Problems) > 0 {
				l.t.Errorf("check: %v %v", f.Problems, err)
			}
		}
		other.Close()
	})
	return other
}

func (l *lab) start() {
	l.t.Helper()
	l.logged = new(logBuffer)
	l.config.Logger = slog.New(slog.NewTextHandler(l.logged, &slog.HandlerOptions{Level: slog.LevelDebug}))
	l.Store = must(open(l.t.Context(), l.config, func() time.Time { return time.UnixMicro(l.time.Load()) }))
	l.engines.GraphFrom = cmp.Or(l.graphAt, l.engines.GraphFrom)
	l.engines.MapFrom = 2 // so that small tests read snapshots in place too
}

func (l *lab) restart() {
	l.t.Helper()
	succeed(l.t, l.Close())
	l.start()
}

// crash restarts without the work that Close does.
func (l *lab) crash() {
	l.t.Helper()
	l.background.Wait()
	l.engines.Close()
	succeed(l.t, l.db.Close())
	l.start()
}

func (l *lab) upkeep(ctx context.Context) {
	l.link()
	l.engines.Maintain(ctx)
	l.expireAndErase(ctx)
}

func (l *lab) pass(d time.Duration) { l.time.Add(d.Microseconds()) }

func (l *lab) put(records ...Input) []Written {
	l.t.Helper()
	written, err := l.Upsert(l.t.Context(), notes, Batch{Records: records, Create: true})
	succeed(l.t, err)
	return written
}

func (l *lab) remove(ids ...string) {
	l.t.Helper()
	if n, err := l.Delete(l.t.Context(), notes, Deletion{IDs: ids}); err != nil || int(n) != len(ids) {
		l.t.Fatalf("deleted %d of %d: %v", n, len(ids), err)
	}
}

func (l *lab) ask(q Query) Answer {
	l.t.Helper()
	if q.TopK == 0 {
		q.TopK = 5
	}
	answer, err := l.Query(l.t.Context(), notes, q)
	succeed(l.t, err)
	return answer
}

func (l *lab) wantFirst(question, id string) Hit {
	l.t.Helper()
	hits := l.ask(Query{Text: question}).Hits
	if len(hits) == 0 || hits[0].ID != id {
		l.t.Fatalf("%q found %v, want %s first", question, idsOf(hits), id)
	}
	return hits[0]
}

// tamper runs SQL behind the store's back. In it, :name is the number of that collection.
func (l *lab) tamper(statement string, args ...any) {
	l.t.Helper()
	statement = regexp.MustCompile(` :(\w+)`).ReplaceAllString(statement, ` (SELECT id FROM collections WHERE name = '$1')`)
	l.unsound = true
	succeed(l.t, l.db.Write(l.t.Context(), func(tx *sqldb.Tx) error {
		_, err := tx.Exec(l.t.Context(), statement, args...)
		return err
	}))
}

func (l *lab) wantLog(text string) {
	l.t.Helper()
	if !strings.Contains(l.logged.String(), text) {
		l.t.Errorf("the log lacks %q:\n%s", text, l.logged)
	}
}

func idsOf(hits []Hit) (ids []string) {
	for _, hit := range hits {
		ids = append(ids, hit.ID)
	}
	return ids
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func refused(t *testing.T, err error, code fault.Code, parts ...string) {
	t.Helper()
	if !fault.Is(err, code) || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(err.Error(), part) }) {
		t.Errorf("got %v, want %s with %q", err, code, parts)
	}
}

func masterKeys(fills ...byte) func() [][]byte {
	return func() (keys [][]byte) {
		for _, fill := range fills {
			keys = append(keys, bytes.Repeat([]byte{fill}, 32))
		}
		return keys
	}
}

func randomVector(random *rand.Rand, dimension int) []float32 {
	v := make([]float32, dimension)
	for i := range v {
		v[i] = float32(random.NormFloat64())
	}
	return v
}

func numbered(from, to int) (records []Input) {
	for i := from; i < to; i++ {
		records = append(records, Input{ID: fmt.Sprint("r", i), Text: fmt.Sprintf("parcel N%d arrived", i), Metadata: fmt.Appendf(nil, `{"n":%d}`, i)})
	}
	return records
}

// holding returns the files, or on PostgreSQL the tables, that hold any of the needles, and the size of all.
func (l *lab) holding(needles ...[]byte) (names []string, size int) {
	l.t.Helper()
	names, size = filesHolding(l.t, l.config.Dir, needles...)
	if l.config.DatabaseURL == "" {
		return names, size
	}
	for _, table := range must(sqldb.Column[string](l.t.Context(), l.db, `SELECT tablename::text FROM pg_tables WHERE schemaname = 'scrubjay'`)) {
		text := strings.Join(must(sqldb.Column[string](l.t.Context(), l.db, `SELECT t::text FROM scrubjay.`+table+` t`)), "\n")
		size += len(text)
		if slices.ContainsFunc(needles, func(n []byte) bool {
			return strings.Contains(text, string(n)) || strings.Contains(text, hex.EncodeToString(n))
		}) {
			names = append(names, table)
		}
	}
	return names, size
}

// inProcess is the configuration under which a process holds the indexes, and snapshots them.
func inProcess() Config {
	if pgtest.Enabled() {
		return Config{MasterKeys: masterKeys(1)}
	}
	return Config{}
}

// filesHolding returns the files under dir that hold any of the needles, and the size of all.
func filesHolding(t *testing.T, dir string, needles ...[]byte) (names []string, size int) {
	t.Helper()
	succeed(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		if size += len(data); slices.ContainsFunc(needles, func(needle []byte) bool { return bytes.Contains(data, needle) }) {
			names = append(names, entry.Name())
		}
		return err
	}))
	return names, size
}
