package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func TestQuickstart(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	t.Parallel()
	binary(t) // so that the example's own build finds the cache warm
	cmd := exec.Command("go", "run", "./examples/quickstart")
	cmd.Dir, cmd.Env = "..", append(os.Environ(), "SCRUBJAY_READ_ONLY=true") // the user's settings must not reach it
	wantOutcome(t, finish(t, cmd), 0, "-> I can't eat peanuts", "-> I live in Porto", "-> I live in Berlin", "memory_restore       -> I live in Porto")
}

func TestGoExample(t *testing.T) {
	t.Parallel()
	client := filepath.Join(t.TempDir(), "client.exe")
	wantOutcome(t, finish(t, exec.Command("go", "build", "-buildvcs=false", "-o", client, "../examples/go")), 0)
	tryExample(t, client)
}

// tryExample runs a client over both transports, and where it must fail.
func tryExample(t *testing.T, program string, args ...string) {
	run := func(s *site, target ...string) outcome {
		cmd := exec.Command(program, slices.Concat(args, target)...)
		cmd.Env = s.env
		return finish(t, cmd)
	}
	const answer = "I can't eat peanuts"
	wantOutcome(t, run(newSite(t), binary(t), "serve"), 0, answer)
	// Keywords alone cannot find the answer.
	wantOutcome(t, run(newSite(t, "SCRUBJAY_EMBEDDER=none"), binary(t), "serve"), 1, "the wrong answer")

	s := newSite(t)
	wantOutcome(t, run(s, s.serveHTTP().url+"/mcp"), 0, answer)
	key := s.mustRun("keys", "create", "--name", "example", "--tenant", "acme", "--role", "Editor")
	guarded := s.serveHTTP("--auth").url + "/mcp"
	wantOutcome(t, run(s.with("SCRUBJAY_TOKEN="+key), guarded), 0, answer)
	wantOutcome(t, run(s, guarded), 1)
}
