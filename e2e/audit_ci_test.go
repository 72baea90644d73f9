//go:build ci

package e2e

import (
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func TestChangeThatTheDatabaseCannotAuditIsRefused(t *testing.T) {
	database := emptyDatabase(t)
	s := newEmbeddedSite(t).on(database)
	server := s.serveHTTP()
	client := server.connect("")
	store := func(id string) error {
		return client.call("memory_upsert", `{"records": [{"id": "`+id+`", "text": "a parcel"}]}`, nil)
	}
	before := store("before")
	pgtest.Exec(t, database, "ALTER TABLE scrubjay.audit_lines ADD CONSTRAINT stop CHECK (FALSE) NOT VALID")
	if err := store("during"); err == nil || !strings.Contains(err.Error(), "audit log cannot be written") {
		t.Errorf("a write that could not be audited gave %v", err)
	}
	client.mustCall("memory_list", `{}`, nil)
	pgtest.Exec(t, database, "ALTER TABLE scrubjay.audit_lines DROP CONSTRAINT stop")
	if after := store("after"); before != nil || after != nil {
		t.Fatal(before, after)
	}
	server.kill()

	s.auditHead("")
	if writes, reads := s.auditedResults("memory_upsert"), s.auditedResults("memory_list"); !strings.HasPrefix(writes, "allowed ok allowed unavailable allowed") || reads != "ok" {
		t.Errorf("the log has the writes %q and the reads %q", writes, reads)
	}
	s.says(0, `"missing":["during"]`, "call", "memory_get", `{"ids": ["before", "during", "after"]}`)
}
