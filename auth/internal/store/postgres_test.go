package store

import (
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// A pooler can lead a connection that is already open to a standby, where every transaction is read-only.
func TestPingFailsOnAConnectionThatCannotWrite(t *testing.T) {
	pgtest.OnlyPostgres(t)
	db, err := Connect(t.Context(), pgtest.URL(t))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	readOnly := db.Read(t.Context(), func(r Reader) error {
		_, err := r.ping(t.Context())
		return err
	})
	if usual := db.Ping(t.Context()); usual != nil || !fault.Is(readOnly, fault.Unavailable) {
		t.Errorf("got %v, and when read-only %v", usual, readOnly)
	}
}
