package commands

import (
	"context"
	"encoding/json"
	"errors"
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
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// clientPlaces returns the named client's place or, for "", those of the clients that are found on this machine.
func clientPlaces(client string) ([]clientsetup.Place, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil, fmt.Errorf("cannot find the clients' configuration: %w", err)
	}
	config, err := os.UserConfigDir()
	if err != nil {
		config = home // where no client keeps its folder
	}
	return slices.DeleteFunc(clientsetup.Places(home, config, os.Getenv), func(p clientsetup.Place) bool {
		return p.Client != client && (client != "" || !p.Found())
	}), nil
}

// editClients edits each client's configuration, and says what changed. One that fails does not stop the others.
// It returns the places that it changed, and how many are as they should be.
func (c *setupCommand) editClients(a *app, did, nothingToDo string, edit func(clientsetup.Place) ([]clientsetup.Change, error)) (changed []clientsetup.Place, done int, _ error) {
	places, err := clientPlaces(c.Client)
	if err != nil {
		return nil, 0, err
	}
	if len(places) == 0 {
		return nil, 0, errors.New("found no client on this machine; name one, as in scrubjay setup claude-code --install")
	}
	var failed []string
	for _, p := range places {
		changes, err := edit(p)
		for _, change := range changes {
			line := fmt.Sprintf("%s: %s %s in %s", p.Client, did, change.What, change.Path)
			if change.Backup != "" {
				line += "; its backup is " + change.Backup
			}
			a.printLine(line)
		}
		switch {
		case err != nil:
			a.report(fmt.Errorf("%s: %w", p.Client, err))
			failed = append(failed, p.Client)
		case len(changes) == 0:
			a.printLine(p.Client + ": " + nothingToDo)
		default:
			changed = append(changed, p)
		}
	}
	if len(failed) > 0 {
		return changed, len(places) - len(failed), errors.New("could not change " + strings.Join(failed, ", "))
	}
	return changed, len(places), nil
}

func (a *app) printLine(line string) { fmt.Fprintln(a.Stdout, terminal.EscapeLine(line)) }

func (c *setupCommand) uninstall(a *app) error {
	changed, _, err := c.editClients(a, "removed", "has nothing of scrubjay's", clientsetup.Uninstall)
	if len(changed) > 0 {
		a.printLine("Your memories stay where they are.")
	}
	return err
}

func (c *setupCommand) install(ctx context.Context, a *app, command *kong.Context, launch clientsetup.Launch) error {
	launch = launch.ForEveryday()
	changed, done, failure := c.editClients(a, "set", "is set up already", func(p clientsetup.Place) ([]clientsetup.Change, error) {
		before, _ := p.Read() // Install reports what is wrong with the files
		changes, err := launch.Install(p, c.Capture)
		if after, _ := p.Read(); before.Server != nil && describeServer(after.Server) != describeServer(before.Server) {
			a.printLine(p.Client + ": its server was " + describeServer(before.Server))
		}
		return changes, err
	})
	if done > 0 && c.URL == "" && !a.ReadOnly {
		failure = errors.Join(failure, c.prepareStore(ctx, a, command))
	}
	for _, p := range changed {
		a.printLine(launch.NextStep(p))
	}
	if len(changed) > 0 && !c.Capture {
		a.printLine("Conversations are not recorded. To have them remembered as they happen, run this again with --capture.")
	}
	if done > 0 {
		a.printLine("scrubjay doctor checks that all of it works.")
	}
	return failure
}

func describeServer(s *clientsetup.Server) string {
	if s == nil {
		return ""
	}
	line, _ := redact.Text(strings.TrimSpace(s.URL + s.Command + " " + strings.Join(s.Args, " ")))
	return line
}

// What setup --install gives a person's own collection.
const (
	everydayEmbedder    = "minilm"
	everydayHistoryDays = 30
)

// prepareStore makes the default collection, or offers to improve it, and then offers to import the past conversations.
func (c *setupCommand) prepareStore(ctx context.Context, a *app, command *kong.Context) error {
	if err := a.prepare(ctx, command); err != nil {
		return err
	}
	g, err := a.openGate(ctx, remote.Flags{})
	if err != nil {
		return err
	}
	err = c.prepareCollection(ctx, a, command, g)
	has := &memories.Client{Gate: g.Call}
	imported, _ := has.Collections(ctx, conversations.Collection) // if it cannot be read, the offer stands
	g.Close()
	if err != nil || len(imported) > 0 && imported[0].Count > 0 {
		return err
	}
	home, _ := os.UserHomeDir() // the clients were found by it
	found := len(conversations.Find(conversations.Locations(home, os.Getenv)))
	if found == 0 {
		return nil
	}
	offer := fmt.Sprintf("Import your agents' %s, with secrets redacted", terminal.Count(int64(found), "past conversation"))
	if !c.agrees(ctx, a, offer, "scrubjay import --conversations") {
		return nil
	}
	return (&importCommand{Conversations: true}).Run(ctx, a)
}

func (c *setupCommand) prepareCollection(ctx context.Context, a *app, command *kong.Context, g gate) error {
	name, embedder, days := memories.DefaultCollection, everydayEmbedder, everydayHistoryDays
	if c.Collection != "" {
		name = c.Collection
	}
	for _, flag := range command.Flags() {
		if flag.Name == "embedder" && (settings.WasGiven(command, flag) || a.Embedder != flag.Default) {
			embedder = a.Embedder
		}
		if flag.Name == "history-days" && (settings.WasGiven(command, flag) || a.HistoryDays != 0) {
			days = a.HistoryDays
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
			a.printLine(fmt.Sprintf("memory: %s in %s %s", name, a.StoreName(), did))
		}
		return err
	}
	if is.CreatedAt.IsZero() {
		return change("collection_create", map[string]any{"embedder": embedder, "history_days": days},
			fmt.Sprintf("is new, with the embedder %s and %d days in which to undo a change", embedder, days))
	}
	offer := func(question, tool string, more map[string]any, did string) error {
		if !c.agrees(ctx, a, question, fmt.Sprintf("scrubjay call %s '%s'", tool, arguments(more))) {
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
func (c *setupCommand) agrees(ctx context.Context, a *app, offer, command string) bool {
	if c.Yes || terminal.Is(a.Stdin) && a.confirm(ctx, offer+"?") == nil {
		return true
	}
	a.printLine(fmt.Sprintf("To %s: %s", strings.ToLower(offer[:1])+offer[1:], command))
	return false
}
