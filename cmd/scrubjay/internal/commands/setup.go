package commands

import (
	"fmt"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

type setupCommand struct {
	Client string `arg:"" enum:"claude-code,claude-desktop,cursor,vscode,codex,gemini" help:"claude-code, claude-desktop, cursor, vscode, codex or gemini."`
	URL    string `name:"url" placeholder:"URL" help:"Have the client call the server at this address, and not start one. Add --auth if it needs a key."`
	settings.AgentFlags
}

func (setupCommand) Examples() string {
	return `
# The command that gives Claude Code a memory
scrubjay setup claude-code

# For Cursor, with a memory of its own; other settings carry over too
scrubjay setup cursor --data-dir ~/work/memory

# For Codex, with a memory for each repository and only the everyday tools
scrubjay setup codex --project auto --tools memory

# For VS Code, with a team's server that needs a key
scrubjay setup vscode --url https://memory.example.com --auth`
}

// Run prints on stdout only what is to be pasted.
func (c *setupCommand) Run(a *app, command *kong.Context) error {
	settings.WarnOfMisspelling(a.log, settings.AllFlags(command.Model.Node))
	launch, err := c.launch(a, command)
	if err != nil {
		return err
	}
	a.warnOfUnsafeDataDir(command)
	paste, advice, err := launch.Configuration(c.Client)
	if err != nil {
		return err
	}
	fmt.Fprint(a.Stderr, advice, "\n\n")
	_, err = fmt.Fprintln(a.Stdout, paste)
	return err
}

func (c *setupCommand) launch(a *app, command *kong.Context) (_ clientsetup.Launch, err error) {
	if c.URL != "" {
		a.warnOfServeFlags(command)
		return clientsetup.AtURL(c.URL, a.Settings)
	}
	if a.DatabaseURL == "" {
		a.DataDir, err = datadir.Locate(a.DataDir)
		if err != nil {
			return clientsetup.Launch{}, err
		}
	}
	return clientsetup.ByCommand(command, a.Settings)
}

// warnOfServeFlags names the given settings that a client cannot send to a running server.
func (a *app) warnOfServeFlags(command *kong.Context) {
	for _, flag := range command.Flags() {
		if slices.Contains([]string{"collection", "search", "tools", "project", "history-days", "time-zone", "redact"}, flag.Name) && settings.WasGiven(command, flag) {
			a.log.Warn("--" + flag.Name + " is left out, since the client calls a running server; give it to that server")
		}
	}
}
