package mcp

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"go.uber.org/goleak"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/memory"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	rigSecret  = "the rig's secret, of thirty-two bytes or more"
	rigRootKey = "the-rigs-root-key-of-thirty-two-bytes-or-more"
)

// rig is a real gate over a fresh data directory or database.
type rig struct {
	t     *testing.T
	dir   string
	store *memory.Store
	trail *audit.Log
	gate  *tools.Gate
	log   *slog.Logger
	logs  lockedBuffer
}

type rigConfig struct {
	auth   auth.Config
	memory memory.Config
}

func withAuth(c *rigConfig) { c.auth.Enabled = true }

func newRig(t *testing.T, options ...func(*rigConfig)) *rig {
	return openRig(t, t.TempDir(), options...)
}

// openRig on the directory of another rig stands for a second server.
func openRig(t *testing.T, dir string, options ...func(*rigConfig)) *rig {
	r := &rig{t: t, dir: dir}
	r.log = slog.New(slog.NewTextHandler(&r.logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
	database := pgtest.For(t, dir)
	c := rigConfig{
		memory: memory.Config{Dir: r.dir, DatabaseURL: database, Logger: r.log, Embedder: "none"},
		auth: auth.Config{Dir: r.dir, DatabaseURL: database, Logger: r.log, TenantRate: auth.Rate{PerSecond: -1}, Secrets: func() auth.Secrets {
			return auth.Secrets{JWT: []string{rigSecret}, RootKeys: []string{rigRootKey}}
		}},
	}
	for _, option := range options {
		option(&c)
	}
	r.store = closing(t, sure(memory.Open(context.Background(), c.memory)))
	r.trail = closing(t, sure(audit.Open(audit.Config{Dir: r.dir, DatabaseURL: database, Logger: r.log})))
	r.gate = sure(tools.NewGate(tools.Config{
		Audit:  r.trail,
		Auth:   closing(t, sure(auth.Open(context.Background(), c.auth))),
		Memory: r.store,
		Logger: r.log,
		Links:  tools.LinkConfig{PublicURL: "https://links.example", Secret: func() []byte { return []byte(rigSecret) }},
	}))
	return r
}

// sure is for set-up that has no reason to fail.
func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func closing[T io.Closer](t testing.TB, c T) T {
	t.Cleanup(func() { _ = c.Close() })
	return c
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// signed returns a token of the rig's secret.
func signed(claims jwt.MapClaims) string {
	claims["exp"] = time.Now().Add(time.Hour).Unix()
	return sure(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(rigSecret)))
}

func member(subject, tenant, role string) string {
	return signed(jwt.MapClaims{"sub": subject, "tenant_id": tenant, "role": role})
}

func (r *rig) entries() []audit.Entry {
	page := sure(r.trail.List(r.t.Context(), audit.Query{Limit: math.MaxInt}))
	slices.Reverse(page.Entries)
	return page.Entries
}

// audited returns the audit log as lines of "action result".
func (r *rig) audited() (lines []string) {
	for _, entry := range r.entries() {
		lines = append(lines, entry.Action+" "+entry.Result)
	}
	return lines
}

// running is a server on its own goroutine.
type running struct {
	stop context.CancelFunc
	wait func() error
}

func (r *rig) run(serve func(context.Context) error) running {
	ctx, stop := context.WithCancel(context.Background())
	result := make(chan error, 1)
	go func() { result <- serve(ctx) }()
	wait := sync.OnceValue(func() error { return <-result })
	r.t.Cleanup(func() {
		stop()
		_ = wait()
	})
	return running{stop, wait}
}

// stall is an embedding service, named "stall", that holds a call in flight: it
// does not answer for the text "hold" until it is resumed.
type stall struct {
	url     string
	entered chan struct{}
	resume  func()
}

const holdArguments = `{"records":[{"id":"held","text":"hold"}]}`

func newStall(t *testing.T) *stall {
	resumed := make(chan struct{})
	s := &stall{entered: make(chan struct{}, 16), resume: sync.OnceFunc(func() { close(resumed) })}
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Input []string }
		_ = json.Unmarshal(sure(io.ReadAll(r.Body)), &request)
		if slices.Contains(request.Input, "hold") {
			s.entered <- struct{}{}
			select {
			case <-resumed:
			case <-r.Context().Done():
			}
		}
		var data []any
		for i, text := range request.Input {
			data = append(data, map[string]any{"index": i, "embedding": []int{1, len(text)}})
		}
		w.Header().Set("Connection", "close")
		_ = json.NewEncoder(w).Encode(map[string]any{"data": data})
	}))
	t.Cleanup(service.Close)
	s.url = service.URL
	return s
}

// offered configures the embedder, and byDefault gives it to new collections too.
func (s *stall) offered(c *rigConfig) {
	c.memory.Embedders = map[string]memory.EmbedderConfig{"stall": {Type: "openai", URL: s.url, Model: "stall"}}
}

func (s *stall) byDefault(c *rigConfig) {
	s.offered(c)
	c.memory.Embedder = "stall"
}
