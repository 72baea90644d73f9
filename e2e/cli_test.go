package e2e

import (
	"encoding/base64"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// wantOutcome checks a command's status, and that its output has each part.
func wantOutcome(t *testing.T, o outcome, code int, parts ...string) {
	t.Helper()
	for _, part := range append(parts, "") {
		if o.code != code || !strings.Contains(o.stdout+o.stderr, part) {
			t.Errorf("want exit %d and %q, got %v", code, part, o)
			return
		}
	}
}

func keyOf(letter string) string {
	return base64.StdEncoding.EncodeToString([]byte(strings.Repeat(letter, 32)))
}

func TestRememberAndRecall(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	wantOutcome(t, s.run("recall", "anything"), 0, "No memory matches")
	wantOutcome(t, s.run("remember", "I", "can't", "eat", "peanuts"), 0, "created ")
	wantOutcome(t, s.pipe("\ufeffI can't eat peanuts\r\n", "remember", "-"), 0, "unchanged ")
	s.mustRun("remember", "--id", "trip\x1b[2J", "--metadata", `{"kind": "plan\u009b"}`, "We fly to Lisbon\x1b]0;title\a\r\u202e\n 0.99  forged")

	if o := s.run("recall", "-k", "1", "food allergies"); !strings.Contains(o.stdout, "I can't eat peanuts") || o.stderr != "" {
		t.Error(o)
	}
	out := s.mustRun("recall", "--filter", `{"kind": {"$exists": true}}`, "Lisbon")
	if !strings.Contains(out, `Lisbon\u001b]0;`) || strings.ContainsAny(out, "\x1b\a\r\u009b\u202e") || strings.Contains(out, "\n 0.99") {
		t.Errorf("recall printed %q", out)
	}
	wantOutcome(t, s.run("remember", " "), 1, "empty")
	wantOutcome(t, s.pipe("caf\xe9", "remember", "-"), 1, "UTF-8")
	wantOutcome(t, s.run("recall", "--collection", "defaul", "tea"), 1, "nearest", "default")
}

// The same calls must read the same from the data directory and from a server.
func TestCall(t *testing.T) {
	t.Parallel()
	local, served := newSite(t), newSite(t)
	remote := newEmbeddedSite(t, "SCRUBJAY_URL="+served.serveHTTP().url)
	for _, s := range []*site{local, remote} {
		const record = "\ufeff{\"records\": [\r\n{\"id\": \"a\", \"text\": \"thé\", \"metadata\": {\"n\": 12345678901234567891}}]}\r\n"
		wantOutcome(t, s.pipe(record, "call", "memory_upsert", "-"), 0, `"status":"created"`)
		if out := s.mustRun("call", "memory_get", `{"ids": ["a"]}`); !json.Valid([]byte(out)) || !strings.Contains(out, "12345678901234567891") {
			t.Errorf("memory_get printed %s", out)
		}
		wantOutcome(t, s.run("call", "whoami"), 0, "default")
		wantOutcome(t, s.run("recall", "thé"), 0, "(a, ")
		for args, code := range map[string]string{
			`memory_query {"topk":3}`: "invalid_argument", "memory_query {query}": "invalid_argument", "memory_qeury {}": "not_found",
		} {
			var body struct{ Error struct{ Code string } }
			o := s.run(append([]string{"call"}, strings.Fields(args)...)...)
			if json.Unmarshal([]byte(o.stdout), &body) != nil || body.Error.Code != code || o.code != 1 {
				t.Errorf("%s: want %s, got %v", args, code, o)
			}
		}
	}
	if _, err := os.Stat(remote.dir); err == nil {
		t.Error("--url made a data directory")
	}
	wantOutcome(t, local.run("call", "whoami", "--url", "localhost"), 1, "--url takes")
}

func TestUsage(t *testing.T) {
	t.Parallel()
	s := newEmbeddedSite(t)
	wantOutcome(t, s.run(), 0, "serve", "remember")
	wantOutcome(t, s.run("version"), 0, "scrubjay ", runtime.GOOS)
	wantOutcome(t, s.run("recal", "tea"), 2, `"recall"`)
	wantOutcome(t, s.run("serve", "--data-dri", "x"), 2, "--data-dir", "scrubjay serve --help")
	wantOutcome(t, s.run("serve", "--config", s.file("c.yaml", "raed_only: true")), 2, "c.yaml:1", "read_only")
	wantOutcome(t, s.run("audit", "verify"), 1, "data directory")
	if _, err := os.Stat(s.dir); err == nil {
		t.Error("a command that had no use for the data directory made it")
	}
	wantOutcome(t, s.run("serve", "--http", "nowhere"), 1, "HOST:PORT")
}

func TestSettingsPrecedence(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	t.Parallel()
	s := newSite(t, "SCRUBJAY_DATA_DIR=", "PLACE=file")
	s = s.with("SCRUBJAY_CONFIG=" + s.file("c.yaml", "data_dir: ~/${PLACE}"))
	s.mustRun("remember", "file")
	s = s.with("SCRUBJAY_DATA_DIR=~/variable")
	s.mustRun("remember", "variable")
	s.mustRun("remember", "--data-dir", "flag", "flag")
	for _, place := range []string{"file", "variable", "flag"} {
		out := s.mustRun("call", "memory_list", "--data-dir", filepath.Join(s.home, place))
		if strings.Count(out, `"text"`) != 1 || !strings.Contains(out, `"text":"`+place+`"`) {
			t.Errorf("the directory %s holds %s", place, out)
		}
	}
}

func TestStorageSettingsTakeEffect(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.with("SCRUBJAY_ENCRYPTION_KEY="+keyOf("a")).mustRun("remember", "--embedder", "none", "green tea")
	wantOutcome(t, s.run("recall", "tea"), 1, "key")
	rotated := s.with("SCRUBJAY_SECRETS_PATH="+filepath.Dir(s.file("secrets/encryption-key", keyOf("b")+"\n")), "SCRUBJAY_PREVIOUS_ENCRYPTION_KEYS="+keyOf("a"))
	wantOutcome(t, rotated.run("call", "memory_query", `{"query": "tea"}`), 0, "green tea", `"mode":"keyword"`)
	wantOutcome(t, rotated.run("remember", "--read-only", "black tea"), 1, "read-only")

	s = newSite(t)
	holder := s.with("SCRUBJAY_COLLECTION_KEY=" + keyOf("c"))
	holder.mustRun("call", "collection_create", `{"collection": "held", "kms": "caller"}`)
	_, agent := holder.serveStdio()
	agent.mustCall("memory_upsert", `{"collection": "held", "records": [{"text": "white tea"}]}`, nil)
	wantOutcome(t, s.run("recall", "--collection", "held", "tea"), 1, "key")
	wantOutcome(t, holder.run("recall", "--collection", "held", "--url", s.serveHTTP().url, "tea"), 0, "white tea")
}

func TestKeyIsCreatedUsedAndRevoked(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	key := s.mustRun("keys", "create", "--name", "ada", "--tenant", "acme", "--role", "Editor")
	srv := s.serveHTTP("--auth")
	wantOutcome(t, s.run("call", "whoami", "--url", srv.url), 1, `"code":"unauthorized"`)
	wantOutcome(t, s.run("remember", "--url", srv.url+"/mcp", "--token", key, "green tea"), 0, "created")
	wantOutcome(t, s.run("recall", "--auth", "--tenant", "acme", "tea"), 0, "green tea")
	_, piped := s.with("SCRUBJAY_TOKEN=" + key).serveStdio("--auth")
	sessions := []*session{srv.connect(key), piped}
	for _, agent := range sessions {
		agent.mustCall("whoami", "{}", nil)
	}

	var used struct {
		ID string `json:"credential_id"`
	}
	// On PostgreSQL a running server's reads are logged a moment later, but its write is there.
	for line := range strings.Lines(s.mustRun("audit", "tail", "--tenant", "acme")) {
		if err := json.Unmarshal([]byte(line), &used); err != nil {
			t.Fatal(err)
		}
	}
	s.mustRun("keys", "revoke", used.ID)
	for _, agent := range sessions {
		if agent.call("whoami", "{}", nil) == nil {
			t.Error("a revoked key works on an open session")
		}
	}
	wantOutcome(t, s.run("recall", "--url", srv.url, "--token", key, "tea"), 1)
	if strings.Contains(srv.log()+s.mustRun("audit", "tail", "-n", "0"), key) {
		t.Error("the key is in a log")
	}
}

func TestAuditCommands(t *testing.T) {
	t.Parallel()
	s := newSite(t, "SCRUBJAY_AUDIT_KEY="+keyOf("a"))
	s.mustRun("remember", "--no-audit", "unseen")
	wantOutcome(t, s.run("audit", "verify"), 1, "no audit log")
	s.mustRun("remember", "green tea")
	s.mustRun("recall", "tea")
	if tail := s.mustRun("audit", "tail"); !strings.Contains(tail, `"memory_upsert"`) || !strings.Contains(tail, `"memory_query"`) || strings.Contains(tail, "tea") {
		t.Errorf("the log is %s", tail)
	}
	_, rest, _ := strings.Cut(s.mustRun("audit", "verify", "--require-key"), "head: ")
	head := strings.Fields(rest)[0]

	keyless := s.with("SCRUBJAY_AUDIT_KEY=")
	keyless.mustRun("call", "whoami")
	wantOutcome(t, s.run("audit", "verify", "--head", head), 0, "ok: ", "have no key")
	wantOutcome(t, s.run("audit", "verify", "--require-key"), 1, "have no key")

	if s.database != "" {
		pgtest.Exec(t, s.database, `UPDATE scrubjay.audit_lines SET line = replace(line, 'memory_upsert', 'memory_list')`)
	}
	files, _ := filepath.Glob(filepath.Join(s.dir, "audit", "*.jsonl"))
	for _, path := range files {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		s.file(filepath.Join("data", "audit", filepath.Base(path)), strings.Replace(string(text), "memory_upsert", "memory_list", 1))
	}
	wantOutcome(t, keyless.run("audit", "verify"), 1, "edited", "not intact")
}

func TestAuditTailFollows(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.mustRun("call", "whoami")
	follower := start(t, s.command("audit", "tail", "--follow"))
	follower.awaitLog("whoami")
	s.mustRun("call", "collection_list")
	follower.awaitLog("collection_list")
	follower.stop()
	if log := follower.log(); strings.Count(log, "whoami") != 1 {
		t.Errorf("it printed %s", log)
	}
}

func TestAuditTailFollowsOneTenant(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.mustRun("call", "memory_upsert", `{"tenant":"acme","records":[{"text":"tea"}]}`)
	s.mustRun("call", "whoami")
	follower := start(t, s.command("audit", "tail", "--follow", "-n", "1", "--tenant", "acme"))
	follower.awaitLog("memory_upsert")
	s.mustRun("call", "whoami")
	s.mustRun("call", "collection_list", `{"tenant":"acme"}`)
	follower.awaitLog("collection_list")
	follower.stop()
	if log := follower.log(); strings.Count(log, "memory_upsert") != 1 || strings.Contains(log, "whoami") {
		t.Errorf("it printed %s", log)
	}
}
