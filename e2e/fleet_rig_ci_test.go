//go:build ci

package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgcluster"
)

const fleetRootKey = "the-root-key-of-a-fleet-under-test"

// fleet is three servers on one database, and nginx in front of them.
type fleet struct {
	site    *site
	servers []*server
	front   *server
}

// newFleet starts the servers all at once.
func newFleet(t *testing.T, databaseURL string) *fleet {
	t.Helper()
	f := &fleet{site: newEmbeddedSite(t, "SCRUBJAY_DATABASE_URL="+databaseURL, "SCRUBJAY_ROOT_KEY="+fleetRootKey)}
	for range 3 {
		f.servers = append(f.servers, start(t, f.site.command("serve", "--http", "127.0.0.1:0", "--auth", "--trusted-proxy", "127.0.0.1")))
	}
	var upstream strings.Builder
	for _, srv := range f.servers {
		srv.awaitURL()
		fmt.Fprintf(&upstream, "server %s;", strings.TrimPrefix(srv.url, "http://"))
	}
	address := freeAddress(t)
	f.front = start(t, f.site.nginx(upstream.String(), address))
	f.front.awaitPort(address)
	f.front.url = "http://" + address
	return f
}

// key makes a tenant and returns the key of its Owner.
func (f *fleet) key(tenant string) string {
	f.site.t.Helper()
	return f.site.mustRun("keys", "create", "--name", "agent", "--tenant", tenant, "--role", "Owner")
}

// nginx prepares to run the example's configuration with other addresses. It notes the server of each request in served.log.
func (s *site) nginx(servers, address string, args ...string) *exec.Cmd {
	s.t.Helper()
	example, err := os.ReadFile("../examples/deploy/nginx.conf")
	if err != nil {
		s.t.Fatal(err)
	}
	conf := string(example)
	for old, line := range map[string]string{
		"server scrubjay:8080;": servers, "listen 8080;": "listen " + address + ";", "access_log off;": "access_log served.log served;",
	} {
		if strings.Count(conf, old) != 1 {
			s.t.Fatalf("the example's nginx.conf no longer has one %q", old)
		}
		conf = strings.Replace(conf, old, line, 1)
	}
	path := s.file("nginx.conf", `daemon off; master_process off; pid nginx.pid; events {}
http { log_format served "served by $upstream_addr"; client_body_temp_path bodies; proxy_temp_path replies; `+conf+"}")
	return exec.Command("nginx", append([]string{"-p", s.home, "-c", path, "-e", "stderr"}, args...)...)
}

func freeAddress(t testing.TB) string {
	t.Helper()
	address, err := pgcluster.FreeAddress()
	if err != nil {
		t.Fatal(err)
	}
	return address
}

// newCluster starts a database that the test may crash. Its log of commits
// stays in memory for as long as it can, so a crash loses any that was not flushed.
func newCluster(t *testing.T, cfg pgcluster.Config) *pgcluster.Cluster {
	t.Helper()
	cfg.Settings = []string{"fsync=off", "wal_writer_delay=10s", "wal_retrieve_retry_interval=50ms"}
	cluster, err := pgcluster.Start(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return cluster
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits for something that sends no signal.
func eventually(t testing.TB, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		if err := try(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", patience, err)
		}
	}
}

// awaitPort waits for a program that does not log when it listens.
func (s *server) awaitPort(address string) {
	s.t.Helper()
	eventually(s.t, func() error {
		select {
		case <-s.exited:
			s.t.Fatalf("%s exited", s.cmd.Path)
		default:
		}
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// fetch sends one request, and returns the status and body of its reply.
func (s *server) fetch(method, path, token, body string) (int, []byte, error) {
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	return response.StatusCode, reply, err
}

// answers returns an error unless a GET of the path has that status.
func (s *server) answers(path string, want int) error {
	status, body, err := s.fetch(http.MethodGet, path, "", "")
	if err == nil && status != want {
		return fmt.Errorf("%s gave %d, not %d: %s", path, status, want, body)
	}
	return err
}

// post calls a tool in one request. Unlike a session's call, it gives a refusal by HTTP as a *fault.Error too.
func (s *server) post(token, tool, args string, result any) error {
	status, body, err := s.fetch(http.MethodPost, "/mcp", token, rawCall(tool, args))
	if err != nil {
		return err
	}
	var reply struct {
		Error  *fault.Error
		Result struct {
			IsError           bool
			Content           []struct{ Text string }
			StructuredContent json.RawMessage
		}
	}
	if err = json.Unmarshal(body, &reply); err == nil && reply.Result.IsError {
		err = json.Unmarshal([]byte(reply.Result.Content[0].Text), &reply)
	}
	switch {
	case err == nil && reply.Error != nil:
		return reply.Error
	case err != nil || reply.Result.StructuredContent == nil:
		return fmt.Errorf("status %d: %.300s", status, body)
	case result == nil:
		return nil
	}
	return json.Unmarshal(reply.Result.StructuredContent, result)
}

// codeOf is the code of a refusal, or "" for success and for a call that got no answer.
func codeOf(err error) fault.Code {
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal.Code
	}
	return ""
}
