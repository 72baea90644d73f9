// Package conversations reads what people and their assistants said to each other: the exports
// of ChatGPT, Claude.ai and Slack, and the transcripts that coding agents leave on a machine.
//
// Every reader yields turns, and Turn.Records is the one way from a turn to the store.
// A hook that captures a turn uses it too, so that a later import finds the turn stored already.
package conversations

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// Collection is where turns go unless another is named.
const Collection = "conversations"

// The clients. Their names start the threads, so they are a stored format.
const (
	ChatGPT    = "chatgpt"
	ClaudeAI   = "claude.ai"
	ClaudeCode = "claude-code"
	Codex      = "codex"
	Gemini     = "gemini"
	Cursor     = "cursor"
	Slack      = "slack"
)

// The speakers of a conversation with an assistant. In Slack a speaker is a person's name.
const (
	User      = "user"
	Assistant = "assistant"
)

// Turn is one thing that someone said.
type Turn struct {
	// Client is the program in which it was said, and Session that program's id for the conversation.
	Client, Session string
	Speaker, Text   string
	// Time, Project and Title are zero where they are not known.
	Time           time.Time
	Project, Title string

	// Folder is the agent's working folder. It is not stored.
	Folder string

	// messageID is the export's own id. An agent's turn has none, since a hook is not told it.
	messageID string
	// repeat counts the earlier turns of the conversation in which the speaker said the same.
	repeat int
	// channel is Slack's.
	channel string
}

// IsOf reports whether the turn is of one of the projects, in any letter case. It is if it was said in any folder under
// one of that name, since a folder that is gone can no longer be traced to its repository.
func (t Turn) IsOf(projects []string) bool {
	names := append(strings.FieldsFunc(t.Folder, func(c rune) bool { return c == '/' || c == '\\' }), t.Project)
	return slices.ContainsFunc(projects, func(project string) bool {
		return project != "" && slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, project) })
	})
}

// Thread names a conversation in the store.
func Thread(client, session string) string {
	const longestSession = 200
	if len(session) > longestSession || !utf8.ValidString(session) || strings.ContainsFunc(session, unicode.IsControl) {
		session = digest(session)
	}
	return client + ":" + session
}

// maxRecordText is the size at which a turn is cut into several records.
const maxRecordText = 256 << 10

// Records returns the turn as it is to be stored, and how many secrets were redacted from it.
// Private parts and injected context are left out, so there may be no record. Only a very long turn has several.
func (t Turn) Records() (records []recordjson.Record, secrets int) {
	text, secrets := redact.Text(t.spoken())
	if text == "" {
		return nil, 0
	}
	id, metadata := t.id(text), t.metadata()
	for part := 1; text != ""; part++ {
		record := recordjson.Record{ID: id, Metadata: metadata, OccurredAt: t.Time.UTC(), Thread: Thread(t.Client, t.Session)}
		if part > 1 {
			record.ID += "." + strconv.Itoa(part)
		}
		record.Text, text = cutAt(text, maxRecordText)
		records = append(records, record)
	}
	return records, secrets
}

// id is a stored format: a turn must get the same id in every release. It is made
// from the redacted text, so that it cannot be used to check a guess of a secret.
func (t Turn) id(redacted string) string {
	thread := Thread(t.Client, t.Session)
	if t.channel != "" { // a message moves to a thread of its own once it has replies
		thread = Thread(t.Client, t.channel)
	}
	if t.messageID != "" {
		return "turn-" + digest(thread, t.messageID)
	}
	id := "turn-" + digest(thread, t.Speaker, withoutSpace(redacted))
	if t.repeat > 0 {
		id += "-" + strconv.Itoa(t.repeat+1)
	}
	return id
}

// withoutSpace lets a hook's text match the transcript's, where a client joins its parts in another way.
func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:10])
}

func (t Turn) metadata() json.RawMessage {
	const longestValue = 1000
	values := map[string]string{}
	for key, value := range map[string]string{"client": t.Client, "speaker": t.Speaker, "project": t.Project, "title": t.Title, "channel": t.channel} {
		value, _ = redact.Text(storable(value))
		value, _ = cutAt(value, longestValue)
		if value != "" {
			values[key] = value
		}
	}
	encoded, _ := json.Marshal(values) // strings always encode
	return encoded
}

// cutAt splits text so that the first part has at most limit bytes. It prefers to cut at a space.
func cutAt(text string, limit int) (first, rest string) {
	if len(text) <= limit {
		return text, ""
	}
	cut := strings.LastIndexAny(text[:limit], " \n")
	if cut < limit/2 {
		for cut = limit; !utf8.RuneStart(text[cut]); {
			cut--
		}
	}
	return text[:cut], strings.TrimSpace(text[cut:])
}
