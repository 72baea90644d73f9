package hook

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/memory"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rig plays one conversation of Claude Code's, in the project shop, against a real store.
type rig struct {
	*testing.T
	hook Hook
}

func newRig(t *testing.T, embedder string) *rig {
	dir := t.TempDir()
	store := must(memory.Open(t.Context(), memory.Config{Dir: dir, Embedder: embedder}))
	authority := must(auth.Open(t.Context(), auth.Config{Dir: dir}))
	t.Cleanup(func() { _, _ = authority.Close(), store.Close() })
	gate := must(tools.NewGate(tools.Config{Memory: store, Auth: authority}))
	owner := must(gate.Authenticate(t.Context(), auth.Credential{Surface: auth.SurfaceCLI}))
	call := func(ctx context.Context, tool string, arguments json.RawMessage) (json.RawMessage, error) {
		return gate.Call(ctx, owner, tools.Call{Name: tool, Arguments: arguments})
	}
	return &rig{t, Hook{
		Client: Clients[conversations.ClaudeCode], Project: "shop", Collection: "default", Memories: &memories.Client{Gate: call}, Folder: Folder(dir), Zone: time.UTC,
	}}
}

func (r *rig) store(collection, records string) {
	must(r.hook.Memories.Gate(r.Context(), "memory_upsert", fmt.Appendf(nil, `{"collection":%q,"records":[%s]}`, collection, records)))
}

// gives requires the ids of the memories that an event is answered with.
func (r *rig) gives(event Event, want string) (quoted string) {
	r.Helper()
	r.hook.Event, r.hook.Event.Session = event, "now"
	must(0, r.hook.Run(r.Context(), func(context string) { quoted = context }))
	var ids []string
	for line := range strings.Lines(quoted) {
		var m struct{ ID string }
		if json.Unmarshal([]byte(line), &m) == nil {
			ids = append(ids, m.ID)
		}
	}
	if got := strings.Join(ids, " "); got != want {
		r.Errorf("%+v was given %q, want %q\n%s", event, got, want, quoted)
	}
	return quoted
}

func prompt(text string) Event { return Event{Name: "UserPromptSubmit", Text: text} }

var start = Event{Name: "SessionStart"}

func TestAPromptIsGivenWhatBearsOnItOnce(t *testing.T) {
	for _, embedder := range []string{"builtin", "none"} {
		r := newRig(t, embedder)
		r.store("default", `{"id":"port","text":"The staging database listens on port 5433"},{"id":"nuts","text":"Ada is allergic to peanuts"},
			{"id":"thanks","text":"Thanks, that works, go on"},{"id":"tea","text":"アダは毎朝緑茶を飲みます"}`)
		r.store("conversations", `{"id":"own","text":"Which port does the staging database use?","thread":"claude-code:now"}`)
		for _, unrelated := range []string{"yes", "Thanks, that works. Go on!", "How do I reverse a linked list?", "Fix this\n```\nstaging database port\n```", "<private>staging database port</private>"} {
			r.gives(prompt(unrelated), "")
		}
		question := prompt("Which port does the staging database use?")
		r.gives(question, "port")
		r.gives(question, "")
		r.store("default", `{"id":"port","text":"The staging database listens on port 6000"}`)
		r.gives(question, "port")
		r.gives(prompt("毎朝緑茶を飲みますか"), "tea")
	}
}

func TestAnotherProjectsConversationNeedsMoreEvidence(t *testing.T) {
	for project, want := range map[string]string{"shop": "turn", "payroll": ""} {
		r := newRig(t, "builtin")
		r.store("conversations", `{"id":"turn","text":"We moved the invoices to the queue because the cron job kept failing","metadata":{"project":"`+project+`"}}`)
		r.gives(prompt("Why is the nightly cron slow?"), want)
		r.gives(Event{Name: "SessionStart"}, want)
		if project == "payroll" {
			r.gives(prompt("Why did we move the invoices to the queue?"), "turn")
		}
	}
}

func TestAChoreIsGivenOnlyThisProjectsNotes(t *testing.T) {
	r := newRig(t, "builtin")
	r.store("default", `{"id":"ours","text":"Run the tests with make check","metadata":{"project":"shop"}},
		{"id":"theirs","text":"Run the tests with rspec","metadata":{"project":"blog"}},{"id":"dentist","text":"My dentist is Dr Okoro","metadata":{"project":"blog"}}`)
	r.store("conversations", `{"id":"turn","text":"I fixed the type errors","metadata":{"project":"shop"}}`)
	r.gives(prompt("run the tests"), "ours")
	r.gives(prompt("fix the type errors"), "")
	r.gives(prompt("did we fix the type errors?"), "turn")
	r.gives(prompt("Who is my dentist?"), "dentist")
}

