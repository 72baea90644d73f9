package conversations

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// collector keeps each record as "thread|time|metadata|text", and each unreadable place.
type collector struct {
	lines   []string
	records []recordjson.Record
}

func (c *collector) Turn(_ Place, turn Turn) error {
	records, _ := turn.Records()
	for _, r := range records {
		line := fmt.Sprintf("%s|%s|%s|%s|%s", r.Thread, r.OccurredAt.Format("2006-01-02 15:04:05"), turn.Speaker, turn.Project+turn.Title, r.Text)
		c.lines, c.records = append(c.lines, line), append(c.records, r)
	}
	return nil
}

func (c *collector) Unreadable(at Place, err error) { c.lines = append(c.lines, fmt.Sprint(at, err)) }

func read(path, content string) (*collector, error) {
	beside := func(relative string) ([]byte, error) {
		text, ok := map[string]string{"../users.json": `[{"id":"U1","name":"ada","real_name":"Ada L"}]`, "../.project_root": "/srv/gem\n"}[relative]
		if !ok {
			return nil, fs.ErrNotExist
		}
		return []byte(text), nil
	}
	c, file := &collector{}, File{Reader: strings.NewReader(content), Path: path, Modified: time.Unix(1e9, 0), Beside: beside}
	return c, new(Reader).Read(Recognise([]byte(content)), file, c)
}

func chatGPTNodeOf(id, parent, role, rest string) string {
	return fmt.Sprintf(`%q:{"parent":%q,"message":{"author":{"role":%q},%s}}`, id, parent, role, rest)
}

