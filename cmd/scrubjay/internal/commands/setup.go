package commands

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

type setupCommand struct {
	Client    string `arg:"" optional:"" enum:",claude-code,claude-desktop,cursor,vscode,codex,gemini" default:"" help:"claude-code, claude-desktop, cursor, vscode, codex or gemini. With --install or --uninstall, the default is every one that is found."`
	Install   bool   `env:"-" xor:"edit" help:"Add the server and the hooks to the client's own configuration, and ready the store."`
	Uninstall bool   `env:"-" xor:"edit" help:"Take them out again. The memories stay."`
	Capture   bool   `env:"-" help:"With --install: have the hooks store each prompt and final reply, redacted."`
	Yes       bool   `env:"-" short:"y" help:"With --install: accept its offers, such as that to import past conversations."`
	URL       string `name:"url" placeholder:"URL" help:"Have the client call the server at this address, and not start one. Add --auth if it needs a key."`
	settings.AgentFlags
}

func (setupCommand) Examples() string {
	return `
# Give every agent on this machine a memory
scrubjay setup --install

# The same for Codex alone, which is also to remember what is said
scrubjay setup codex --install --capture

# Change nothing: print the command that adds the server to Claude Code
scrubjay setup claude-code

# For Cursor, with a memory of its own; other settings carry over too
scrubjay setup cursor --data-dir ~/work/memory

# For Codex, with a memory for each repository and only the everyday tools
scrubjay setup codex --project auto --tools memory

# For VS Code, with a team's server that needs a key
scrubjay setup vscode --url https://memory.example.com --auth`
}

// Validate is kong's hook for a command line that has been read.
func (c *setupCommand) Validate() error {
	switch {
	case c.Client == "" && !c.Install && !c.Uninstall:
		return errors.New("name a client (" + strings.Join(clientsetup.Clients(), ", ") + "), or give --install to set up every one that is found")
	case (c.Capture || c.Yes) && !c.Install:
		return errors.New("--capture and --yes need --install")
	}
	return c.AgentFlags.Validate()
}

// Run changes no file unless it is to install or uninstall. Otherwise it prints on stdout only what is to be pasted.
func (c *setupCommand) Run(ctx context.Context, a *app, command *kong.Context) error {
	if c.Uninstall {
		return c.uninstall(a)
	}
	launch, err := c.launch(a, command)
	if err != nil {
		return err
	}
	if c.Install {
		return c.install(ctx, a, command, launch)
	}
	settings.WarnOfMisspelling(a.log, settings.AllFlags(command.Model.Node))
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
