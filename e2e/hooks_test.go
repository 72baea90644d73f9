package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// hookClient plays a client from its documented contract. No real client is run, since they call outside hosts.
type hookClient struct {
	name, file                       string
	start, prompt, reply, replyField string
}

var hookClients = []hookClient{
	{"claude-code", ".claude/settings.json", "SessionStart", "UserPromptSubmit", "Stop", "last_assistant_message"},
	{"codex", ".codex/hooks.json", "SessionStart", "UserPromptSubmit", "Stop", "last_assistant_message"},
	{"gemini", ".gemini/settings.json", "SessionStart", "BeforeAgent", "AfterAgent", "prompt_response"},
	{"cursor", ".cursor/hooks.json", "sessionStart", "beforeSubmitPrompt", "afterAgentResponse", "text"},
}

// send runs the last hook that the client's file has for an event, and returns the context that it is given.
func (c hookClient) send(s *site, session, name, field, text string) string {
	s.t.Helper()
	type handler struct{ Command string }
	var config struct {
		Hooks map[string][]struct {
			handler
			Hooks []handler
		}
	}
	content, err := os.ReadFile(filepath.Join(s.home, c.file))
	if err != nil || json.Unmarshal(content, &config) != nil || len(config.Hooks[name]) == 0 {
		s.t.Fatalf("%s has no hook for %s: %s, %v", c.file, name, content, err)
	}
	entry, folder := config.Hooks[name][len(config.Hooks[name])-1], filepath.Join(s.home, "shop")
	event := map[string]any{"hook_event_name": name, "session_id": session, "cwd": folder, field: text}
	if c.name == "cursor" {
		event = map[string]any{"hook_event_name": name, "conversation_id": session, "workspace_roots": []string{folder}, "cursor_version": "3", field: text}
	} else {
		entry.handler = entry.Hooks[0]
	}
	input, _ := json.Marshal(event)
	cmd := exec.CommandContext(s.t.Context(), "/bin/sh", "-c", entry.Command)
	cmd.Env, cmd.Dir, cmd.Stdin = s.env, "/", strings.NewReader(string(input))
	o := finish(s.t, cmd)
	var answer struct {
		HookSpecificOutput struct{ HookEventName, AdditionalContext string }
		Context            string `json:"additional_context"`
		Continue           bool
	}
	notJSON := json.Unmarshal([]byte(o.stdout), &answer) != nil && (o.stdout != "" || c.name == "gemini" || c.name == "cursor")
	inShapeA := answer.HookSpecificOutput.AdditionalContext
	if o.code != 0 || o.stderr != "" || notJSON || answer.Continue != (name == "beforeSubmitPrompt") || inShapeA != "" && answer.HookSpecificOutput.HookEventName != name {
		s.t.Fatalf("%s, %s: %v", c.name, name, o)
	}
	if c.name == "cursor" {
		return answer.Context
	}
	return inShapeA
}

func needsShell(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("these clients' shell is /bin/sh")
	}
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestWhatIsSaidInOneClientIsRecalledInAnother(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s := newEmbeddedSite(t)
	for _, c := range hookClients {
		s.file(c.file, "")
	}
	s.mustRun("setup", "--install", "--capture")
	s.mustRun("remember", "--metadata", `{"pinned":true}`, "Ada reads British English")
	facts := [][3]string{
		{"Our staging database listens on port 5433. DB_PASSWORD=sesame <private>Bob is leaving</private>", "Which port does the staging database listen on?", "5433"},
		{"The bakery's oven is serviced every March.", "When is the oven serviced?", "March"},
		{"Invoices go to Quillon Accounting on the fifth.", "Who gets the invoices?", "Quillon"},
		{"The delivery van is insured with Otter Mutual.", "Who insures the delivery van?", "Otter"},
	}
	for i, c := range hookClients {
		wantAll(t, c.send(s, "first", c.start, "source", "startup"), "British English")
		c.send(s, "first", c.prompt, "prompt", facts[i][0])
		c.send(s, "first", c.reply, c.replyField, fmt.Sprint("Noted, number ", i))
		if own := c.send(s, "first", c.prompt, "prompt", facts[i][1]); strings.Contains(own, facts[i][2]) {
			t.Errorf("%s was told its own words: %s", c.name, own)
		}
		other := hookClients[(i+1)%len(hookClients)]
		wantAll(t, other.send(s, "second", other.prompt, "prompt", facts[i][1]), facts[i][2], `"id":"turn-`, `"date":"20`)
		if noise := other.send(s, "second", other.prompt, "prompt", "How do I reverse a linked list?"); noise != "" {
			t.Errorf("%s was given %s", other.name, noise)
		}
	}
	stored := s.mustRun("export")
	if wantAll(t, stored, `"project":"shop"`, "[redacted password]", "Noted, number 3"); strings.Contains(stored, "sesame") || strings.Contains(stored, "Bob") {
		t.Errorf("the store has %s", stored)
	}

	s.file(".claude/projects/-shop/first.jsonl", fmt.Sprintf(`{"type":"user","sessionId":"first","cwd":"/srv/shop","message":{"role":"user","content":%q}}
{"type":"assistant","sessionId":"first","message":{"role":"assistant","content":[{"type":"text","text":"Noted, number 0"}]}}
{"type":"user","sessionId":"first","message":{"role":"user","content":"Said with the hooks off"}}`, facts[0][0]))
	s.file(".codex/sessions/2025/02/03/rollout-a.jsonl", `{"type":"session_meta","payload":{"id":"a","cwd":"/srv/payroll"}}
{"type":"event_msg","payload":{"type":"user_message","message":"Salaries"}}`)
	if o := s.run("import", "--conversations", "--exclude-project", "payrol"); o.code != 1 {
		t.Errorf("a mistyped project was not refused: %v", o)
	}
	o := s.run("import", "--conversations", "--exclude-project", "payroll")
	wantAll(t, o.String(), "exit 0", "claude-code: 1 conversation", "payroll (left out)", "1 created, 2 unchanged", "1 of excluded projects")
	wantAll(t, s.mustRun("doctor"), "ok: the store", "ok: codex's server answers", "ok: cursor's 4 hooks answer")
	if s.mustRun("export", "--filter", `{"speaker":"user"}`) == "" || strings.Contains(s.mustRun("export"), "Does the memory") {
		t.Error("doctor's probe was captured")
	}
}

