package clientsetup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// A client may have our server already, with settings that choose its store or limit its rights.
// Installing over it must not drop one of those unasked, or the agent would seem to have lost its memory.

// flags returns those with which setup would write this server again.
func (s *Server) flags() []string {
	switch {
	case s == nil:
		return nil
	case s.URL != "" && s.Headers["Authorization"] != "":
		return []string{"--url", s.URL, "--auth"}
	case s.URL != "":
		return []string{"--url", s.URL}
	}
	flags := slices.Clone(s.Args)
	if i := slices.Index(flags, "serve"); i >= 0 {
		flags = slices.Delete(flags, i, i+1)
	}
	return flags
}

// InstallCommand returns the command that installs a client again as it is now, with whatever it lacks.
func (p Place) InstallCommand(installed Installed) string {
	words := append([]string{"scrubjay", "setup", p.Client, "--install"}, installed.Server.flags()...)
	if slices.ContainsFunc(installed.Hooks, func(h Hook) bool { return slices.Contains(h.Words(), "--capture") }) {
		words = append(words, "--capture")
	}
	command, _ := redact.Text(CommandLine(words...))
	return command
}

// checkKeepsSettings refuses to replace a server that has a setting which setup was not given and would not keep.
func (l Launch) checkKeepsSettings(p Place, installed Installed) error {
	old := installed.Server
	if old == nil || l.url != "" && old.URL == "" { // to name a server is to leave the store on this machine
		return nil
	}
	afresh := "run scrubjay setup " + p.Client + " --uninstall first"
	had := old.flags()
	if len(had) > 0 && !strings.HasPrefix(had[0], "-") || l.url != "" && l.url != old.URL {
		return fmt.Errorf("it has another scrubjay server, %s; to replace that, %s", old, afresh)
	}
	entry := l.entryFor(p.Client)
	now := valuesByFlag((&Server{Args: entry.Args, URL: l.url, Headers: entry.Headers}).flags())
	var dropped []string
	for name, value := range valuesByFlag(had) {
		if kept, has := now[name]; (!has || kept != value) && !slices.Contains(l.given, name) {
			dropped = append(dropped, "--"+name)
		}
	}
	for variable := range old.Env { // these would stay, but the hooks would lack them
		name, isOurs := strings.CutPrefix(variable, settings.VariablePrefix)
		if isOurs && !slices.Contains(l.secrets, variable) && !slices.Contains(l.given, strings.ToLower(strings.ReplaceAll(name, "_", "-"))) {
			dropped = append(dropped, variable)
		}
	}
	if len(dropped) == 0 {
		return nil
	}
	slices.Sort(dropped)
	return fmt.Errorf("its server has %s, which setup was not given; to keep that, give it again (%s); to drop it, %s",
		strings.Join(dropped, ", "), p.InstallCommand(installed), afresh)
}

// valuesByFlag joins the words that follow each flag.
func valuesByFlag(args []string) map[string]string {
	values, name := map[string]string{}, ""
	for _, arg := range args {
		if flag, isFlag := strings.CutPrefix(arg, "--"); isFlag {
			name, arg, _ = strings.Cut(flag, "=")
		}
		values[name] += arg
	}
	return values
}
