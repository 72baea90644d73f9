// Package hook answers the events that coding agents send to their hooks. It gives a conversation
// the memories that bear on it, and can capture what is said.
//
// A hook must never get in the user's way. So the process that the client starts only supervises:
// a second process does the work, and whatever becomes of that one, the first exits with 0 in time.
package hook

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// Client is one program's names for its events.
type Client struct {
	Name                 string
	Start, Prompt, Reply string
	// Compact is empty for a client that sends Start again after it has compacted a conversation.
	Compact string
}

// Clients are those that have hooks.
var Clients = map[string]Client{
	conversations.ClaudeCode: {conversations.ClaudeCode, "SessionStart", "UserPromptSubmit", "Stop", ""},
	conversations.Codex:      {conversations.Codex, "SessionStart", "UserPromptSubmit", "Stop", ""},
	conversations.Gemini:     {conversations.Gemini, "SessionStart", "BeforeAgent", "AfterAgent", "PreCompress"},
	conversations.Cursor:     {conversations.Cursor, "sessionStart", "beforeSubmitPrompt", "afterAgentResponse", "preCompact"},
}

// Events returns those that the client should send.
func (c Client) Events(capture bool) []string {
	events := []string{c.Start, c.Prompt}
	if c.Compact != "" {
		events = append(events, c.Compact)
	}
	if capture {
		events = append(events, c.Reply)
	}
	return events
}

// Event is what a hook needs of any client's event.
type Event struct {
	Name, Session, Folder string
	// Transcript is the path of the client's own record of the conversation, or "".
	Transcript string
	// Text is the prompt or the reply.
	Text string
	// Resumed says that a conversation which starts still has what it was given before.
	Resumed bool
	// Foreign marks an event that is not this hook's to answer: a subagent's, or one that Cursor sends to Claude Code's hooks beside its own.
	Foreign bool
}

// maxEvent bounds an event, whose prompt may hold a pasted file.
const maxEvent = 16 << 20

// ReadEvent reads one JSON object. It does not wait for the end of the input.
func (c Client) ReadEvent(in io.Reader) (Event, error) {
	buffered := bufio.NewReader(io.LimitReader(in, maxEvent))
	if first, _, err := buffered.ReadRune(); err == nil && first != '\ufeff' { // which PowerShell puts before what it pipes
		_ = buffered.UnreadRune() // one was just read
	}
	var sent struct {
		Name           string   `json:"hook_event_name"`
		SessionID      string   `json:"session_id"`
		ConversationID string   `json:"conversation_id"`
		WorkspaceRoots []string `json:"workspace_roots"`
		TranscriptPath string   `json:"transcript_path"`
		AgentID        string   `json:"agent_id"`
		CursorVersion  string   `json:"cursor_version"`
		LastMessage    string   `json:"last_assistant_message"`
		PromptResponse string   `json:"prompt_response"`

		Cwd, Source, Prompt, Text string
	}
	err := json.NewDecoder(buffered).Decode(&sent)
	if _, otherType := errors.AsType[*json.UnmarshalTypeError](err); err != nil && !otherType || sent.Name == "" {
		return Event{}, fmt.Errorf("standard input is not an event of %s: a JSON object of at most 16 MiB, with hook_event_name", c.Name)
	}
	event := Event{
		Name: sent.Name, Session: cmp.Or(sent.ConversationID, sent.SessionID), Folder: sent.Cwd, Transcript: sent.TranscriptPath, Text: sent.Prompt,
		Resumed: sent.Source == "resume", Foreign: sent.AgentID != "" || sent.CursorVersion != "" && c.Name != conversations.Cursor,
	}
	if len(sent.WorkspaceRoots) > 0 {
		event.Folder = sent.WorkspaceRoots[0]
		if len(event.Folder) > 2 && event.Folder[0] == '/' && event.Folder[2] == ':' { // /c:/src on Windows
			event.Folder = event.Folder[1:]
		}
	}
	if event.Name == c.Reply {
		event.Text = cmp.Or(sent.LastMessage, sent.PromptResponse, sent.Text)
	}
	return event, nil
}

// Answer returns what to print for an event, with a context that may be empty.
func (c Client) Answer(event, context string) []byte {
	fields := map[string]any{}
	switch {
	case c.Name == conversations.Cursor:
		if event == c.Prompt {
			fields["continue"] = true
		}
		if context != "" {
			fields["additional_context"] = context
		}
	case context != "":
		fields["hookSpecificOutput"] = map[string]string{"hookEventName": event, "additionalContext": context}
	case c.Name != conversations.Gemini: // which alone, beside Cursor, requires JSON
		return nil
	}
	answer, _ := plainjson.Marshal(fields) // strings always encode
	return append(answer, '\n')
}

// probeSession is the id of a conversation that leaves no trace.
const probeSession = "scrubjay-doctor"

// Probe returns an event with which to try a hook. The hook does its work, but stores nothing.
func (c Client) Probe(event, folder string) io.Reader {
	encoded, _ := json.Marshal(map[string]any{ // strings always encode
		"hook_event_name": event, "session_id": probeSession, "cwd": folder, "source": "startup", "prompt": "Does the memory answer questions?",
	})
	return bytes.NewReader(encoded)
}
