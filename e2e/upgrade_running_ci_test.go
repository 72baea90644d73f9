//go:build ci

package e2e

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Servers of the release are busy writing while several of the current binary start at once.
// They must stop serving if the store is migrated, and otherwise go on.
func TestUpgradeBesideARunningRelease(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for kind, newStore := range storeKinds {
			t.Run(kind, func(t *testing.T) {
				t.Parallel()
				// With a short time to forget, the release's chores are busy too.
				testUpgradeBeside(t, r, kind, newStore(t).with("SCRUBJAY_FORGET_AFTER=2s", "SCRUBJAY_RATE_LIMIT=0"))
			})
		}
	})
}

func testUpgradeBeside(t *testing.T, r release, kind string, current *site) {
	const secret = "zanzibarcanary"
	old := current.using(r)
	oldServer := old.serveHTTP()
	oldWindow, piped := old.serveStdio()
	piped.mustCall("memory_upsert", `{"records":[{"id":"secret","text":"the vault is in `+secret+`"}]}`, nil)
	old.mustRun("call", "snapshot_create")

	writers := []*busyWriter{{session: piped}, {session: oldServer.connect("")}, {session: oldServer.connect("")}}
	var warmed, stopped sync.WaitGroup
	var enough atomic.Bool
	for i, w := range writers {
		warmed.Add(1)
		stopped.Go(func() { w.writeUntilRefused(i, &enough, sync.OnceFunc(warmed.Done)) })
	}
	warmed.Wait()
	must(t, oldServer.answers("/readyz", http.StatusOK))

	var servers []*server
	for range 4 {
		servers = append(servers, start(t, current.command("serve", "--http", "127.0.0.1:0")))
	}
	for _, srv := range servers {
		srv.awaitURL()
		must(t, srv.answers("/readyz", http.StatusOK))
	}
	enough.Store(!r.migrates(kind))
	stopped.Wait()
	agent := servers[0].connect("")
	agent.mustCall("memory_upsert", `{"collection":"fresh","records":[{"id":"a","text":"a new layout","thread":"t"}]}`, nil)
	if r.migrates(kind) {
		wantReleaseShutOut(old, oldServer, writers)
	} else {
		current.mustRun("call", "snapshot_create")
		wantReleaseServing(old, oldServer, writers)
	}

	if !strings.Contains(kind, "encrypted") && len(current.placesHolding(secret)) == 0 {
		t.Fatal("the secret is nowhere to begin with")
	}
	agent.mustCall("memory_delete", `{"ids":["secret"]}`, nil)
	eventually(t, func() error { return current.wantNowhere(secret) })

	// The release's processes still have the secret in their indexes, and would save those as they stop.
	for _, srv := range []*server{oldServer, oldWindow} {
		srv.terminate()
		srv.wait()
	}
	must(t, current.wantNowhere(secret))
	for i, w := range writers {
		w.wantStored(servers[1+i].connect(""))
	}
	current.mustRun("check")
	current.auditHead("")
}

// busyWriter stores, replaces and deletes records, and remembers what was acknowledged.
type busyWriter struct {
	*session
	number int
	// texts has the text of each record by id.
	texts   map[string]string
	refusal error
}

// writeUntilRefused calls warmed once it is well under way. It also stops once enough is set.
func (w *busyWriter) writeUntilRefused(number int, enough *atomic.Bool, warmed func()) {
	defer warmed()
	w.number, w.texts = number, map[string]string{}
	id := func(n int) string { return fmt.Sprintf("w%d-%d", number, n%200) }
	for step := 0; w.refusal == nil && !enough.Load(); step++ {
		if step == 20 {
			warmed()
		}
		if step%4 == 3 {
			w.refusal = w.call("memory_delete", map[string]any{"ids": []string{id(step - 2)}}, nil)
			if w.refusal == nil {
				delete(w.texts, id(step-2))
			}
			continue
		}
		batch := map[string]string{id(step): fmt.Sprint("parcel first ", step), id(step + 1): fmt.Sprint("parcel second ", step)}
		var records []any
		for id, text := range batch {
			records = append(records, map[string]any{"id": id, "text": text, "metadata": map[string]int{"writer": number}})
		}
		w.refusal = w.call("memory_upsert", map[string]any{"records": records}, nil)
		if w.refusal == nil {
			maps.Copy(w.texts, batch)
		}
	}
}

