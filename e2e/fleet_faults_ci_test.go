//go:build ci

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgcluster"
)

const (
	loadWriters = 4
	// loadCalls bounds each writer. A writer whose calls fail paces itself, so that an outage does not use them up.
	loadCalls, loadPause = 20_000, 20 * time.Millisecond
)

// writeLoad is writers that send numbered pairs of records, and what they were told.
type writeLoad struct {
	t    *testing.T
	stop func()
	sent atomic.Int64

	mu           sync.Mutex
	acknowledged []int64
}

func startWriteLoad(t *testing.T, front *server, key string) *writeLoad {
	ctx, cancel := context.WithTimeout(t.Context(), 5*patience)
	var writers sync.WaitGroup
	l := &writeLoad{t: t, stop: func() { cancel(); writers.Wait() }}
	t.Cleanup(l.stop)
	for range loadWriters {
		writers.Go(func() {
			for n := 0; n < loadCalls && ctx.Err() == nil; n++ {
				l.write(front, key)
			}
		})
	}
	return l
}

func (l *writeLoad) write(front *server, key string) {
	n := l.sent.Add(1)
	err := front.post(key, "memory_upsert", fmt.Sprintf(`{"records": [{"id": "%[1]da", "text": "parcel %[1]d"}, {"id": "%[1]db", "text": "parcel %[1]d"}]}`, n), nil)
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.acknowledged = append(l.acknowledged, n)
		return
	}
	// Any other code would tell a client not to try again.
	if code := codeOf(err); code != "" && code != fault.Unavailable && code != fault.RateLimited {
		l.t.Errorf("write %d was refused with %s: %v", n, code, err)
	}
	time.Sleep(loadPause)
}

// awaitService waits until forty writes that have not been sent yet are acknowledged.
func (l *writeLoad) awaitService(when string) {
	l.t.Helper()
	from, began := l.sent.Load(), time.Now()
	eventually(l.t, func() error {
		l.mu.Lock()
		defer l.mu.Unlock()
		if len(slices.DeleteFunc(slices.Clone(l.acknowledged), func(n int64) bool { return n <= from })) < 40 {
			return fmt.Errorf("writes are not acknowledged %s", when)
		}
		return nil
	})
	l.t.Logf("forty writes %s took %s", when, time.Since(began).Round(time.Millisecond))
}

// verify requires every acknowledged pair to be stored, and every other to be whole or absent. It counts the records.
func (l *writeLoad) verify(srv *server, key string) (records int) {
	l.t.Helper()
	halves := map[string]int{}
	for cursor, more := "", true; more; more = cursor != "" {
		var page struct {
			Records []struct{ Text string }
			Cursor  string `json:"next_cursor"`
		}
		must(l.t, srv.post(key, "memory_list", fmt.Sprintf(`{"limit": 100, "cursor": %q}`, cursor), &page))
		for _, record := range page.Records {
			halves[record.Text]++
		}
		cursor, records = page.Cursor, records+len(page.Records)
	}
	for text, n := range halves {
		if n != 2 {
			l.t.Errorf("%s has %d records", text, n)
		}
	}
	for _, n := range l.acknowledged {
		if halves[fmt.Sprint("parcel ", n)] == 0 {
			l.t.Errorf("write %d was acknowledged and is lost", n)
		}
	}
	l.t.Logf("%d writes were sent, %d acknowledged and %d stored", l.sent.Load(), len(l.acknowledged), len(halves))
	return records
}

func TestFleetLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	primary := newCluster(t, pgcluster.Config{})
	standby, err := primary.Standby(t.Context())
	must(t, err)
	t.Cleanup(standby.Close)
	// The standby is first, so that a server which takes any host that answers goes wrong at once.
	f := newFleet(t, "postgres://postgres@"+standby.Address+","+primary.Address+"/postgres")
	key := f.key("acme")
	load := startWriteLoad(t, f.front, key)
	load.awaitService("at first")

	f.servers[0].kill()
	load.awaitService("after a server's death")

	must(t, primary.Restart(t.Context()))
	load.awaitService("after the database's restart")

	primary.Crash()
	must(t, standby.Promote(t.Context()))
	load.awaitService("after the standby's promotion")
	load.stop()

	stored := 0
	for _, srv := range f.servers[1:] {
		eventually(t, func() error { return srv.post(key, "memory_delete", `{"ids": ["none"]}`, nil) })
		stored = load.verify(srv, key)
	}
	for _, srv := range f.servers[1:] {
		srv.stop()
	}
	wantOutcome(t, f.site.run("check"), 0, fmt.Sprint("checked ", stored, " records"))
	wantOutcome(t, f.site.run("audit", "verify"), 0, "ok: ")
	if audited := auditedCalls(f.site, "memory_upsert"); audited < len(load.acknowledged) {
		t.Errorf("the audit log knows of %d writes, and %d were acknowledged", audited, len(load.acknowledged))
	}
}

// auditedCalls counts the requests for an action that the audit log has an entry of.
func auditedCalls(s *site, action string) int {
	requests := map[string]bool{}
	for line := range strings.Lines(s.mustRun("audit", "tail", "-n", "0")) {
		var entry struct {
			Action  string
			Request string `json:"request_id"`
		}
		if must(s.t, json.Unmarshal([]byte(line), &entry)); entry.Action == action {
			requests[entry.Request] = true
		}
	}
	return len(requests)
}

func TestFleetReadinessFollowsTheDatabase(t *testing.T) {
	t.Parallel()
	cluster := newCluster(t, pgcluster.Config{})
	srv := newEmbeddedSite(t, "SCRUBJAY_DATABASE_URL="+cluster.URL("postgres")).serveHTTP()
	const write = `{"records": [{"text": "green tea"}]}`
	must(t, srv.answers("/readyz", http.StatusOK))

	cluster.Crash()
	eventually(t, func() error { return srv.answers("/readyz", http.StatusServiceUnavailable) })
	must(t, srv.answers("/healthz", http.StatusOK))
	for tool, args := range map[string]string{"memory_upsert": write, "memory_query": `{"query": "tea"}`} {
		if err := srv.post("", tool, args, nil); codeOf(err) != fault.Unavailable {
			t.Errorf("without a database, %s gave %v", tool, err)
		}
	}

	must(t, cluster.Restart(t.Context()))
	eventually(t, func() error { return srv.answers("/readyz", http.StatusOK) })
	eventually(t, func() error { return srv.post("", "memory_upsert", write, nil) })
}
