//go:build ci

package pgcluster

import (
	"net"
	"os"
	"testing"
)

func TestAPromotedStandbyHasWhatItsPrimaryCommitted(t *testing.T) {
	ctx := t.Context()
	primary, err := Start(ctx, Config{Settings: []string{"fsync=off"}})
	if err != nil {
		t.Fatal(err)
	}
	defer primary.Close()
	standby, err := primary.Standby(ctx)
	if err != nil {
		t.Fatal(err)
	}
	defer standby.Close()
	if err := primary.Exec(ctx, "postgres", "CREATE EXTENSION vector", "CREATE TABLE kept (v vector(2))"); err != nil {
		t.Fatal(err)
	}
	const write = "INSERT INTO kept VALUES ('[1,2]')"
	if standby.Exec(ctx, "postgres", write) == nil {
		t.Error("the standby took a write")
	}

	primary.Close()
	if conn, err := net.Dial("tcp", primary.Address); err == nil {
		conn.Close()
		t.Error("a closed cluster listens")
	}
	if _, err := os.Stat(primary.install.outside(primary.dir)); err == nil {
		t.Error("a closed cluster left its files")
	}
	if err := standby.Promote(ctx); err != nil {
		t.Fatal(err)
	}
	if err := standby.Exec(ctx, "postgres", write); err != nil {
		t.Error(err)
	}
}
