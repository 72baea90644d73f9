package commands

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

func TestSetupOffersEveryClient(t *testing.T) {
	commands := model().Children
	setup := commands[slices.IndexFunc(commands, func(node *kong.Node) bool { return node.Name == "setup" })]
	offered := setup.Positional[0].EnumSlice()[1:] // the first is for no client
	_, log := typed(t, "setup")
	wantText(t, log, offered...)
	slices.Sort(offered)
	if !slices.Equal(offered, clientsetup.Clients()) {
		t.Errorf("the argument takes %q", offered)
	}
}

// argsFromSetup returns the server's arguments in what setup prints.
func argsFromSetup(t *testing.T, flags ...string) []string {
	t.Helper()
	out, log := typed(t, append([]string{"setup", "cursor"}, flags...)...)
	var file struct {
		MCPServers map[string]struct{ Args []string }
	}
	if err := json.Unmarshal([]byte(out), &file); err != nil {
		t.Fatal(err, log)
	}
	return file.MCPServers["scrubjay"].Args
}

func TestSetupCarriesItsSettingsOver(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	writeFile(t, dir, "c.yaml", "no_audit: true\nread_only: true\nkms: from-file\n")
	t.Setenv("SCRUBJAY_DATA_DIR", "my data")
	t.Setenv("SCRUBJAY_OAUTH_SCOPE", `a\,b,c`)
	flags := strings.Fields("--config c.yaml --read-only=false --allow-signup --audit-max-age 1.5d --quota-bytes 2MB --rate-limit 0.5 --jwt-audience=-a --project auto --history-days 30")
	want, _, _, err := prepared(t, append([]string{"serve"}, flags...)...)
	must(t, err)
	want.Config = filepath.Join(dir, "c.yaml")
	args := argsFromSetup(t, flags...)

	t.Chdir(t.TempDir())
	t.Setenv("SCRUBJAY_DATA_DIR", "")
	t.Setenv("SCRUBJAY_OAUTH_SCOPE", "")
	got, _, _, err := prepared(t, args...)
	must(t, err)
	if flagValues(got) != flagValues(want) || slices.Contains(args, "--kms") {
		t.Errorf("%q gives\n%+v, want\n%+v", args, flagValues(got), flagValues(want))
	}
}

func TestSetupCarriesTheAgentsFlags(t *testing.T) {
	t.Setenv("SCRUBJAY_SEARCH", "notes, docs")
	flags := strings.Fields("--collection notes --tools memory --project auto --time-zone Asia/Tokyo")
	args := argsFromSetup(t, flags...)
	t.Setenv("SCRUBJAY_SEARCH", "")
	a, command, _, err := prepared(t, args...)
	must(t, err)
	serve := command.(*serveCommand)
	if serve.Collection != "notes" || !slices.Equal(serve.SearchList(), []string{"notes", "docs"}) || !serve.EverydayTools() ||
		a.Project != "auto" || a.TimeZone.String() != "Asia/Tokyo" {
		t.Errorf("the arguments are %q", args)
	}
	_, log := typed(t, append([]string{"setup", "cursor", "--url", "https://memory.example.com"}, flags...)...)
	wantText(t, log, "--collection is left out", "--tools is left out", "--project is left out", "--time-zone is left out")
}

func TestSetupAlwaysPinsTheDataDirectory(t *testing.T) {
	config := writeFile(t, t.TempDir(), "c.yaml", "data_dir: $HOME/from-file\n")
	for name, flags := range map[string][]string{"scrubjay": nil, "mem": {"--data-dir", "${HOME}/mem"}, "from-file": {"--config", config}} {
		home := t.TempDir()
		for _, variable := range []string{"HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_DATA_HOME"} {
			t.Setenv(variable, home)
		}
		args := argsFromSetup(t, flags...)
		t.Setenv("HOME", t.TempDir()) // as a snap does
		t.Setenv("XDG_DATA_HOME", t.TempDir())
		got, _, _, err := prepared(t, args...)
		must(t, err)
		if !strings.HasPrefix(got.DataDir, home) || !strings.HasSuffix(got.DataDir, name) {
			t.Errorf("%q gives %s", args, got.DataDir)
		}
	}
}

func TestSetupPrintsNoSecret(t *testing.T) {
	variables := []string{"SCRUBJAY_TOKEN", "SCRUBJAY_DATABASE_URL"}
	for _, flag := range model().Flags {
		if settings.IsSecret(flag) {
			variables = append(variables, settings.VariableOf(flag))
		}
	}
	for _, name := range variables {
		t.Setenv(name, canary)
	}
	for _, client := range clientsetup.Clients() {
		local, advice := typed(t, "setup", client, "--token", canary)
		remote, more := typed(t, "setup", client, "--url", "https://memory.example.com")
		if client == "claude-desktop" {
			wantText(t, advice, append(variables, "--config")...)
			if wantText(t, more, "OAuth"); local+remote != "" {
				t.Errorf("it printed what cannot work: %s", local+remote)
			}
			continue
		}
		wantText(t, local, variables...)
		wantText(t, remote+advice+more, "https://memory.example.com/mcp", "SCRUBJAY_TOKEN", "X-Collection-Key")
	}
	for _, address := range []string{"https://ada:" + canary + "@example.com/keys", "https://example.com/keys?key=" + canary} {
		out, log := typed(t, "setup", "cursor", "--jwks-url", address)
		wantText(t, out+log, "SCRUBJAY_JWKS_URL")
	}
	for _, address := range []string{"https://ada:" + canary + "@example.com", "https://example.com/mcp?key=" + canary, canary} {
		out, log := typed(t, "setup", "cursor", "--url", address)
		wantText(t, out+log, "scrubjay: --url")
	}
}

// flagValues prints the settings that are flags, which are the exported fields.
func flagValues(a *app) string {
	text, _ := json.Marshal(a.Settings) // they are strings and numbers
	return string(text)
}
