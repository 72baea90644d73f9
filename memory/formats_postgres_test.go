package memory

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// Each testdata/postgres-N.sql is the tables as version N left them, from
// pg_dump --inserts --no-owner. It holds what store-N.zip does, with a graph for
// the collections notes and vectors and a snapshot of the one named sealed, and is never rewritten.
// Version 3 changed only the tables, so it holds what store-2.zip does.
// The check at the end also holds today's analysis of words and metadata to the stored one.
func TestEveryFormatOfTheTablesOpens(t *testing.T) {
	pgtest.OnlyPostgres(t)
	paths := must(filepath.Glob("testdata/postgres-*.sql"))
	if len(paths) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, path := range paths {
		config := Config{DatabaseURL: pgtest.URL(t), MasterKeys: masterKeys(1)}
		pgtest.Exec(t, config.DatabaseURL, string(must(os.ReadFile(path))))
		l := labOn(t, config)
		wantPlainFixture(l)
		wantSealedFixture(l)
		for _, ref := range fixturePasts {
			if path != paths[0] {
				wantPast(l, ref)
			}
		}
		l.put(Input{ID: "long", Text: "The key is gone."})
		if log := l.logged.String(); l.graphs() != 2 || !strings.Contains(log, "loaded a snapshot") {
			t.Errorf("%s has %d graphs, and the log is:\n%s", path, l.graphs(), log)
		}
		pgtest.Exec(t, config.DatabaseURL, `UPDATE scrubjay.versions SET version = 999`)
		refused(t, errorOf(Open(t.Context(), config)), fault.Unavailable, "format version 999", "upgrade scrubjay")
	}
}
