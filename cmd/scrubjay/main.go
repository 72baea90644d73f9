// Scrubjay is an MCP server that gives agents a vector memory, and the
// commands that use and administer it. See docs/cli.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// console is a command's standard streams.
type console struct {
	stdin          io.Reader
	stdout, stderr io.Writer
}

func main() {
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr}))
}

// run carries out one command line and returns the exit status.
func run(ctx context.Context, args []string, streams console) int {
	if len(args) > 0 && args[0] == completeWord {
		fmt.Fprint(streams.stdout, complete(newParser(&grammar{}, streams).Model.Node, args[1:]))
		return 0
	}
	a := &app{console: streams}
	command, err := a.parse(args)
	if errors.Is(err, errHelped) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(a.stderr, "scrubjay: %s\n", harmless(err.Error()))
		return exitUsage
	}
	if usesStore(command.Selected()) {
		err = a.prepare(ctx, command)
	} else {
		a.log = newLogger(a.stderr, a.LogFormat, slog.LevelWarn)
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
		fmt.Fprintf(a.stderr, "scrubjay: %s\n", harmless(err.Error()))
	}
}

// isServing reports whether the command is the server, which logs more and shows more flags than the rest.
func isServing(command *kong.Context) bool {
	return command.Selected() != nil && command.Selected().Name == "serve"
}

// isBare reports whether a command takes no setting, and so works however wrong they are.
func isBare(command *kong.Node) bool {
	return command != nil && (command.Path() == "version" || command.Path() == "completion")
}

// usesStore reports whether a command needs the data directory and the secrets. One that does not touches no file and no network.
func usesStore(command *kong.Node) bool { return !isBare(command) && command.Path() != "setup" }