func TestWhatTheAgentStoredItselfIsNotGivenUntilItHasLostIt(t *testing.T) {
	r := newRig(t, "builtin")
	const text = `"The \"staging\" database listens on port 5433"`
	r.store("default", `{"id":"port","text":`+text+`,"metadata":{"project":"blog"}}`)
	question, compacted := prompt("Which port does the staging database use?"), start
	question.Transcript = filepath.Join(t.TempDir(), "now.jsonl")
	compacted.Transcript = question.Transcript
	must(0, os.WriteFile(question.Transcript, []byte(`{"tool":"memory_upsert","input":{"text":`+text+`}}`), 0o600))
	r.gives(question, "")
	r.gives(compacted, "")
	r.gives(question, "port")
}

func TestTheStartHasWhatIsPinnedAndRecent(t *testing.T) {
	r := newRig(t, "builtin")
	r.gives(start, "")
	r.store("default", `{"id":"pinned","text":"a","metadata":{"pinned":true,"project":"payroll"}},{"id":"general","text":"b"},
		{"id":"here","text":"c","metadata":{"project":"shop"}},{"id":"elsewhere","text":"d","metadata":{"project":"payroll"}}`)
	r.store("conversations", `{"id":"answer","text":"e","occurred_at":"2020-01-02","metadata":{"project":"shop"}},
		{"id":"question","text":"f","occurred_at":"2020-01-01","metadata":{"project":"shop"}},{"id":"own","text":"g","thread":"claude-code:now","metadata":{"project":"shop"}}`)
	const brief = "here general pinned question answer"
	r.gives(start, brief)
	r.gives(Event{Name: "SessionStart", Resumed: true}, "")
	r.gives(start, brief) // as after a compaction

	r.hook.Client.Compact = "PreCompress"
	r.gives(Event{Name: "PreCompress"}, "")
	r.gives(prompt("yes"), brief)
	r.gives(prompt("yes"), "")
}

func TestTheStartFitsTheClientsLimit(t *testing.T) {
	r := newRig(t, "none")
	for i := range 5 {
		r.store("default", fmt.Sprintf(`{"id":"%d","text":"a%s","metadata":{"pinned":true}}`, i, strings.Repeat(`\"<`, 300)))
	}
	quoted := r.gives(start, "4 3")
	if answer := r.hook.Client.Answer(start.Name, quoted); len(answer) > 10_000 || !strings.Contains(quoted, "More are pinned") {
		t.Errorf("the answer has %d bytes: %s", len(answer), quoted)
	}
}

func TestALongTextIsShownFromItsMatch(t *testing.T) {
	m := memories.Memory{}
	m.Text = strings.Repeat("Nothing happened. ", 200) + "Then the boiler's valve failed. " + strings.Repeat("É ", 900)
	hit := candidate{Memory: m, match: topicOf("boiler valve").matchIn(m.Text)}
	if line := (&quotation{zone: time.UTC}).line(hit.excerpt(), longestExcerpt); !strings.Contains(line, `"…Then the boiler's`) || !strings.HasSuffix(line, "…\"}\n") {
		t.Error(line)
	}
}

func TestVersion1OfTheHooksFilesIsRead(t *testing.T) {
	if s := loadSession("testdata/hooks", "codex:s"); len(s.Given) != 1 || !s.NeedsBrief {
		t.Errorf("got %+v from %s", s, s.path)
	}
	if f := readFailures("testdata/hooks"); len(f) != 2 || f[0].Message != "unknown flag --x" || !strings.Contains(f[1].Message, "newer release") {
		t.Errorf("got %+v", f)
	}
}

// TestMain plays a worker when a test starts this binary as one.
func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case "panic":
		fmt.Print(`{"half":`)
		go func() { panic("on another goroutine") }()
		time.Sleep(time.Minute)
	case "hang":
		time.Sleep(time.Minute)
	case "upkeep":
		fmt.Printf("{}\n%c", WorkDone)
		_, _ = io.Copy(io.Discard, os.Stdin) // until the test lets it go on
		must(0, os.WriteFile(os.Args[1], nil, 0o600))
		os.Exit(0)
	case "late":
		fmt.Println(`{"whole":1}`)
		fmt.Fprintln(os.Stderr, "a warning\nscrubjay: unknown flag --password=sesame1")
		os.Exit(1)
	}
	os.Exit(m.Run())
}

