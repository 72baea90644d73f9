package clientsetup

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/configfile"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// Installed is what a client's configuration has of ours.
type Installed struct {
	// Server is nil if there is none.
	Server *Server
	Hooks  []Hook
	// HooksOff names the setting, if any, with which the user has turned off all hooks.
	HooksOff string
}

// Server is our entry among a client's servers. Its references to variables are in the client's syntax.
type Server struct {
	Command      string
	Args         []string
	URL, HTTPURL string
	Env, Headers map[string]string
}

// String returns its address or command line, without secrets. It is "" for nil.
func (s *Server) String() string {
	if s == nil {
		return ""
	}
	line, _ := redact.Text(strings.TrimSpace(s.URL + s.Command + " " + strings.Join(s.Args, " ")))
	return line
}

// Hook is one of our hooks.
type Hook struct{ Event, Command string }

var assignment = regexp.MustCompile(`^\w+=`)

// Words returns the program and its arguments, without the variables that may be set before them.
func (h Hook) Words() []string {
	words := commandWords(h.Command)
	for len(words) > 0 && assignment.MatchString(words[0]) {
		words = words[1:]
	}
	return words
}

// Read reads a client's configuration.
func (p Place) Read() (installed Installed, err error) {
	if p.Client == conversations.Codex {
		err = p.readCodex(&installed)
	} else {
		err = readJSON(p.ServerFile, func(j *configfile.JSON) { j.Get(&installed.Server, p.serversKey, serverName) })
	}
	if installed.Server != nil {
		installed.Server.URL = cmp.Or(installed.Server.URL, installed.Server.HTTPURL)
	}
	if err != nil || p.HookFile == "" {
		return installed, err
	}
	program, _ := ownPath() // without it, a hook is known by its name alone
	err = readJSON(p.HookFile, func(j *configfile.JSON) {
		for _, h := range ourHooks(j, program) {
			installed.Hooks = append(installed.Hooks, Hook{h.event, h.command})
		}
		var value any
		if j.Get(&value, "disableAllHooks") && value == true {
			installed.HooksOff = "disableAllHooks"
		}
		if j.Get(&value, "hooksConfig", "enabled") && value == false {
			installed.HooksOff = "hooksConfig.enabled"
		}
	})
	return installed, err
}

func readJSON(path string, fn func(*configfile.JSON)) error {
	file, err := configfile.Open(path)
	if err != nil {
		return err
	}
	j, err := configfile.ParseJSON(file.Text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fn(j)
	return nil
}

func (p Place) readCodex(into *Installed) error {
	file, err := configfile.Open(p.ServerFile)
	if err != nil {
		return err
	}
	var config struct {
		Features struct{ Hooks *bool }
		Servers  struct {
			Scrubjay *struct {
				Command, URL string
				Args         []string
				Env          map[string]string
				EnvVars      []string          `toml:"env_vars"`
				Token        string            `toml:"bearer_token_env_var"`
				EnvHeaders   map[string]string `toml:"env_http_headers"`
			}
		} `toml:"mcp_servers"`
	}
	if err := configfile.DecodeTOML(file.Text, &config); err != nil {
		return fmt.Errorf("%s: %w", p.ServerFile, err)
	}
	if config.Features.Hooks != nil && !*config.Features.Hooks {
		into.HooksOff = "features.hooks"
	}
	entry := config.Servers.Scrubjay
	if entry == nil {
		return nil
	}
	into.Server = &Server{Command: entry.Command, Args: entry.Args, URL: entry.URL, Env: map[string]string{}, Headers: map[string]string{}}
	for name, value := range entry.Env {
		into.Server.Env[name] = value
	}
	for _, name := range entry.EnvVars {
		into.Server.Env[name] = "${" + name + "}"
	}
	for header, name := range entry.EnvHeaders {
		into.Server.Headers[header] = "${" + name + "}"
	}
	if entry.Token != "" {
		into.Server.Headers["Authorization"] = "Bearer ${" + entry.Token + "}"
	}
	return nil
}

var reference = regexp.MustCompile(`\$\{(?:env:|input:)?(\w+)(?::-([^}]*))?\}`)

// Expand fills in the references to variables in any client's syntax. It adds to unset those that have no value here.
func Expand(text string, unset *[]string) string {
	return reference.ReplaceAllStringFunc(text, func(match string) string {
		parts := reference.FindStringSubmatch(match)
		value := cmp.Or(os.Getenv(parts[1]), parts[2])
		if value == "" && !strings.Contains(match, ":-") {
			*unset = append(*unset, parts[1])
		}
		return value
	})
}
