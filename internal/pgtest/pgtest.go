// Package pgtest gives tests PostgreSQL databases of their own, on the server
// that the variable TEST_DATABASE_URL names. A suite whose set-up asks For a
// database is a contract suite: it runs on SQLite without the variable, and on
// PostgreSQL with it.
package pgtest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

const variable = "TEST_DATABASE_URL"

// Enabled reports whether tests run on PostgreSQL.
func Enabled() bool { return os.Getenv(variable) != "" }

// URL returns a new, empty database that is dropped when the test ends, or "" if there is no server.
func URL(t testing.TB) string {
	t.Helper()
	if !Enabled() {
		return ""
	}
	server := os.Getenv(variable)
	address, err := url.Parse(server)
	if err != nil {
		t.Fatalf("%s is not a URL", variable)
	}
	name := "test_" + strings.ToLower(rand.Text())
	Exec(t, server, "CREATE DATABASE "+name)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	address.Path = "/" + name
	return address.String()
}

// Require is URL for a test that cannot do without.
func Require(t testing.TB) string {
	t.Helper()
	if !Enabled() {
		t.Fatalf("this test needs %s; `.ci/postgres start` prints one", variable)
	}
	return URL(t)
}

var byDirectory sync.Map

// For is URL, but gives the same database for the same data directory. It gives
// none inside a synctest bubble, whose clock cannot wait for a network.
func For(t testing.TB, dir string) string {
	t.Helper()
	if bubbled := time.Now().Year() < 2020; bubbled {
		return ""
	}
	made, known := byDirectory.LoadOrStore(dir, sync.OnceValue(func() string { return URL(t) }))
	if !known {
		t.Cleanup(func() { byDirectory.Delete(dir) })
	}
	return made.(func() string)()
}

// OnlyEmbedded skips, on PostgreSQL, a test that is about the files of a data directory.
func OnlyEmbedded(t testing.TB) {
	t.Helper()
	if Enabled() {
		t.Skip("this test is about the embedded store")
	}
}

// OnlyPostgres skips, where there is no server, a test that is about the database.
func OnlyPostgres(t testing.TB) {
	t.Helper()
	if !Enabled() {
		t.Skipf("this test needs %s", variable)
	}
}

// Exec runs SQL behind the product's back.
func Exec(t testing.TB, url, statements string) {
	t.Helper()
	ctx := context.Background() // the test's has ended by its clean-up
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, statements); err != nil {
		t.Fatal(err)
	}
}