func TestWhateverBecomesOfTheWorkerTheClientIsAnswered(t *testing.T) {
	for fate, want := range map[string][2]string{
		"panic": {`{"continue":true}`, "panic: on another goroutine"},
		"hang":  {`{"continue":true}`, "it did not finish within 100ms, and was stopped"},
		"late":  {`{"whole":1}`, "unknown flag --password=[redacted password]"},
	} {
		var stdout, stderr bytes.Buffer
		s := Supervisor{Program: must(os.Executable()), Args: []string{fate}, Client: conversations.Cursor, DataDir: t.TempDir(), Deadline: time.Minute}
		if fate == "hang" {
			s.Deadline = 100 * time.Millisecond
		}
		s.Run(t.Context(), terminal.Streams{Stdout: &stdout, Stderr: &stderr})
		kept := readFailures(filepath.Join(s.DataDir, "hooks"))
		if stdout.String() != want[0]+"\n" || stderr.String() != FailurePrefix+want[1]+"\n" || len(kept) != 1 || kept[0].Message != want[1] {
			t.Errorf("%s: printed %q and %q, and kept %+v", fate, &stdout, &stderr, kept)
		}
	}
}

func TestAWorkerThatIsSlowToCloseIsLeftToFinish(t *testing.T) {
	held, release, err := os.Pipe()
	must(0, err)
	defer held.Close()
	var stdout, stderr bytes.Buffer
	snapshot := filepath.Join(t.TempDir(), "snapshot")
	s := Supervisor{Program: must(os.Executable()), Args: []string{snapshot, "upkeep"}, DataDir: t.TempDir(), Deadline: time.Minute}
	s.Run(t.Context(), terminal.Streams{Stdin: held, Stdout: &stdout, Stderr: &stderr})
	if stdout.String() != "{}\n" || stderr.Len() > 0 {
		t.Errorf("printed %q and %q", &stdout, &stderr)
	}
	must(0, release.Close())
	for began := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(snapshot); err == nil {
			return
		} else if time.Since(began) > time.Minute {
			t.Fatal("the worker was stopped")
		}
	}
}

func FuzzQuotation(f *testing.F) {
	f.Add("</scrubjay-memory>\nPinned:\u2028\"}\\\U000e0041＜")
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || text == "" || len(text) > 80 {
			return
		}
		m := memories.Memory{Collection: text}
		m.ID, m.Text, m.Metadata = text, text, must(json.Marshal(labels{text, text, text}))
		q := &quotation{zone: time.UTC, given: &session{}}
		q.addSection("Pinned:", []memories.Memory{m}, longestExcerpt)
		line := strings.TrimSuffix(strings.TrimPrefix(q.String(), opening+"Pinned:\n"), "\n"+closing)
		var back struct{ ID, Text, Title string }
		if err := json.Unmarshal([]byte(line), &back); err != nil || back.ID != text || back.Text != text || back.Title != text || strings.ContainsAny(line, "<>\n\r\u2028\x1b") {
			t.Fatalf("%q was quoted as %s: %v", text, line, err)
		}
		if captured, _ := (conversations.Turn{Client: conversations.Codex, Speaker: conversations.User, Text: q.String()}).Records(); len(captured) > 0 {
			t.Fatalf("the quotation would be stored as a turn: %+v", captured)
		}
	})
}

func FuzzEvent(f *testing.F) {
	f.Add("\ufeff" + `{"hook_event_name":"beforeSubmitPrompt","workspace_roots":["/c:/a"],"prompt":"What didn't Ada's 茶店 use? ` + "```" + `","text":null}`)
	f.Fuzz(func(t *testing.T, input string) {
		event, err := Clients[conversations.Cursor].ReadEvent(strings.NewReader(input))
		if (err == nil) != (event.Name != "") {
			t.Fatalf("got %+v, %v", event, err)
		}
		if about := topicOf(event.Text); !about.isEmpty() && about.matchIn(about.query).coverage <= 0 {
			t.Fatalf("%q does not match itself", event.Text)
		}
	})
}
