//go:build ci

package e2e

import (
	"strings"
	"testing"
)

// A release's audit entries outlast another tenant's writes, and a server of the release that is still running can use the log afterwards.
func TestUpgradeKeepsAuditHistoryThroughAFlood(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, kind := range []string{"encrypted", "postgres"} {
			t.Run(kind, func(t *testing.T) {
				t.Parallel()
				current := storeKinds[kind](t).with("SCRUBJAY_AUDIT_MAX_SIZE=64KiB")
				old := current.using(r)
				old.mustRun("remember", "--tenant", "globex", "the parcel is in the shed")
				key := old.mustRun("keys", "create", "--name", "busy", "--tenant", "acme")
				history := old.mustRun("audit", "tail", "--tenant", "globex")
				oldServer, oldWindow := old.serveStdio()

				srv := current.serveHTTP("--auth", "--rate-limit", "0")
				busy := srv.connect(key)
				for range 200 { // twice the size of the log
					busy.mustCall("memory_upsert", `{"records":[{"id":"a","text":"the same again"}]}`, nil)
				}
				srv.stop()

				if kept := current.mustRun("audit", "tail", "--tenant", "globex"); kept != history || !strings.Contains(kept, "memory_upsert") {
					t.Errorf("the history was\n%s\nand is\n%s", history, kept)
				}
				current.says(0, "are in the archive", "audit", "verify")
				oldWindow.mustCall("whoami", `{}`, nil)
				oldServer.terminate()
				oldServer.wait()
				current.says(0, "whoami", "audit", "tail", "-n", "1")
				if r.isFirst() { // it knows of no archive
					old.says(0, "retention removed", "audit", "verify")
				} else {
					old.says(0, "are in the archive", "audit", "verify")
				}
			})
		}
	})
}