var samples = []struct {
	client, path, content string
	want                  []string
}{
	{ChatGPT, "conversations.json", `[{"title":"Roses","create_time":1700000000.5,"mapping":{"root":{"message":null,"parent":null},` + strings.Join([]string{
		chatGPTNodeOf("sys", "root", "system", `"content":{"content_type":"text","parts":["Be brief."]}`),
		chatGPTNodeOf("hid", "sys", "user", `"content":{"content_type":"text","parts":["About me"]},"metadata":{"is_visually_hidden_from_conversation":true}`),
		chatGPTNodeOf("old", "hid", "user", `"content":{"content_type":"text","parts":["An abandoned edit"]}`),
		chatGPTNodeOf("ask", "hid", "user", `"create_time":1700000060,"content":{"content_type":"multimodal_text","parts":[{"content_type":"image_asset_pointer"},"When to prune?"]}`),
		chatGPTNodeOf("call", "ask", "assistant", `"recipient":"web","content":{"content_type":"text","parts":["search"]}`),
		chatGPTNodeOf("think", "call", "assistant", `"content":{"content_type":"thoughts","parts":["Hm"]}`),
		chatGPTNodeOf("say", "think", "assistant", `"create_time":null,"content":{"content_type":"text","parts":["In \ue200entity\ue202[\"month\",\"March\"]\ue201.\ue200cite\ue202turn0\ue201"]}`),
	}, ",") + `},"current_node":"say","id":"c1"}, {"id":"c2"},
		{"id":"c3","mapping":{` + chatGPTNodeOf("loop", "loop", "user", `"create_time":1,"content":{"content_type":"text","parts":["Round"]}`) + `},"current_node":"loop"}]`,
		[]string{"chatgpt:c1|2023-11-14 22:14:20|user|Roses|When to prune?", "chatgpt:c1|2023-11-14 22:14:20|assistant|Roses|In March.",
			"{0 2} it has no mapping of messages", "chatgpt:c3|1970-01-01 00:00:01|user||Round"}},
	{ClaudeAI, "conversations.json", `[{"uuid":"c1","name":"Roses","chat_messages":[
		{"uuid":"m1","sender":"human","text":"An old export","created_at":"2024-02-03T04:05:06.5Z"},
		{"uuid":"m2","sender":"assistant","text":"Hm. In March.","content":[{"type":"thinking","thinking":"Hm."},{"type":"tool_result","text":"x"},{"type":"text","text":"In March."}],"created_at":"2024-02-03T05:06:06+01:00"},
		{"uuid":"m3","sender":"robot","text":"Beep"}]}]`,
		[]string{"claude.ai:c1|2024-02-03 04:05:06|user|Roses|An old export", "claude.ai:c1|2024-02-03 04:06:06|assistant|Roses|In March.",
			"{0 1} the sender of one of its messages is neither human nor assistant"}},
	{ClaudeCode, "s.jsonl", `{"type":"file-history-snapshot","snapshot":{}}
{"type":"user","sessionId":"s","cwd":"/srv/shop","isMeta":true,"message":{"content":"The body of a skill"}}
{"type":"user","sessionId":"s","cwd":"/srv/shop","timestamp":"2025-02-03T04:05:06Z","message":{"content":[{"type":"text","text":"<system-reminder>Be good</system-reminder>"},{"type":"text","text":"Use port 82.<private> Tell no one.</private>"}]}}
{"type":"assistant","sessionId":"s","message":{"content":[{"type":"thinking","thinking":"Hm"},{"type":"tool_use","input":{"text":"ls"}}]}}
{"type":"user","sessionId":"s","message":{"content":[{"type":"tool_result","content":[{"type":"text","text":"a.go"}]}]}}
not JSON
{"type":"assistant","sessionId":"s","isSidechain":true,"message":{"content":"A subagent"}}
{"type":"user","sessionId":"s","isCompactSummary":true,"message":{"content":"A summary"}}
{"type":"user","sessionId":"s","message":{"content":"<command-name>/clear</command-name><command-args></command-args>"}}
{"type":"user","sessionId":"s","message":{"content":"<command-message>fix</command-message><command-name>/fix</command-name><command-args>the port</command-args>"}}
{"type":"assistant","sessionId":"s","cwd":"/srv/shop/src","timestamp":"2025-02-03T04:05:09Z","message":{"content":[{"type":"text","text":"Set DB_PASSWORD=sesame too."}]}}
{"type":"user","sessionId":"s","message":{"content":"A torn li`,
		[]string{"claude-code:s|2025-02-03 04:05:06|user|shop|Use port 82.", "{6 0} it is not JSON", "claude-code:s|2025-02-03 04:05:06|user|shop|/fix the port",
			"claude-code:s|2025-02-03 04:05:09|assistant|shop|Set DB_PASSWORD=[redacted password] too."}},
	{Codex, "rollout.jsonl", `{"timestamp":"2025-02-03T04:05:06Z","type":"session_meta","payload":{"id":"s","cwd":"C:\\src\\shop","source":"cli"}}
{"timestamp":"2025-02-03T04:05:07Z","type":"response_item","payload":{"type":"message","role":"user","content":[{"type":"input_text","text":"Injected rules"}]}}
{"timestamp":"2025-02-03T04:05:07Z","type":"event_msg","payload":{"type":"user_message","message":"# Context from my IDE setup:\n- a.go\n## My request for Codex:\nUse port 82."}}
{"timestamp":"2025-02-03T04:05:08Z","type":"response_item","payload":{"type":"message","role":"developer","content":[{"type":"input_text","text":"From a hook"}]}}
{"timestamp":"2025-02-03T04:05:09Z","type":"response_item","payload":{"type":"message","role":"assistant","content":[{"type":"output_text","text":"Done."}]}}
`, []string{"codex:s|2025-02-03 04:05:07|user|shop|Use port 82.", "codex:s|2025-02-03 04:05:09|assistant|shop|Done."}},
	{Gemini, "session-1.jsonl", `{"sessionId":"s","projectHash":"h","startTime":"2025-02-03T04:00:00Z"}
{"id":"1","type":"user","content":[{"text":"Use port 82.\n<hook_context>&lt;scrubjay-memory&gt;</hook_context>"}]}
{"id":"2","type":"info","content":"Update available"}
{"id":"3","timestamp":"2025-02-03T04:05:09Z","type":"gemini","content":"Look"}
{"id":"3","timestamp":"2025-02-03T04:05:09Z","type":"gemini","content":[{"text":"Hm","thought":true},{"text":"Looking."}]}
{"$set":{"lastUpdated":"2025-02-03T04:05:10Z"}}
{"id":"4","type":"gemini","content":"Done."}
{"id":"5","type":"user","content":"Taken back"}
{"id":"6","type":"gemini","content":"This too"}
{"$rewindTo":"5"}
`, []string{"gemini:s|2025-02-03 04:00:00|user|gem|Use port 82.", "gemini:s|2025-02-03 04:05:09|assistant|gem|Looking.\n\nDone."}},
	{Gemini, "session-2.json", "{\n" + `"sessionId":"s","projectHash":"h","messages":[{"id":"1","timestamp":"2025-02-03T04:05:09Z","type":"user","content":"Hello"}]}`,
		[]string{"gemini:s|2025-02-03 04:05:09|user|gem|Hello"}},
	{Cursor, "/h/projects/no-such-shop/agent-transcripts/c1/c1.jsonl", `{"role":"user","message":{"content":[{"type":"text","text":"<attached_files>a</attached_files><user_query>\nUse port 82.\n</user_query>"}]}}
{"role":"user","message":{"content":[{"type":"text","text":"<timestamp>Sunday, Jul 26, 2026, 1:06 PM (UTC-3:30)</timestamp>\n<user_query>Now</user_query>"}]}}
{"role":"assistant","message":{"content":[{"type":"text","text":"Done.\n\n[REDACTED]"},{"type":"tool_use"}]}}
{"type":"turn_ended"}
`, []string{"cursor:c1|2001-09-09 01:46:40|user|shop|Use port 82.", "cursor:c1|2026-07-26 16:36:00|user|shop|Now", "cursor:c1|2026-07-26 16:36:00|assistant|shop|Done."}},
	{Slack, "export/shop/2022-02-03.json", `[{"type":"message","subtype":"channel_join","user":"U1","text":"<@U1> has joined","ts":"1643861100.000100"},
		{"type":"message","user":"U1","text":"<@U1> &amp;lt; <#C1|oven> <!here> <https://a.test|the menu> &gt; 2","ts":"1643861106.000200","attachments":[{"text":"A preview"}]},
		{"type":"message","subtype":"bot_message","username":"timer","text":"","attachments":[{"text":"Hot"}],"ts":"1643861107.000200","thread_ts":"1643861107.000200"}]`,
		[]string{"slack:shop|2022-02-03 04:05:06|Ada L||@Ada L &lt; #oven @here the menu (https://a.test) > 2", "slack:shop/1643861107.000200|2022-02-03 04:05:07|timer||Hot"}},
}

