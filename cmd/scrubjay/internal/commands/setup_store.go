package commands

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// storeSetup is the part of setup --install that readies the store.
type storeSetup struct {
	flags *setupCommand
	*app
	command *kong.Context
	// storeFlags go on each command that it prints.
	storeFlags []string
}

// What setup --install gives a person's own collection.
const (
	everydayEmbedder    = "minilm"
	everydayHistoryDays = 30
)

// run makes the default collection, or offers to improve it, and then offers to import the past conversations.
func (s *storeSetup) run(ctx context.Context) error {
	if err := s.prepare(ctx, s.command); err != nil {
		return err
	}
	g, err := s.openGate(ctx, remote.Flags{})
	if err != nil {
		return err
	}
	err = s.prepareCollection(ctx, g)
	imported, _ := (&memories.Client{Gate: g.Call}).Collections(ctx, conversations.Collection) // if it cannot be read, the offer stands
	g.Close()
	home, _ := os.UserHomeDir() // the clients were found by it
	found := len(conversations.Find(conversations.Locations(home, os.Getenv)))
	if err != nil || found == 0 {
		return err
	}
	if len(imported) > 0 && imported[0].Count > 0 { // an earlier import may have left out a project on purpose
		s.printCommand("add the past conversations that are not stored yet", "import", "--conversations")
		return nil
	}
	offer := fmt.Sprintf("Import your agents' %s, with secrets redacted", terminal.Count(int64(found), "past conversation"))
	if !s.agrees(ctx, offer, "import", "--conversations") {
		return nil
	}
	return (&importCommand{Conversations: true}).Run(ctx, s.app)
}

func (s *storeSetup) prepareCollection(ctx context.Context, g gate) error {
	name, embedder, days := memories.DefaultCollection, everydayEmbedder, everydayHistoryDays
	if s.flags.Collection != "" {
		name = s.flags.Collection
	}
	for _, flag := range s.command.Flags() {
		if flag.Name == "embedder" && (settings.WasGiven(s.command, flag) || s.Embedder != flag.Default) {
			embedder = s.Embedder
		}
		if flag.Name == "history-days" && (settings.WasGiven(s.command, flag) || s.HistoryDays != 0) {
			days = s.HistoryDays
		}
	}
	arguments := func(more map[string]any) []byte {
		more["collection"] = name
		encoded, _ := json.Marshal(more) // strings and numbers always encode
		return encoded
	}
	var is struct {
		memories.Collection
		CreatedAt time.Time `json:"created_at"`
	}
	described, err := g.Call(ctx, "collection_describe", arguments(map[string]any{}))
	if err == nil {
		err = json.Unmarshal(described, &is)
	}
	if err != nil && !fault.Is(err, fault.NotFound) {
		return err
	}
	change := func(tool string, more map[string]any, did string) error {
		_, err := g.Call(ctx, tool, arguments(more))
		if err == nil {
			s.printLine(fmt.Sprintf("memory: %s in %s %s", name, s.StoreName(), did))
		}
		return err
	}
	if is.CreatedAt.IsZero() {
		return change("collection_create", map[string]any{"embedder": embedder, "history_days": days},
			fmt.Sprintf("is new, with the embedder %s and %d days in which to undo a change", embedder, days))
	}
	offer := func(question, tool string, more map[string]any, did string) error {
		if !s.agrees(ctx, question, "call", tool, string(arguments(more))) {
			return nil
		}
		return change(tool, more, did)
	}
	if is.Embedder == "builtin" && embedder == everydayEmbedder {
		question := fmt.Sprintf("Embed the %s of %s again with minilm, which recalls more", terminal.Count(is.Count, "record"), name)
		err = offer(question, "collection_reindex", map[string]any{"embedder": embedder}, "now has the embedder "+embedder)
	}
	if err == nil && !is.KeepsHistory() && days > 0 {
		question := fmt.Sprintf("Keep what is deleted or changed in %s for %d days, so that it can be undone", name, days)
		err = offer(question, "collection_update", map[string]any{"history_days": days}, fmt.Sprintf("now has %d days of history", days))
	}
	return err
}

// agrees asks a person at a terminal. Without a yes, it prints the command that does the same later.
func (s *storeSetup) agrees(ctx context.Context, offer string, command ...string) bool {
	if s.flags.Yes || terminal.Is(s.Stdin) && s.confirm(ctx, offer+"?") == nil {
		return true
	}
	s.printCommand(strings.ToLower(offer[:1])+offer[1:], command...)
	return false
}

func (s *storeSetup) printCommand(purpose string, command ...string) {
	s.printLine(fmt.Sprintf("To %s: scrubjay %s", purpose, clientsetup.CommandLine(slices.Concat(command, s.storeFlags)...)))
}