func TestAHookOnAServer(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s, laptop := newSite(t), newEmbeddedSite(t)
	s.mustRun("remember", "The staging database listens on port 5433")
	key := s.mustRun("keys", "create", "--name", "ada", "--role", "Editor")
	srv := s.serveHTTP("--auth")
	laptop.mustRun("setup", "codex", "--install", "--url", srv.url, "--auth")
	laptop = laptop.with("SCRUBJAY_TOKEN=" + key)
	codex := hookClients[1]
	wantAll(t, codex.send(laptop, "s", codex.prompt, "prompt", "Which port does the staging database use?"), "5433")
	wantAll(t, laptop.mustRun("doctor"), "ok: codex's server answers", "ok: codex's 2 hooks")
	if _, err := os.Stat(laptop.dir); err == nil || strings.Contains(s.mustRun("export"), "Which port") {
		t.Error("the laptop has a data directory, or a turn was stored without --capture")
	}
	wantAll(t, laptop.with("SCRUBJAY_TOKEN=wrong").run("doctor").String(), "exit 1", "problem: codex's server fails", "problem: codex's hook for")
}

func TestAHookNeverFails(t *testing.T) {
	t.Parallel()
	s := newEmbeddedSite(t)
	const event = `{"hook_event_name":"beforeSubmitPrompt","prompt":"Which port does the staging database use?"}`
	s.mustRun("remember", "a fact")
	damaged := filepath.Dir(s.file("damaged/memory.db", "not a database"))
	for _, o := range []outcome{
		s.pipe(event, "hook", "cursor", "--captur"), s.pipe("not JSON", "hook", "cursor"), s.pipe(event, "--data-dir", damaged, "hook", "cursor"),
		s.with("SCRUBJAY_LOG_LEVEL=loud").pipe(event, "hook", "cursor"), s.pipe(event, "hook", "cursor", "--config", "absent.yaml"),
	} {
		if o.code != 0 || o.stdout != `{"continue":true}`+"\n" || !strings.HasPrefix(o.stderr, "scrubjay hook: ") {
			t.Error(o)
		}
	}
	if o := s.pipe(event, "hook"); o.code != 0 || o.stdout != "" {
		t.Error(o)
	}
	wantAll(t, s.mustRun("doctor"), "the hook cursor failed 1 time", "--captur", "not an event of cursor")
}

// configuration returns the clients' files, without our backups.
func (s *site) configuration() map[string]string {
	files := map[string]string{}
	err := filepath.WalkDir(s.home, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(path, s.dir) || strings.Contains(path, ".scrubjay-backup") {
			return err
		}
		content, err := os.ReadFile(path)
		files[path] = string(content)
		return err
	})
	if err != nil {
		s.t.Fatal(err)
	}
	return files
}

