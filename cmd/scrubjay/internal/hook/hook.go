package hook

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// Hook answers one event.
type Hook struct {
	Client Client
	Event  Event
	// Project may be empty.
	Project string
	// Collection is searched beside that of conversations.
	Collection string
	Memories   *memories.Client
	// Import runs the operation records_import. It is nil unless turns are to be captured.
	Import func(ctx context.Context, arguments json.RawMessage) error
	// Folder is where the hook keeps what each conversation has been given.
	Folder string
	// Zone is that of the dates that it shows.
	Zone *time.Location
}

// NeedsStore reports whether there is anything to do for an event.
func (c Client) NeedsStore(event Event, capture bool) bool {
	return !event.Foreign && slices.Contains(c.Events(capture), event.Name)
}

// Run gives answer the context for the conversation as soon as it has that, and then captures the turn.
// A failure of one part does not stop the other.
func (h *Hook) Run(ctx context.Context, answer func(context string)) error {
	state := loadSession(h.Folder, h.thread())
	var (
		quoted string
		err    error
	)
	switch h.Event.Name {
	case h.Client.Start:
		if !h.Event.Resumed {
			state.forget(h.Event.Transcript)
		}
		state.NeedsBrief = true
		quoted, err = h.recall(ctx, state, nil)
	case h.Client.Compact:
		state.forget(h.Event.Transcript)
		state.NeedsBrief = true
	case h.Client.Prompt:
		quoted, err = h.recall(ctx, state, h.records(conversations.User))
	}
	answer(quoted)
	switch h.Event.Session {
	case "":
		return err
	case probeSession:
		return cmp.Or(err, h.checkSetUp(ctx))
	}
	return errors.Join(err, state.save(h.Event.Name == h.Client.Start), h.capture(ctx))
}

func (h *Hook) thread() string { return conversations.Thread(h.Client.Name, h.Event.Session) }

// records returns the event's text without what is private, secret or injected. Nothing else of it leaves the process.
func (h *Hook) records(speaker string) []recordjson.Record {
	turn := conversations.Turn{Client: h.Client.Name, Session: h.Event.Session, Speaker: speaker, Text: h.Event.Text, Time: time.Now(), Project: h.Project}
	records, _ := turn.Records()
	return records
}

// recall returns the brief, if that is due, and the memories that bear on a prompt.
func (h *Hook) recall(ctx context.Context, state *session, prompt []recordjson.Record) (string, error) {
	var about topic
	if len(prompt) > 0 {
		about = topicOf(prompt[0].Text)
	}
	if about.isEmpty() && !state.NeedsBrief {
		return "", nil
	}
	collections, err := h.collections(ctx)
	if err != nil {
		return "", err
	}
	q := &quotation{zone: h.Zone, project: h.Project, given: state}
	if !about.isEmpty() {
		var relevant []memories.Memory
		relevant, err = h.relevant(ctx, collections, about)
		if len(relevant) > 0 {
			known := readTranscript(h.Event.Transcript, state.Since)
			relevant = slices.DeleteFunc(relevant, func(m memories.Memory) bool { return known.has(m.Text) })
		}
		q.addSection("These may bear on the prompt:", relevant, longestExcerpt)
	}
	if state.NeedsBrief {
		failure := h.brief(ctx, collections, q)
		state.NeedsBrief = failure != nil // so that the next prompt tries again
		err = errors.Join(err, failure)
	}
	return q.String(), err
}

// collections returns those of the two that the caller may read and that hold anything.
func (h *Hook) collections(ctx context.Context) ([]memories.Collection, error) {
	all, err := h.Memories.Collections(ctx, "")
	return slices.DeleteFunc(all, func(c memories.Collection) bool {
		return c.Count == 0 || c.Name != h.Collection && c.Name != conversations.Collection
	}), err
}

func (h *Hook) capture(ctx context.Context) error {
	speakers := map[string]string{h.Client.Prompt: conversations.User, h.Client.Reply: conversations.Assistant}
	if h.Import == nil || speakers[h.Event.Name] == "" {
		return nil
	}
	records := h.records(speakers[h.Event.Name])
	if len(records) == 0 {
		return nil
	}
	if err := h.importTurn(ctx, records); err != nil {
		return fmt.Errorf("the turn was not captured: %w", err)
	}
	return nil
}

func (h *Hook) importTurn(ctx context.Context, records []recordjson.Record) error {
	arguments, err := plainjson.Marshal(map[string]any{"collection": conversations.Collection, "tenant": h.Memories.Tenant, "records": records, "once": true})
	if err != nil {
		return err
	}
	return h.Import(ctx, arguments)
}

// checkSetUp looks, for doctor, at what would make a hook do nothing and say nothing.
func (h *Hook) checkSetUp(ctx context.Context) error {
	if h.Collection != memories.DefaultCollection {
		if _, err := h.Memories.Collections(ctx, h.Collection); err != nil {
			return err
		}
	}
	if h.Import == nil {
		return nil
	}
	// The gate checks the caller's rights before it refuses a batch that is empty.
	if err := h.importTurn(ctx, []recordjson.Record{}); err != nil && !fault.Is(err, fault.InvalidArgument) {
		return fmt.Errorf("it cannot capture: %w", err)
	}
	return nil
}