// wantStored requires a listing and a search to find exactly the acknowledged writes.
func (w *busyWriter) wantStored(reader *session) {
	w.t.Helper()
	if len(w.texts) < 10 {
		w.t.Errorf("writer %d ended after %d records with: %v", w.number, len(w.texts), w.refusal)
	}
	for tool, arguments := range map[string]string{"memory_list": `"limit":1000`, "memory_query": `"query":"parcel","top_k":1000,"mode":"keyword"`} {
		var reply struct{ Records, Results []struct{ ID, Text string } }
		reader.mustCall(tool, fmt.Sprintf(`{%s,"filter":{"writer":%d},"max_chars":1000000}`, arguments, w.number), &reply)
		stored := map[string]string{}
		for _, r := range append(reply.Records, reply.Results...) {
			stored[r.ID] = r.Text
		}
		if !maps.Equal(stored, w.texts) {
			w.t.Errorf("%s finds %v\nand writer %d was acknowledged %v", tool, stored, w.number, w.texts)
		}
	}
}

func wantReleaseShutOut(old *site, srv *server, writers []*busyWriter) {
	must(old.t, srv.answers("/readyz", http.StatusServiceUnavailable))
	for _, w := range writers {
		if codeOf(w.refusal) == "" {
			old.t.Errorf("writer %d ended with: %v", w.number, w.refusal)
		}
		wantEveryCallRefused(w.session)
	}
	old.says(1, "upgrade scrubjay", "recall", "vault")
}

func wantReleaseServing(old *site, srv *server, writers []*busyWriter) {
	must(old.t, srv.answers("/readyz", http.StatusOK))
	for _, w := range writers {
		must(old.t, w.refusal)
		w.wantStored(w.session)
	}
	old.says(0, "a new layout", "recall", "layout")
	old.says(0, "the vault is in", "recall", "vault")
}

func wantEveryCallRefused(old *session) {
	old.t.Helper()
	for _, request := range []toolRequest{
		{"memory_query", `{"query":"vault"}`},
		{"memory_get", `{"ids":["secret"]}`},
		{"memory_list", `{"collection":"fresh"}`},
		{"memory_upsert", `{"records":[{"text":"late"}]}`},
		{"memory_upsert", `{"collection":"another","records":[{"text":"late"}]}`},
		{"memory_update", `{"collection":"fresh","id":"a","text":"late"}`},
		{"memory_delete", `{"ids":["secret"]}`},
		{"collection_create", `{"collection":"another"}`},
		{"collection_delete", `{"collection":"fresh"}`},
		{"collection_list", `{}`},
		{"collection_describe", `{}`},
	} {
		if err := old.call(request.tool, request.arguments, nil); codeOf(err) != "internal" && codeOf(err) != "unavailable" {
			old.t.Errorf("the release answers %v with: %v", request, err)
		}
	}
}

func (s *site) wantNowhere(text string) error {
	if places := s.placesHolding(text); len(places) > 0 {
		return fmt.Errorf("%v hold a deleted text", places)
	}
	return nil
}

// placesHolding returns the files of the data directory, or the tables of the database, that hold a text.
func (s *site) placesHolding(text string) (places []string) {
	s.t.Helper()
	if s.databaseURL() != "" {
		return s.tablesHolding(text)
	}
	must(s.t, filepath.WalkDir(s.dir, func(path string, _ fs.DirEntry, _ error) error {
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(text)) { // a folder, or a file that has just gone, holds nothing
			places = append(places, path)
		}
		return nil
	}))
	return places
}

func (s *site) tablesHolding(text string) (holding []string) {
	ctx, conn := s.t.Context(), s.connectToDatabase()
	defer conn.Close(ctx)
	rows, err := conn.Query(ctx, `SELECT tablename FROM pg_tables WHERE schemaname = 'scrubjay'`)
	must(s.t, err)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	must(s.t, err)
	for _, table := range tables {
		var holds bool
		query := `SELECT EXISTS (SELECT FROM scrubjay.` + table + ` t WHERE strpos(t::text, $1) > 0 OR strpos(t::text, $2) > 0)`
		must(s.t, conn.QueryRow(ctx, query, text, hex.EncodeToString([]byte(text))).Scan(&holds))
		if holds {
			holding = append(holding, table)
		}
	}
	return holding
}