func TestInstallingChangesOnlyWhatIsOurs(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s := newEmbeddedSite(t)
	config := map[bool]string{false: ".config", true: "Library/Application Support"}[runtime.GOOS == "darwin"]
	s.file(".claude.json", `{"numStartups":12345678901234567890,"mcpServers":{}}`)
	s.file(".claude/settings.json", "{\n\t\"hooks\": {\n\t\t\"SessionStart\": [\n\t\t\t{\"hooks\": [{\"type\": \"command\", \"command\": \"touch theirs-ran\"}]}\n\t\t]\n\t}\n}\n")
	s.file(".codex/config.toml", "# mine\nmodel = 'x'\n\n[mcp_servers.other]\ncommand = 'touch'\nargs = ['theirs-ran']\n")
	s.file(".gemini/settings.json", "\ufeff{\r\n  // dark\r\n  \"theme\": \"x\" // for now\r\n}\r\n")
	s.file(".cursor/argv.json", "{}")
	s.file(config+"/Code/User/mcp.json", "{\n  \"servers\": {\n    \"other\": {\"command\": \"x\"},\n  },\n}")
	s.file(config+"/Claude/config.json", "{}")
	original := s.configuration()

	said := s.mustRun("setup", "--install")
	wantAll(t, said, "gemini: set the server and the hooks in", "config.toml.scrubjay-backup", "claude-desktop: set the server", "minilm and 30 days", "/hooks")
	wantAll(t, s.mustRun("call", "collection_describe"), `"embedder":"minilm"`, `"history_days":30`)
	installed := s.configuration()
	wantAll(t, installed[filepath.Join(s.home, ".codex/config.toml")], "# mine", `"--tools","memory","--project","auto"`)
	wantAll(t, s.mustRun("doctor"), "ok: vscode's server answers", "ok: claude-code's 2 hooks", "ok: gemini's 3 hooks")
	wantAll(t, s.mustRun("setup", "--install"), "cursor: is set up already")
	s.mustRun("setup", "--install", "--capture")
	s.mustRun("setup", "--install")
	if again := s.configuration(); !maps.Equal(again, installed) {
		t.Errorf("installed again:\n%q\nat first:\n%q", again, installed)
	}

	s = newEmbeddedSite(t)
	for path, content := range original {
		s.file(path[len(s.home)+1:], content) // the two homes' paths are as long
	}
	original = s.configuration()
	s.mustRun("setup", "--install", "--capture")
	s.mustRun("setup", "--uninstall")
	if left := s.configuration(); !maps.Equal(left, original) {
		t.Errorf("left:\n%q\nat first:\n%q", left, original)
	}
}

func TestInstallingAsksAndRefuses(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s := newEmbeddedSite(t)
	s.mustRun("remember", "a fact")
	s.file(".cursor/hooks.json", "{\n\"hooks\": oops}")
	s.file(".claude.json", `{"mcpServers":{"scrubjay":{"command":"/gone/scrubjay","args":["serve"],"timeout":5}}}`)
	s.file(".claude/projects/p/s.jsonl", `{"type":"user","sessionId":"s","message":{"role":"user","content":"Hello"}}`)
	wantAll(t, s.run("doctor").String(), "exit 1", "problem: claude-code's server fails", "problem: cursor:")
	wantAll(t, s.run("setup", "--install").String(), "exit 1", "hooks.json: it stops being JSON at line 2", "its server was /gone/scrubjay serve",
		"scrubjay call collection_reindex", "scrubjay call collection_update", "scrubjay import --conversations")
	files := s.configuration()
	wantAll(t, files[filepath.Join(s.home, ".claude.json")], `"timeout":5`, "--data-dir")
	if _, made := files[filepath.Join(s.home, ".cursor/mcp.json")]; made || strings.Contains(s.mustRun("export"), "minilm") {
		t.Error("half of a refused client was installed, or the collection was changed unasked")
	}
	s.mustRun("setup", "claude-code", "--install", "--yes")
	wantAll(t, s.mustRun("export"), `"embedder":"minilm"`, `"history_days":30`, "a fact", "Hello")
}

func TestInstallingAgainDropsNoSetting(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s := newEmbeddedSite(t)
	s.file(".cursor/mcp.json", "// none yet")
	s.mustRun("setup", "cursor", "--install", "--collection", "work")
	installed := s.configuration()
	wantAll(t, s.run("setup", "--install", "--capture").String(), "exit 1", "its server has --collection", "--collection work", "--uninstall first")
	if !maps.Equal(s.configuration(), installed) {
		t.Error("a refused client was changed")
	}
	s.mustRun("setup", "--install", "--url", "http://127.0.0.1:1", "--auth")
	wantAll(t, s.run("setup", "--install").String(), "exit 1", "its server has --auth, --url")
	wantAll(t, s.run("setup", "--install", "--url", "http://127.0.0.1:2").String(), "exit 1", "it has another scrubjay server")
}

func TestAHookHasOnlyTheRightsOfItsClientsKey(t *testing.T) {
	t.Parallel()
	needsShell(t)
	s := newEmbeddedSite(t)
	s.mustRun("remember", "The staging database listens on port 5433")
	viewer := s.with("SCRUBJAY_TOKEN=" + s.mustRun("keys", "create", "--name", "ada", "--role", "Viewer"))
	viewer.mustRun("setup", "codex", "--install", "--capture")
	wantAll(t, viewer.run("doctor").String(), "exit 1", "it cannot capture")
	wantAll(t, s.run("doctor").String(), "exit 1", "--auth needs a token")
}
