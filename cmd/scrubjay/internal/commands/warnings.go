package commands

import (
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/help"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

// warnOfUnusedURL warns if SCRUBJAY_URL is set for a command that never calls a server.
func (a *app) warnOfUnusedURL(command *kong.Context) {
	if os.Getenv("SCRUBJAY_URL") != "" && urlFlag(command) == nil && !help.IsServe(command) {
		a.log.Warn("this command ignores SCRUBJAY_URL and works on the store directly", a.StoreAttr())
	}
}

// warnOfUnusedDataDir warns if a typed --data-dir is overridden by a server or a database, perhaps from a forgotten variable.
func (a *app) warnOfUnusedDataDir(command *kong.Context) {
	switch url := urlFlag(command); {
	case !settings.WasTyped(command, "data-dir") || isMigrate(command):
	case url != nil && url.Target.String() != "":
		a.log.Warn("--data-dir is ignored, since the call goes to a server; to use the directory, unset SCRUBJAY_URL and leave out --url")
	case a.DatabaseURL != "":
		a.log.Warn("--data-dir is ignored, since a database is set; to use the directory, unset SCRUBJAY_DATABASE_URL and leave out --database-url", a.StoreAttr())
	}
}

// warnOfServersSettings warns of the settings that a command cannot apply to a call to a server.
// remember and import mark their records with the project themselves, so they need no warning.
func (a *app) warnOfServersSettings(command *kong.Context) {
	if url := urlFlag(command); url == nil || url.Target.String() == "" {
		return
	}
	if settings.WasTyped(command, "history-days") {
		a.log.Warn("--history-days is ignored, since the call goes to a server; give it to the server, or set history_days with collection_update")
	}
	if a.Redact && command.Selected().Path() == "call" {
		a.log.Warn("this command cannot apply --redact to a call to a server, where the server's own --redact holds")
	}
	if a.defaults.Project != "" && slices.Contains([]string{"recall", "call"}, command.Selected().Path()) {
		a.log.Warn("this command cannot apply --project to a call to a server, where the server's own --project holds")
	}
}

// warnOfUnsafeDataDir says nothing if the command will not use the directory.
func (a *app) warnOfUnsafeDataDir(command *kong.Context) {
	if url := urlFlag(command); url != nil && url.Target.String() != "" {
		return
	}
	if a.DataDir == "" || a.DatabaseURL != "" && !isMigrate(command) {
		return
	}
	for _, warning := range datadir.Warnings(a.DataDir) {
		a.log.Warn(warning, "data_dir", a.DataDir)
	}
}

// urlFlag returns nil for a command that cannot call a server.
func urlFlag(command *kong.Context) *kong.Flag {
	for _, flag := range command.Flags() {
		if flag.Name == "url" {
			return flag
		}
	}
	return nil
}

// isMigrate reports whether the command uses both the data directory and the database.
func isMigrate(command *kong.Context) bool { return strings.HasPrefix(command.Command(), "migrate ") }