func TestEachClientsConversationIsReadWithoutTheRest(t *testing.T) {
	for _, s := range samples {
		if got := Recognise([]byte(s.content)); got != s.client {
			t.Errorf("%s was taken for %q", s.client, got)
		}
		got, err := read(s.path, s.content)
		if err != nil || !slices.Equal(got.lines, s.want) {
			t.Errorf("%s: %v\n got %q\nwant %q", s.client, err, got.lines, s.want)
		}
	}
}

func TestOtherJSONIsNoConversation(t *testing.T) {
	for _, content := range []string{
		"", "[]", `{"text":"a","mapping":{}}`, `{"role":"user","content":"a"}`, `[{"type":"message","text":"a","ts":"soon"}]`,
		`{"sessionId":"s","startTime":"2020","text":"a"}`, `{"type":"entity","name":"Ada"}`, `{"text":"a","metadata":{"chat_messages":[],"uuid":"u"}}`,
	} {
		if client := Recognise([]byte(content)); client != "" {
			t.Errorf("%s was taken for %s", content, client)
		}
	}
	if head := `[{"title":"a","create_time":1,"mapping":{"a":{"message":{"content":"cut o`; Recognise([]byte(head)) != ChatGPT {
		t.Error("the head of a long conversation is not recognised")
	}
}

func TestAnExportThatIsCutShortKeepsWhatItHas(t *testing.T) {
	const one = `{"uuid":"c","chat_messages":[{"uuid":"m","sender":"human","text":"Hello"}]}`
	for _, end := range []string{"", ",", `,{"uuid":"d","chat_mess`} {
		got, err := read("", "["+one+end)
		if len(got.records) != 1 || err == nil || !strings.Contains(err.Error(), "item 2: the file is cut short") {
			t.Errorf("ending in %q: %q, %v", end, got.lines, err)
		}
	}
}

// The ids are a stored format. If they change, every turn is imported a second time.
func TestIDsNeverChange(t *testing.T) {
	got, _ := read("s.jsonl", strings.Repeat(`{"type":"user","sessionId":"s","message":{"role":"user","content":"Go  on."}}`+"\n", 2))
	captured, _ := Turn{Client: ClaudeCode, Session: "s", Speaker: User, Text: "Go on.\n<private>x</private>", Time: time.Now()}.Records()
	exported, _ := read(samples[1].path, samples[1].content)
	ids := []string{captured[0].ID, got.records[0].ID, got.records[1].ID, exported.records[0].ID}
	if want := []string{"turn-3261d54b9cdd3701089f", "turn-3261d54b9cdd3701089f", "turn-3261d54b9cdd3701089f-2", "turn-e4a04f60389733a24c97"}; !slices.Equal(ids, want) {
		t.Errorf("got %q", ids)
	}
}

