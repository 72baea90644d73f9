//go:build ci

package e2e

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	_ "modernc.org/sqlite"
)

func TestUpgradeThatIsKilledLosesNothing(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, kind := range []string{"encrypted", "postgres"} {
			if !r.migrates(kind) {
				continue
			}
			t.Run(kind, func(t *testing.T) {
				t.Parallel()
				current := storeKinds[kind](t)
				old := current.using(r)
				filled := fillStore(old)
				filled.server.kill()

				stalls := []func(*site){killInsideSQLiteMigration}
				if current.databaseURL() != "" {
					stalls = []func(*site){killWaitingFor("erasure")}
				}
				if current.databaseURL() != "" && r.isFirst() {
					stalls = append(stalls, killWaitingFor("records"), killWaitingFor("entries"), killWaitingFor("tallies"))
				}
				for _, kill := range stalls {
					kill(current)
					if old.isMigrated() {
						t.Fatal("the migration ended though it was held up")
					}
				}
				// Then kill it later each time, until it gets through.
				for delay := 2 * time.Millisecond; !old.isMigrated(); delay += delay / 4 {
					migration := current.startMigration()
					time.Sleep(delay)
					migration.kill()
					if delay > patience {
						t.Fatal("the migration never ends")
					}
				}
				filled.wantIntact(current)
			})
		}
	})
}

// databaseURL returns that of the site's commands, or "" if they use a data directory.
func (s *site) databaseURL() (url string) {
	for _, variable := range s.env {
		if value, ok := strings.CutPrefix(variable, "SCRUBJAY_DATABASE_URL="); ok {
			url = value
		}
	}
	return url
}

func (s *site) connectToDatabase() *pgx.Conn {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), s.databaseURL())
	must(s.t, err)
	s.t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

// startMigration starts a command that opens the store, and does little else.
func (s *site) startMigration() *server { return start(s.t, s.command("call", "collection_list")) }

// isMigrated has a release check the store. It must find the store sound, or else refuse it as newer.
func (s *site) isMigrated() bool {
	s.t.Helper()
	o := s.run("check")
	if o.code != 0 && !strings.Contains(o.stderr, "upgrade scrubjay") {
		s.t.Fatalf("the release's check: %v", o)
	}
	return o.code != 0
}

// killWaitingFor kills a PostgreSQL migration at the first statement that alters a table.
func killWaitingFor(table string) func(*site) {
	return func(s *site) {
		ctx, conn := s.t.Context(), s.connectToDatabase()
		_, err := conn.Exec(ctx, "BEGIN; LOCK scrubjay."+table+" IN ACCESS SHARE MODE")
		must(s.t, err)
		migration := s.startMigration()
		eventually(s.t, func() error {
			return conn.QueryRow(ctx, `SELECT pid FROM pg_locks WHERE NOT granted AND relation = $1::regclass
				AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`, "scrubjay."+table).Scan(new(int))
		})
		migration.kill()
		must(s.t, conn.Close(ctx))
	}
}

// killInsideSQLiteMigration kills a migration that a trigger holds up. That comes after
// the columns are renamed, and before the new tables are created.
func killInsideSQLiteMigration(s *site) {
	db, err := sql.Open("sqlite", filepath.Join(s.dir, "memory.db"))
	must(s.t, err)
	defer db.Close()
	run := func(statement string) error {
		_, err := db.ExecContext(s.t.Context(), statement)
		return err
	}
	must(s.t, run(`CREATE TRIGGER endless BEFORE UPDATE ON collections BEGIN
		SELECT max(a.seq + b.seq + c.seq + d.seq + e.seq) FROM records a, records b, records c, records d, records e; END`))
	migration := s.startMigration()
	eventually(s.t, func() error {
		if err := run(`BEGIN IMMEDIATE; ROLLBACK`); err == nil || !strings.Contains(err.Error(), "locked") {
			return errors.Join(errors.New("the migration does not hold the database"), err)
		}
		return nil
	})
	time.Sleep(200 * time.Millisecond) // to reach the trigger; an earlier kill is as good
	migration.kill()
	must(s.t, run(`DROP TRIGGER endless`))
}
