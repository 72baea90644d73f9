package commands

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/help"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// app is what every command is given.
type app struct {
	*settings.Settings
	terminal.Streams
	log *slog.Logger
	// links is set by serve, the one command that has an address to link to.
	links tools.LinkConfig
	// defaults has the project and --redact, once prepare has run. serve adds its collections.
	defaults tools.Defaults
	// client is the name under which the command writes, such as "scrubjay-import". A User-Agent can carry it, as it has no space.
	client string
	// shortLived is set by the commands that exit after their calls.
	shortLived bool
}

// prepare readies what all commands share. It writes no file.
func (a *app) prepare(ctx context.Context, command *kong.Context) error {
	level := slog.LevelWarn
	if help.IsServe(command) {
		level = slog.LevelInfo
	}
	if a.LogLevel != "" {
		_ = level.UnmarshalText([]byte(a.LogLevel)) // the flag allows only slog's names
	}
	a.log = terminal.NewLogger(a.Stderr, a.LogFormat, level)
	settings.WarnOfMisspelling(a.log, settings.AllFlags(command.Model.Node))
	limitHeap(a.log)
	if err := a.Load(a.log); err != nil {
		return err
	}
	project, err := a.ProjectName()
	if err != nil {
		return err
	}
	a.defaults.Project, a.defaults.Redact = project, a.Redact
	a.client = "scrubjay-" + strings.ReplaceAll(command.Selected().Path(), " ", "-")
	a.warnOfUnsafeDataDir(command)
	a.warnOfServersSettings(command)
	a.warnOfUnusedURL(command)
	a.warnOfUnusedDataDir(command)
	return a.FetchVaultSecrets(ctx, command.Flags())
}

// heapShare of a container's memory is Go's soft limit. The rest is for what
// the runtime does not count, chiefly SQLite's caches.
const heapShare = 0.8

// limitHeap takes a soft limit from the container's, unless GOMEMLIMIT is set.
func limitHeap(log *slog.Logger) {
	if _, err := memlimit.Set(memlimit.WithRatio(heapShare)); err != nil {
		log.Debug("no memory limit was taken from the cgroup", "error", err)
	}
}

// printJSON prints a JSON value: indented for a person, on one line for a program.
func (a *app) printJSON(value json.RawMessage) error {
	var out bytes.Buffer
	var err error
	if terminal.Is(a.Stdout) {
		err = json.Indent(&out, value, "", "  ")
	} else {
		err = json.Compact(&out, value)
	}
	if err == nil {
		_, err = fmt.Fprintln(a.Stdout, terminal.Escape(out.String()))
	}
	return err
}

func (a *app) startProgress(label string, total int64, unit terminal.Unit) *terminal.Progress {
	return terminal.StartProgress(a.Stderr, a.LogFormat, label, total, unit)
}