func TestPrivatePartsAreLeftOut(t *testing.T) {
	for text, want := range map[string]string{
		"a<PRIVATE>b<private>c</private>d</Private>e": "ae", "a <private>never closed": "a", "a</private>b < c": "b < c", "<private>all</private>": "",
		`a<private why="pay" >b</ private >c`: "ac", "Map<PrivateKey> a": "Map<PrivateKey> a",
	} {
		if got := (Turn{Text: text}).spoken(); got != want {
			t.Errorf("%q gave %q", text, got)
		}
	}
}

func TestALongTurnIsCutWithoutLoss(t *testing.T) {
	text := strings.Repeat("€", maxRecordText)
	records, _ := Turn{Text: text}.Records()
	var joined string
	for _, r := range records {
		joined += r.Text
		if len(r.Text) > maxRecordText || !utf8.ValidString(r.Text) {
			t.Errorf("%s has %d bytes", r.ID, len(r.Text))
		}
	}
	if joined != text || records[1].ID != records[0].ID+".2" {
		t.Errorf("got %d bytes in %d records", len(joined), len(records))
	}
}

func TestTranscriptsAreFoundWhereEachClientKeepsThem(t *testing.T) {
	home := filepath.Join(t.TempDir(), "a [b]")
	want := []Transcript{
		{ClaudeCode, ".claude/projects/-p/s.jsonl"}, {Codex, "moved/sessions/2025/02/03/rollout-s.jsonl"},
		{Gemini, ".gemini/tmp/p/chats/session-s.json"}, {Cursor, ".cursor/projects/p/agent-transcripts/s/s.jsonl"},
	}
	for i, file := range append(slices.Clone(want), Transcript{Path: ".claude/projects/-p/s/subagents/a.jsonl"}, Transcript{Path: ".codex/sessions/rollout-s.jsonl"}) {
		path := filepath.Join(home, file.Path)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil || os.WriteFile(path, nil, 0o600) != nil {
			t.Fatal(path, err)
		}
		if i < len(want) {
			want[i].Path = path
		}
	}
	variables := map[string]string{"CODEX_HOME": filepath.Join(home, "moved")}
	if got := Find(Locations(home, func(name string) string { return variables[name] })); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	if got := findDashed(filepath.Dir(home), "a-b-claude-projects"); got != filepath.Join(home, ".claude", "projects") {
		t.Errorf("Cursor's name for a folder led to %q", got)
	}
}

// fuzzReader requires that whatever a reader makes of a file can be stored.
func fuzzReader(f *testing.F, client string) {
	for _, s := range samples {
		if s.client == client {
			f.Add(s.content)
		}
	}
	f.Fuzz(func(t *testing.T, content string) {
		Recognise([]byte(content))
		var got collector
		_ = new(Reader).Read(client, File{Reader: strings.NewReader(content), Path: "a/b.json"}, &got)
		for _, r := range got.records {
			all := r.Text + r.Thread + string(r.Metadata)
			badTime := !r.OccurredAt.IsZero() && (r.OccurredAt.Year() < 1970 || r.OccurredAt.Year() > 9999)
			if strings.TrimSpace(r.Text) == "" || !utf8.ValidString(all) || strings.ContainsRune(all, 0) || len(r.Thread) > 512 || badTime {
				t.Fatalf("%+v cannot be stored", r)
			}
		}
	})
}

func FuzzChatGPT(f *testing.F)    { fuzzReader(f, ChatGPT) }
func FuzzClaudeAI(f *testing.F)   { fuzzReader(f, ClaudeAI) }
func FuzzClaudeCode(f *testing.F) { fuzzReader(f, ClaudeCode) }
func FuzzCodex(f *testing.F)      { fuzzReader(f, Codex) }
func FuzzGemini(f *testing.F)     { fuzzReader(f, Gemini) }
func FuzzCursor(f *testing.F)     { fuzzReader(f, Cursor) }
func FuzzSlack(f *testing.F)      { fuzzReader(f, Slack) }
