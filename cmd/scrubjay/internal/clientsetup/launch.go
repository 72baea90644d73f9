// Package clientsetup writes the configuration with which an MCP client starts or calls scrubjay, and runs its hooks.
// It prints that for a person to paste, or puts it into the client's own files.
package clientsetup

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

const tokenVariable = settings.VariablePrefix + "TOKEN"

// Launch is how a client reaches the server: by a command or at a URL.
type Launch struct {
	goos    string
	program string
	// args are the server's, if url is empty. hookArgs are the flags of a hook.
	args, hookArgs []string
	url            string
	// secrets are the variables that the client must pass on. At a URL, they are those of secretHeaders.
	secrets []string
	// given has the names of the settings that came from a flag or a variable.
	given []string
}

// goRunBinary matches the go command's work folder and its cache.
var goRunBinary = regexp.MustCompile(`/go-build\d+/b\d+/exe/|/[0-9a-f]{64}-d/`)

// Configuration returns the text to paste into a client, and advice on where it goes.
func (l Launch) Configuration(client string) (paste, advice string, err error) {
	paste, advice, err = writers[client](l)
	if err == nil && goRunBinary.MatchString(filepath.ToSlash(l.program)) {
		advice += "\nWarning: \"go run\" made this binary, and Go will delete it. Run \"go install ./cmd/scrubjay\", and then setup again."
	}
	return paste, advice, err
}

// Clients returns the names that Configuration takes, sorted.
func Clients() []string { return slices.Sorted(maps.Keys(writers)) }

// AtURL has the client call a running server.
func AtURL(address string, s *settings.Settings) (Launch, error) {
	endpoint, err := remote.Endpoint(address)
	if err != nil {
		return Launch{}, err
	}
	if endpoint.User != nil || endpoint.RawQuery != "" || endpoint.Fragment != "" {
		return Launch{}, errors.New("--url would be printed, so it cannot have a password, a query or a fragment; for a key, add --auth")
	}
	program, err := ownPath()
	if err != nil {
		return Launch{}, err
	}
	l := Launch{goos: runtime.GOOS, program: program, url: endpoint.String(), hookArgs: []string{"--url", endpoint.String()}}
	if s.Auth || s.Token != "" {
		l.secrets = append(l.secrets, tokenVariable)
	}
	if s.CollectionKey != "" {
		l.secrets = append(l.secrets, collectionKeyVariable)
	}
	return l, nil
}

// ByCommand has the client start a server of its own. A client has another environment and working directory,
// so each setting from a flag or a variable becomes an argument. Those from the file need only --config.
// Unless there is a database, s.DataDir must have been located.
func ByCommand(command *kong.Context, s *settings.Settings) (Launch, error) {
	program, err := ownPath()
	if err != nil {
		return Launch{}, err
	}
	l := Launch{goos: runtime.GOOS, program: program, args: []string{"serve"}}
	// The directory is always named: snap and Flatpak clients change the variables that the default comes from.
	if s.DatabaseURL == "" {
		l.args = append(l.args, "--data-dir", s.DataDir)
		l.hookArgs = []string{"--data-dir", s.DataDir}
	}
	for _, flag := range command.Flags() {
		if !settings.WasGiven(command, flag) {
			continue
		}
		l.given = append(l.given, flag.Name)
		if slices.Contains(setupsOwnFlags, flag.Name) {
			continue
		}
		if settings.IsSecret(flag) || flag.Name == "token" || flag.Name == "database-url" || mayHoldPassword(flag) {
			l.secrets = append(l.secrets, settings.VariableOf(flag))
			continue
		}
		args, err := argsOf(flag)
		if err != nil {
			return Launch{}, err
		}
		l.args = append(l.args, args...)
		if flag.Name != "tools" && flag.Name != "search" {
			l.hookArgs = append(l.hookArgs, args...)
		}
	}
	if s.Auth && s.Token == "" {
		l.secrets = append(l.secrets, tokenVariable)
	} else if !s.Auth && slices.Contains(l.secrets, tokenVariable) {
		l.args = append(l.args, "--auth") // or the server would ignore the token, and serve the client as the owner
		l.hookArgs = append(l.hookArgs, "--auth")
	}
	return l, nil
}

// setupsOwnFlags are not passed on as they were given.
var setupsOwnFlags = []string{"data-dir", "url", "install", "uninstall", "capture", "yes"}

// ForEveryday gives a server that the client starts the everyday tools and a memory for each project, unless it has been told otherwise.
func (l Launch) ForEveryday() Launch {
	for _, flag := range [][]string{{"--tools", "memory"}, {"--project", "auto"}} {
		given := slices.ContainsFunc(l.args, func(arg string) bool { return arg == flag[0] || strings.HasPrefix(arg, flag[0]+"=") })
		if l.url == "" && !given {
			l.args = slices.Concat(l.args, flag)
		}
	}
	return l
}

// StoreFlags returns the given flags that another command needs to reach the same store.
func (l Launch) StoreFlags() (flags []string) {
	values := valuesByFlag(l.args)
	for _, name := range []string{"data-dir", "config"} {
		if slices.Contains(l.given, name) && values[name] != "" {
			flags = append(flags, "--"+name, values[name])
		}
	}
	return flags
}

// mayHoldPassword reports whether a flag's value is a URL with a user or a query.
func mayHoldPassword(flag *kong.Flag) bool {
	text, _ := flag.Target.Interface().(string)
	_, rest, _ := strings.Cut(text, "://")
	return strings.ContainsAny(rest, "@?")
}

// argsOf writes a flag with the value that it has now.
func argsOf(flag *kong.Flag) (args []string, err error) {
	name, values := "--"+flag.Name, []string{fmt.Sprint(reflect.Indirect(flag.Target))}
	switch value := flag.Target.Interface().(type) {
	case []string:
		values = value
	case *time.Location:
		values = []string{value.String()}
	}
	for _, value := range values {
		if flag.Tag.Type == "path" && value != "" {
			value, err = filepath.Abs(value)
		} else if flag.IsSlice() {
			value = kong.JoinEscaped([]string{value}, flag.Tag.Sep)
		}
		switch {
		case err != nil:
			return nil, err
		case flag.IsBool() && value == "true":
			args = append(args, name)
		case flag.IsBool(), value == "", value[0] == '-':
			args = append(args, name+"="+value)
		default:
			args = append(args, name, value)
		}
	}
	return args, nil
}

// ownPath returns the program's absolute path. It keeps a link by which the
// program was found, since a package manager moves its target at each upgrade.
func ownPath() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", fmt.Errorf("find this program's path: %w", err)
	}
	if called, err := exec.LookPath(os.Args[0]); err == nil {
		actual, _ := os.Stat(path)
		if found, err := os.Stat(called); err == nil && os.SameFile(found, actual) {
			path = called
		}
	}
	return filepath.Abs(path)
}
