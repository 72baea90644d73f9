package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

const handshake = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"e2e","version":"1"}}}
{"jsonrpc":"2.0","method":"notifications/initialized"}
`

func toolCallLine(id int, tool, args string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":%s}}`+"\n", id, tool, args)
}

// A desktop client starts the server in / with no settings; a script pipes its calls in and closes the pipe.
func TestPipedCallsFromTheRootDirectory(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	t.Parallel()
	s := newSite(t, "SCRUBJAY_DATA_DIR=")
	cmd := s.command("serve", "--log-level", "debug", "--log-format", "json")
	cmd.Dir = "/"
	cmd.Stdin = strings.NewReader(handshake +
		toolCallLine(1, "memory_upsert", `{"records":[{"text":"green tea"}]}`) + toolCallLine(2, "memory_query", `{"query":"tea"}`))
	o := finish(t, cmd)

	replies := map[int]string{}
	for line := range strings.Lines(o.stdout) {
		var reply struct {
			JSONRPC string
			ID      int
		}
		if json.Unmarshal([]byte(line), &reply) != nil || reply.JSONRPC != "2.0" {
			t.Errorf("stdout has %q", line)
		}
		replies[reply.ID] = line
	}
	if o.code != 0 || len(replies) != 3 || !strings.Contains(replies[2], "green tea") {
		t.Fatal(o)
	}
	var dir string
	for line := range strings.Lines(o.stderr) {
		var entry struct {
			Dir string `json:"data_dir"`
		}
		if json.Unmarshal([]byte(line), &entry) != nil || strings.Contains(line, "green tea") {
			t.Errorf("the log has %q", line)
		}
		dir = max(dir, entry.Dir)
	}
	if !strings.HasPrefix(dir, s.home) {
		t.Fatalf("the data directory is %q", dir)
	}
	wantPrivate(t, dir)
}

func wantPrivate(t *testing.T, dir string) {
	t.Helper()
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

func TestTwoProcessesWriteAtOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	_, first := s.serveStdio()
	_, second := s.serveStdio()
	windows := []*session{first, second}
	var writers sync.WaitGroup
	for i := range 20 {
		writers.Go(func() {
			if err := windows[i%2].call("memory_upsert", fmt.Sprintf(`{"records":[{"text":"note number %d"}]}`, i), nil); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	for _, window := range windows {
		var answer struct{ Results []struct{ ID string } }
		if window.mustCall("memory_query", `{"query":"note number","top_k":50}`, &answer); len(answer.Results) != 20 {
			t.Errorf("a process sees %d records", len(answer.Results))
		}
	}
	s.mustRun("audit", "verify")
}

// heldEmbedder configures an embedder that answers only after release is called.
func heldEmbedder(t *testing.T, s *site) (flags []string, asked <-chan struct{}, release func()) {
	arrived, released := make(chan struct{}, 1), make(chan struct{})
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		select {
		case arrived <- struct{}{}:
		default:
		}
		<-released
		_, _ = io.WriteString(w, `{"data":[{"index":0,"embedding":[1,0,0]}]}`)
	}))
	release = sync.OnceFunc(func() { close(released) })
	t.Cleanup(service.Close)
	t.Cleanup(release)
	config := s.file("c.yaml", "embedder: held\nembedders:\n  held: {type: openai, model: m, url: '"+service.URL+"'}")
	return []string{"--config", config}, arrived, release
}

func TestSIGTERMFinishesCallsInFlight(t *testing.T) {
	t.Parallel()
	for name, serve := range map[string]func(*site, ...string) (*server, *session){
		"stdio": (*site).serveStdio,
		"http": func(s *site, flags ...string) (*server, *session) {
			srv := s.serveHTTP(flags...)
			return srv, srv.connect("")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			flags, asked, release := heldEmbedder(t, s)
			srv, agent := serve(s, flags...)
			done := make(chan error, 1)
			go func() { done <- agent.call("memory_upsert", `{"records":[{"text":"green tea"}]}`, nil) }()
			select {
			case <-asked:
			case err := <-done:
				t.Fatalf("the call did not reach the embedder: %v", err)
			}
			srv.terminate()
			srv.awaitLog("finishing the calls")
			release()
			if err, code := <-done, srv.wait(); err != nil || code != 0 {
				t.Fatalf("the call gave %v, and the server exit %d", err, code)
			}
			wantOutcome(t, s.run(append([]string{"call", "memory_list"}, flags...)...), 0, "green tea")
		})
	}
}

func TestShutdownWritesSnapshots(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	t.Parallel()
	s := newSite(t)
	srv := s.serveHTTP()
	agent := srv.connect("")
	for batch := range 3 {
		records := make([]map[string]any, 1000)
		for i := range records {
			records[i] = map[string]any{"vector": []int{1 + batch, i, i % 7}}
		}
		agent.mustCall("memory_upsert", map[string]any{"records": records}, nil)
	}
	agent.mustCall("memory_query", `{"vector":[1,2,3]}`, nil)
	srv.stop()
	if snapshots, err := os.ReadDir(filepath.Join(s.dir, "snapshots")); len(snapshots) == 0 {
		t.Errorf("no snapshot was written: %v", err)
	}
	wantPrivate(t, s.dir)
}

func TestVanishedClientLosesNoWrite(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	srv, requests, replies := s.servePipes()
	fmt.Fprint(requests, handshake)
	if _, err := bufio.NewReader(replies).ReadString('\n'); err != nil {
		t.Fatal(err)
	}
	replies.Close()
	fmt.Fprint(requests, toolCallLine(1, "memory_upsert", `{"records":[{"text":"green tea"}]}`))
	if code := srv.wait(); code < 0 {
		t.Errorf("the server died of a signal: %v", srv.cmd.ProcessState)
	}
	wantOutcome(t, s.run("recall", "tea"), 0, "green tea")
}

func TestKilledWritersLeaveTheAuditChainWhole(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	t.Parallel()
	s := newSite(t, "SCRUBJAY_AUDIT_MAX_SIZE=128KiB") // well under what the calls before the kills write
	var callers sync.WaitGroup
	for n := range 4 {
		srv, agent := s.serveStdio()
		warm := make(chan struct{})
		callers.Go(func() {
			defer close(warm)
			for calls := 1; agent.call("whoami", "{}", nil) == nil; calls++ {
				if calls == 150+70*n {
					warm <- struct{}{}
				}
			}
		})
		callers.Go(func() {
			<-warm
			srv.kill()
		})
	}
	callers.Wait()
	s.mustRun("call", "whoami")
	wantOutcome(t, s.run("audit", "verify"), 0, "ok: ", "retention removed")
}
