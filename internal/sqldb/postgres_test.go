package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

var counters = Schema{Name: "counters", Migrations: []string{
	`CREATE TABLE counters (name TEXT PRIMARY KEY, n BIGINT NOT NULL, odd BOOLEAN NOT NULL, note BYTEA, rate DOUBLE PRECISION);
	 INSERT INTO counters VALUES ('a', 0, false, NULL, NULL)`,
}}

func connect(t *testing.T, url string, schema Schema) *DB {
	t.Helper()
	db, err := Connect(t.Context(), url, schema)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func increment(ctx context.Context, db *DB) error {
	return db.Write(ctx, func(tx *Tx) error {
		var n int64
		return errors.Join(tx.Lock(ctx, "a"), tx.Get(ctx, `SELECT n FROM counters WHERE name = ?`, []any{"a"}, &n),
			tx.Queue(ctx, `UPDATE counters SET n = ?2 WHERE name = ?1`, "a", n+1))
	})
}

func wantCount(t *testing.T, db *DB, want int64) {
	t.Helper()
	var n int64
	if err := db.Get(t.Context(), `SELECT n FROM counters`, nil, &n); err != nil || n != want {
		t.Errorf("the count is %d (%v), want %d", n, err, want)
	}
}

func TestServersThatStartTogetherMigrateOnceAndTakeTurns(t *testing.T) {
	pgtest.OnlyPostgres(t)
	url := pgtest.URL(t)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			db, err := Connect(t.Context(), url, counters)
			if err == nil {
				err = errors.Join(increment(t.Context(), db), db.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	newer := counters
	newer.Migrations = append(newer.Migrations[:1:1], `UPDATE counters SET n = n * 10`)
	wantCount(t, connect(t, url, newer), 80)
	if _, err := Connect(t.Context(), url, counters); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("a newer schema gave %v", err)
	}
}

func TestAFailedWriteChangesNothing(t *testing.T) {
	pgtest.OnlyPostgres(t)
	db, ctx := connect(t, pgtest.URL(t), counters), t.Context()
	err := db.Write(ctx, func(tx *Tx) error {
		return errors.Join(tx.Queue(ctx, `UPDATE counters SET n = 5`), tx.Queue(ctx, `INSERT INTO counters VALUES ('a', 1, true)`))
	})
	if err == nil {
		t.Error("a queued statement's failure was lost")
	}
	wantCount(t, db, 0)
	if err := db.Get(ctx, `SELECT n FROM counters WHERE name = ?`, []any{"b"}, new(int64)); !errors.Is(err, sql.ErrNoRows) {
		t.Errorf("no row gave %v", err)
	}
}

func TestLargeStatementsDoNotPileUp(t *testing.T) {
	pgtest.OnlyPostgres(t)
	db, ctx := connect(t, pgtest.URL(t), counters), t.Context()
	_ = db.Write(ctx, func(tx *Tx) error {
		const taken = `INSERT INTO counters VALUES ('a', 1, true, ?)` // its failure shows that it was sent
		half := make([]byte, largestQueue/2)
		if first, second := tx.Queue(ctx, taken, half), tx.Queue(ctx, taken, half); first != nil || second == nil {
			t.Errorf("got %v and %v, want the second to send both", first, second)
		}
		return nil
	})
}

func TestCallsOutliveTheirConnections(t *testing.T) {
	pgtest.OnlyPostgres(t)
	url := pgtest.URL(t)
	db := connect(t, url, counters)
	const cut = `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`
	pgtest.Exec(t, url, cut)
	if err := increment(t.Context(), db); err != nil {
		t.Error(err)
	}
	pgtest.Exec(t, url, cut)
	wantCount(t, db, 1)
	err := db.Write(t.Context(), func(tx *Tx) error {
		pgtest.Exec(t, url, cut)
		return tx.Queue(t.Context(), `UPDATE counters SET n = 9`)
	})
	if !fault.Is(err, fault.Unavailable) {
		t.Errorf("a write that lost its connection gave %v", err)
	}
	wantCount(t, db, 1)
}

func TestATableIsCopiedThereAndBack(t *testing.T) {
	pgtest.OnlyPostgres(t)
	ctx, url := t.Context(), pgtest.URL(t)
	there := connect(t, url, counters)
	pgtest.Exec(t, url, `INSERT INTO scrubjay.counters VALUES ('b', 3, true, 'x', 0.5)`)
	here, err := Open(ctx, filepath.Join(t.TempDir(), "a.db"), []string{`CREATE TABLE counters (name TEXT, n INTEGER, odd INTEGER, note BLOB, rate REAL) STRICT`})
	if err != nil {
		t.Fatal(err)
	}
	defer here.Close()
	table := Table{"counters", "name, n, odd, note, rate", func() []any { return []any{new(string), new(int64), new(bool), new([]byte), new(*float64)} }}
	want, _ := SumTable(ctx, table, there)
	for _, way := range [][2]*DB{{there, here}, {here, there}} {
		err := way[1].Write(ctx, func(tx *Tx) error {
			return errors.Join(tx.Queue(ctx, `DELETE FROM counters`), CopyTable(ctx, table, way[0], tx))
		})
		if got, _ := SumTable(ctx, table, way[1]); err != nil || got != want || got.Rows != 2 {
			t.Fatalf("the copy has %v, want %v: %v", got, want, err)
		}
	}
	pgtest.Exec(t, url, `UPDATE scrubjay.counters SET note = 'y' WHERE odd`)
	if got, _ := SumTable(ctx, table, there); got == want {
		t.Error("the sum missed a change")
	}
}

func TestStatementsAreTranslated(t *testing.T) {
	translator := newTranslator(counters.Migrations)
	for from, want := range map[string]string{
		`SELECT ?, ?3, ?, '?', ?1 FROM counters`:                    `SELECT $1, $3, $4, '?', $1 FROM scrubjay.counters`,
		"UPDATE\n\tcounters SET n = counters.n FROM others":         "UPDATE\n\tscrubjay.counters SET n = counters.n FROM others",
		`SELECT 'FROM counters' FROM a JOIN counters ON counters.n`: `SELECT 'FROM counters' FROM a JOIN scrubjay.counters ON counters.n`,
	} {
		if got := translator.translate(Statement{SQL: from}); got != want {
			t.Errorf("%s became %s", from, got)
		}
	}
}

func FuzzAURLIsNeverShownWithItsPassword(f *testing.F) {
	for _, seed := range []string{"", "/", "@", "%zz", "?", "#", ":", " ", "1/", "\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, middle string) {
		url := "postgres://me:" + middle + "hunter2@127.0.0.1:1/db"
		shown := Address(url)
		if _, err := parseURL(url); err != nil {
			shown += err.Error()
		}
		if strings.Contains(shown, "hunter2") {
			t.Errorf("%q is shown as %s", url, shown)
		}
	})
}
