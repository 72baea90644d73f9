//go:build ci

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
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
)

func TestFleetServersThatStartTogetherShareAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	f := newFleet(t, pgtest.Require(t))
	var writers sync.WaitGroup
	for i, srv := range f.servers { // each of these writes would make the collection
		writers.Go(func() {
			if err := srv.post(fleetRootKey, "memory_upsert", fmt.Sprintf(`{"records": [{"text": "note %d"}]}`, i), nil); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	for _, srv := range f.servers {
		srv.stop()
		if log := withoutPgvectorWarning(srv.log()); regexp.MustCompile(`\b(WRN|ERR|WARN|ERROR)\b`).MatchString(log) {
			t.Errorf("a server logged %s", log)
		}
	}
	wantOutcome(t, f.site.run("check"), 0, "3 records in 1 collection")
	wantOutcome(t, f.site.run("audit", "verify"), 0, "ok: ")
	if _, err := os.Stat(f.site.dir); err == nil {
		t.Error("a server on a database made a data directory")
	}
}

func TestFleetReadsThroughOneServerWhatAnotherWrote(t *testing.T) {
	t.Parallel()
	f := newFleet(t, pgtest.Require(t))
	key := f.key("acme")
	everyServerHas := func(collection string, want ...string) {
		t.Helper()
		for i, srv := range f.servers {
			for _, read := range [][2]string{
				{"memory_get", `"ids": ["a"]`}, {"memory_list", `"filter": {"kind": "post"}`},
				{"memory_query", `"query": "parcel", "mode": "keyword"`}, {"memory_query", `"query": "package"`},
			} {
				var reply struct{ Records, Results []struct{ Text string } }
				must(t, srv.post(key, read[0], fmt.Sprintf(`{"collection": %q, %s}`, collection, read[1]), &reply))
				var got []string
				for _, record := range append(reply.Records, reply.Results...) {
					got = append(got, record.Text)
				}
				if !slices.Equal(got, want) {
					t.Fatalf("server %d: %s has %q, want %q", i, read, got, want)
				}
			}
		}
	}
	// A collection of the same name is made again in each round, so a server that remembers the last one shows.
	for round := range f.servers {
		write := func(step int, tool, args string) error {
			return f.servers[(round+step)%len(f.servers)].post(key, tool, `{"collection": "notes"`+args+`}`, nil)
		}
		must(t, write(0, "memory_upsert", `, "records": [{"id": "a", "text": "the parcel is in the shed", "metadata": {"kind": "post"}}]`))
		everyServerHas("notes", "the parcel is in the shed")
		must(t, write(1, "memory_update", `, "id": "a", "text": "the parcel is in the hall", "if_version": 1`))
		if err := write(2, "memory_update", `, "id": "a", "text": "stale", "if_version": 1`); codeOf(err) != fault.Conflict {
			t.Errorf("a write on a stale version gave %v", err)
		}
		everyServerHas("notes", "the parcel is in the hall")
		must(t, write(2, "memory_delete", `, "ids": ["a"]`))
		everyServerHas("notes")
		must(t, write(3, "collection_delete", ""))
		if err := write(4, "memory_list", ""); codeOf(err) != fault.NotFound {
			t.Errorf("a deleted collection gave %v", err)
		}
	}
}

func TestFleetServesSDKsWithoutStickySessions(t *testing.T) {
	t.Parallel()
	f := newFleet(t, pgtest.Require(t))
	served := filepath.Join(f.site.home, "served.log")
	for program, client := range map[string]string{"python": "examples/python/client.py", "node": "examples/typescript/client.ts"} {
		must(t, os.Truncate(served, 0))
		cmd := exec.Command(program, inClone(t, client), f.front.url+"/mcp")
		cmd.Env = f.site.with("SCRUBJAY_TOKEN=" + f.key(program)).env
		wantOutcome(t, finish(t, cmd), 0, "I can't eat peanuts")
		eventually(t, func() error {
			log, err := os.ReadFile(served)
			for _, srv := range f.servers {
				if !strings.Contains(string(log), "served by "+strings.TrimPrefix(srv.url, "http://")) {
					return fmt.Errorf("no request of %s went to %s", client, srv.url)
				}
			}
			return err
		})
	}
}

func TestFleetRefusesARevokedKeyEverywhereAtOnce(t *testing.T) {
	t.Parallel()
	f := newFleet(t, pgtest.Require(t))
	for i, revoker := range f.servers {
		tenant := fmt.Sprint("tenant", i)
		key := f.key(tenant)
		id := listed(f.site, "keys", "--tenant", tenant)[0]["id"].(string)
		for _, srv := range f.servers {
			must(t, srv.post(key, "whoami", "{}", nil))
		}
		if status, body, err := revoker.fetch(http.MethodDelete, "/auth/keys/"+id, key, ""); status != http.StatusNoContent {
			t.Fatalf("the revocation gave %d, %s, %v", status, body, err)
		}
		for n, srv := range f.servers {
			if err := srv.post(key, "whoami", "{}", nil); err == nil || !strings.Contains(err.Error(), "revoked") {
				t.Errorf("revoked on server %d, the key gave %v on server %d", i, err, n)
			}
		}
	}
}

// It is not parallel, since the callers must be able to outrun the limit.
func TestFleetHoldsATenantToOneRateLimit(t *testing.T) {
	const rate, burst, callers, callsEach = 20, 5, 12, 100
	f := newFleet(t, pgtest.Require(t))
	key := f.key("acme")
	f.site.mustRun("tenants", "update", "acme", "--max-rate", fmt.Sprint(rate), "--max-burst", fmt.Sprint(burst))

	var admitted atomic.Int64
	var load sync.WaitGroup
	began := time.Now()
	for range callers {
		load.Go(func() {
			for n := 0; n < callsEach && time.Since(began) < patience; n++ {
				if err := f.front.post(key, "whoami", "{}", nil); err == nil {
					admitted.Add(1)
				} else if codeOf(err) != fault.RateLimited {
					t.Error(err)
					return
				}
			}
		})
	}
	load.Wait()
	seconds, servers, got := time.Since(began).Seconds(), float64(len(f.servers)), float64(admitted.Load())
	promised := rate*seconds + servers*(burst+rate/4) + 1 // docs/teams.md
	t.Logf("%.0f calls were admitted in %.1f s, of at most %.0f", got, seconds, promised)
	if unshared := min(servers*rate*seconds, callers*callsEach); promised >= unshared {
		t.Errorf("servers that shared nothing would have admitted %.0f, so this shows nothing", unshared)
	}
	if got > promised || got < rate*seconds/2 {
		t.Error("that is over the limit, or under half of it")
	}
	must(t, f.front.post(f.key("globex"), "whoami", "{}", nil))
}

// Writes to a locked collection stand for any slow statement.
func TestFleetServesOthersWhileOneTenantHoldsItsShareOfThePool(t *testing.T) {
	t.Parallel()
	const calls, share = 24, 12 // of 16 connections
	s := newEmbeddedSite(t, "SCRUBJAY_RATE_LIMIT=0").on(emptyDatabase(t))
	keyOf := func(tenant string) string {
		return s.mustRun("keys", "create", "--name", "agent", "--tenant", tenant, "--role", "Owner")
	}
	loud, srv := keyOf("loud"), s.serveHTTP("--auth")
	write := func(i int) error {
		return srv.post(loud, "memory_upsert", fmt.Sprintf(`{"collection": "c%d", "records": [{"text": "a note"}]}`, i), nil)
	}
	for i := range calls {
		must(t, write(i))
	}
	ctx, locker, watcher := t.Context(), s.connectToDatabase(), s.connectToDatabase()
	_, err := locker.Exec(ctx, `BEGIN; SELECT FROM scrubjay.collections WHERE tenant = 'loud' FOR UPDATE`)
	must(t, err)
	var writers sync.WaitGroup
	defer writers.Wait()
	defer locker.Close(ctx)
	for i := range calls {
		writers.Go(func() {
			if err := write(i); err != nil {
				t.Errorf("a write that waited: %v", err)
			}
		})
	}
	holdsItsShare := func() error {
		var held int
		err := watcher.QueryRow(ctx, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'`).Scan(&held)
		if err == nil && held != share {
			return fmt.Errorf("the tenant holds %d connections, want %d", held, share)
		}
		return err
	}
	eventually(t, holdsItsShare)

	quiet := keyOf("quiet") // which the server has to look up
	must(t, srv.post(quiet, "memory_upsert", `{"records": [{"text": "a note"}]}`, nil))
	must(t, srv.post(quiet, "memory_query", `{"query": "note"}`, nil))
	must(t, srv.answers("/readyz", http.StatusOK))
	s.says(0, "memory_upsert", "audit", "tail", "--tenant", "quiet")
	must(t, holdsItsShare())
}
