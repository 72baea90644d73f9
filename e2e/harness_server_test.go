package e2e

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// server is a running "scrubjay serve". The test's end kills it.
type server struct {
	t   testing.TB
	cmd *exec.Cmd
	pid int
	// url is the scheme and address of an HTTP server, without /mcp.
	url    string
	stderr transcript
	exited chan struct{}
}

// transcript collects output that a test can wait on.
type transcript struct {
	mu    sync.Mutex
	text  strings.Builder
	grown chan struct{}
}

func (w *transcript) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.grown != nil {
		close(w.grown)
		w.grown = nil
	}
	return w.text.Write(p)
}

// read returns the text so far, and a channel that closes when there is more.
func (w *transcript) read() (string, <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.grown == nil {
		w.grown = make(chan struct{})
	}
	return w.text.String(), w.grown
}

// start runs a prepared command as a server.
func start(t testing.TB, cmd *exec.Cmd) *server {
	t.Helper()
	s := &server{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stderr, cmd.SysProcAttr = &s.stderr, cmp.Or(cmd.SysProcAttr, tethered())
	if cmd.Stdout == nil {
		cmd.Stdout = cmd.Stderr
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	s.pid = cmd.Process.Pid
	go func() {
		_ = cmd.Wait() // wait reports the exit status
		close(s.exited)
	}()
	t.Cleanup(func() {
		s.kill()
		if log := s.log(); t.Failed() {
			t.Logf("the end of the server's log:\n%s", log[max(len(log)-4000, 0):])
		}
	})
	return s
}

// log returns what the server has written to stderr, and to a stdout that nothing else reads.
func (s *server) log() string {
	text, _ := s.stderr.read()
	return text
}

// awaitLog waits for the log to match a pattern, and returns the submatches.
func (s *server) awaitLog(pattern string) []string {
	s.t.Helper()
	wanted, deadline := regexp.MustCompile(pattern), time.After(patience)
	for over := false; ; {
		text, grown := s.stderr.read()
		if match := wanted.FindStringSubmatch(text); match != nil {
			return match
		} else if over {
			s.t.Fatalf("the server did not log %s", pattern)
		}
		select {
		case <-grown:
		case <-s.exited:
			over = true
		case <-deadline:
			over = true
		}
	}
}

// wait returns the server's exit status.
func (s *server) wait() int {
	s.t.Helper()
	select {
	case <-s.exited:
	case <-time.After(patience):
		s.t.Fatal("the server did not exit")
	}
	return s.cmd.ProcessState.ExitCode()
}

// terminate sends SIGTERM, and does not wait.
func (s *server) terminate() {
	s.t.Helper()
	if runtime.GOOS == "windows" {
		s.t.Skip("Windows has no SIGTERM")
	}
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		s.t.Fatal(err)
	}
}

// stop sends SIGTERM and requires a clean exit.
func (s *server) stop() {
	s.t.Helper()
	s.terminate()
	if code := s.wait(); code != 0 {
		s.t.Fatalf("the server exited with status %d", code)
	}
}

// kill sends SIGKILL and waits.
func (s *server) kill() {
	_ = s.cmd.Process.Kill() // it may have exited
	<-s.exited
}

// serveHTTP starts a server on a free loopback port, and waits until it listens.
func (s *site) serveHTTP(args ...string) *server {
	s.t.Helper()
	srv := start(s.t, s.command(append([]string{"serve", "--http", "127.0.0.1:0"}, args...)...))
	srv.awaitURL()
	return srv
}

// awaitURL waits until an HTTP server listens, and notes where.
func (s *server) awaitURL() {
	s.t.Helper()
	s.url = s.awaitLog(`listening.*?(https?://[^/\s"]+)[/\s"]`)[1]
}

// servePipes starts a stdio server, and returns the test's ends of its input and output.
func (s *site) servePipes(args ...string) (srv *server, requests, replies *os.File) {
	s.t.Helper()
	stdin, requests, inErr := os.Pipe()
	replies, stdout, outErr := os.Pipe()
	if err := errors.Join(inErr, outErr); err != nil {
		s.t.Fatal(err)
	}
	defer stdin.Close()
	defer stdout.Close()
	s.t.Cleanup(func() { requests.Close(); replies.Close() })
	cmd := s.command(append([]string{"serve"}, args...)...)
	cmd.Stdin, cmd.Stdout = stdin, stdout
	return start(s.t, cmd), requests, replies
}

// serveStdio starts a stdio server and connects to it.
func (s *site) serveStdio(args ...string) (*server, *session) {
	s.t.Helper()
	srv, requests, replies := s.servePipes(args...)
	return srv, newSession(s.t, transport.NewIO(replies, requests, nil))
}

// connect opens a session with an HTTP server. The token may be empty.
func (s *server) connect(token string, options ...transport.StreamableHTTPCOption) *session {
	s.t.Helper()
	options = append(options, transport.WithHTTPLogger(slog.New(slog.DiscardHandler)))
	if token != "" {
		options = append(options, transport.WithHTTPHeaders(map[string]string{"Authorization": "Bearer " + token}))
	}
	connection, err := transport.NewStreamableHTTP(s.url+"/mcp", options...)
	if err != nil {
		s.t.Fatal(err)
	}
	return newSession(s.t, connection)
}

// session is a connected MCP client. Its call method is safe for concurrent use.
type session struct {
	t      testing.TB
	client *client.Client
}

func newSession(t testing.TB, connection transport.Interface) *session {
	t.Helper()
	c := client.NewClient(connection)
	t.Cleanup(func() { c.Close() })
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	err := c.Start(t.Context())
	if err == nil {
		_, err = c.Initialize(ctx, mcp.InitializeRequest{Params: mcp.InitializeParams{ClientInfo: mcp.Implementation{Name: "e2e", Version: "1"}}})
	}
	if err != nil {
		t.Fatalf("connect: %v", err)
	}
	return &session{t, c}
}

// call runs a tool and decodes its result into result, unless that is nil.
// The arguments are JSON in a string, or any value to encode. A failure of the
// tool is a *fault.Error; any other error is the transport's.
func (s *session) call(tool string, args, result any) error {
	if text, ok := args.(string); ok {
		args = json.RawMessage(text)
	}
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	reply, err := s.client.CallTool(ctx, mcp.CallToolRequest{Params: mcp.CallToolParams{Name: tool, Arguments: args}})
	switch {
	case err != nil:
		return err
	case reply.IsError:
		var body struct{ Error *fault.Error }
		if text := mcp.GetTextFromContent(reply.Content[0]); json.Unmarshal([]byte(text), &body) != nil || body.Error == nil {
			return fmt.Errorf("a failure in the wrong form: %s", text)
		}
		return body.Error
	case result == nil:
		return nil
	}
	return json.Unmarshal(reply.RawStructuredContent, result)
}

// mustCall is call for one that must succeed.
func (s *session) mustCall(tool string, args, result any) {
	s.t.Helper()
	if err := s.call(tool, args, result); err != nil {
		s.t.Fatalf("%s: %v", tool, err)
	}
}
