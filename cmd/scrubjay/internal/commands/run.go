package commands

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/help"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// Run carries out one command line and returns the exit status.
func Run(ctx context.Context, args []string, streams terminal.Streams) int {
	if len(args) > 0 && args[0] == help.CompleteWord {
		fmt.Fprint(streams.Stdout, help.Complete(newParser(&grammar{}, streams).Model.Node, args[1:]))
		return 0
	}
	if len(args) > 0 && args[0] == hook.WorkerWord {
		args = args[1:]
	} else if commandOf(args) == "hook" && !slices.Contains(args, "--help") && !slices.Contains(args, "-h") {
		superviseHook(ctx, args, streams)
		return 0
	}
	a := &app{Streams: streams}
	command, err := a.parse(args)
	if errors.Is(err, help.ErrPrinted) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(a.Stderr, "scrubjay: %s\n", terminal.Escape(err.Error()))
		return exitUsage
	}
	if usesStore(command.Selected()) {
		err = a.prepare(ctx, command)
	} else {
		a.log = terminal.NewLogger(a.Stderr, a.LogFormat, slog.LevelWarn)
	}
	if err == nil {
		command.BindTo(ctx, (*context.Context)(nil))
		err = command.Run(a)
	}
	if err != nil {
		a.report(err)
		return exitFailure
	}
	return 0
}

// report prints a command's failure, as a log line where logs are read by a program.
func (a *app) report(err error) {
	if a.LogFormat == "json" {
		a.log.Error("the command failed", "error", err.Error())
	} else {
		fmt.Fprintf(a.Stderr, "scrubjay: %s\n", terminal.Escape(err.Error()))
	}
}

// usesStore reports whether a command needs the data directory and the secrets. One that does not touches no file and no network.
func usesStore(command *kong.Node) bool {
	return !help.TakesNoSettings(command) && command.Path() != "setup"
}
