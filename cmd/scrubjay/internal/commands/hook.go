package commands

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/signal"
	"reflect"
	"slices"
	"strings"
	"syscall"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/transfer"
)

type hookCommand struct {
	Client string `arg:"" enum:"claude-code,codex,gemini,cursor" help:"claude-code, codex, gemini or cursor."`
	// Capture has no variable, so that nothing is recorded unless the client's own configuration says so.
	Capture    bool   `env:"-" help:"Also store each prompt and final reply, redacted, in the collection conversations."`
	Collection string `env:"-" default:"default" placeholder:"NAME" help:"The collection to search beside conversations."`
	Tenant     string `placeholder:"NAME" help:"The tenant to act in, if not the caller's own."`
	remote.Flags
}

func (hookCommand) Examples() string {
	return `
# See what Claude Code would be given for a prompt
echo '{"hook_event_name": "UserPromptSubmit", "prompt": "Which port does the staging database use?"}' | scrubjay hook claude-code`
}

// Run is the worker's part. superviseHook has started it.
func (c *hookCommand) Run(ctx context.Context, a *app) error {
	if terminal.Is(a.Stdin) {
		return errors.New("a client runs this command, with an event on standard input; see scrubjay hook --help")
	}
	if a.Auth && a.Token == "" { // any other command would then act as the owner, but this one acts for an agent
		return errors.New("--auth needs a token; set SCRUBJAY_TOKEN in the environment that starts the client")
	}
	client := hook.Clients[c.Client]
	event, err := client.ReadEvent(a.Stdin)
	if err != nil {
		return err
	}
	answer := func(context string) { _, _ = a.Stdout.Write(client.Answer(event.Name, context)) } // the supervisor reads it all
	nothingStored := c.URL == "" && a.DatabaseURL == "" && !datadir.HasStore(a.DataDir)
	if !client.NeedsStore(event, c.Capture) || nothingStored && !c.Capture {
		answer("")
		return nil
	}
	project := a.defaults.Project
	if event.Folder != "" && (a.Project == "" || a.Project == "auto") { // the client may run its hooks in another folder
		home, _ := os.UserHomeDir() // a user with no home has no such folder to leave out
		project = (&conversations.Reader{Home: home}).ProjectOf(event.Folder)
	}
	a.defaults.Project = "" // the hook ranks projects itself, as it must with a server
	g, err := a.openGate(ctx, c.Flags)
	if err != nil {
		return err
	}
	defer g.Close()
	h := hook.Hook{
		Client: client, Event: event, Project: project, Collection: c.Collection, Folder: hook.Folder(a.DataDir), Zone: a.TimeZone,
		Memories: &memories.Client{Gate: g.Call, Tenant: c.Tenant, Note: a.note},
	}
	if c.Capture {
		h.Import = func(ctx context.Context, arguments json.RawMessage) error {
			_, err := forTransfer(g)(ctx, transfer.ImportOperation, arguments)
			return err
		}
	}
	if err := h.Run(ctx, answer); err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // the supervisor may be gone by the time that there is a warning to log
	_, err = a.Stdout.Write([]byte{hook.WorkDone})
	return err
}

// superviseHook runs a hook in a second process. It reads the arguments without the parser, which may be what fails.
func superviseHook(ctx context.Context, args []string, streams terminal.Streams) {
	signal.Ignore(syscall.SIGPIPE) // or a client that has stopped reading would end this process
	supervisor := hook.Supervisor{Args: append([]string{hook.WorkerWord}, args...), DataDir: dataDirIn(args), Deadline: hook.Deadline}
	supervisor.Program, _ = os.Executable() // without it the worker fails to start, and that is reported
	if i := slices.IndexFunc(args, func(arg string) bool { return hook.Clients[arg].Name != "" }); i >= 0 {
		supervisor.Client = args[i]
	}
	supervisor.Run(ctx, streams)
}

// dataDirIn guesses the data directory of a command line. It reads no configuration file.
func dataDirIn(args []string) string {
	var given string
	for i, arg := range args {
		if value, ok := strings.CutPrefix(arg, "--data-dir="); ok {
			given = value
		} else if arg == "--data-dir" && i+1 < len(args) {
			given = args[i+1]
		}
	}
	given, _ = datadir.ExpandHome(cmp.Or(given, os.Getenv(settings.VariablePrefix+"DATA_DIR")))
	dir, _ := datadir.Locate(given) // where there is none, hooks use the cache
	return dir
}

// commandOf returns the first of the arguments that names a command, or "". Flags may come before it.
func commandOf(args []string) string {
	for _, arg := range args {
		_, isCommand := reflect.TypeFor[commands]().FieldByNameFunc(func(name string) bool { return strings.ToLower(name) == arg })
		if isCommand || arg == "help" {
			return arg
		}
	}
	return ""
}
