package clientsetup

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/configfile"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
)

// hookHandler is one command in a client's list for an event.
type hookHandler struct {
	Type    string `json:"type,omitempty"`
	Command string `json:"command"`
	Timeout int64  `json:"timeout"`
}

// hookGroup holds the handlers of all clients but Cursor, which lists them bare.
type hookGroup struct {
	Matcher string        `json:"matcher,omitempty"`
	Hooks   []hookHandler `json:"hooks"`
}

// HookEntry returns the item that runs a command, for a client's list for an event.
func HookEntry(client hook.Client, event, command string) any {
	handler := hookHandler{"command", command, int64(hook.ClientTimeout.Seconds())}
	group := hookGroup{}
	switch client.Name {
	case conversations.Cursor:
		handler.Type = ""
		return handler
	case conversations.Gemini:
		handler.Timeout = hook.ClientTimeout.Milliseconds()
		if event == client.Compact {
			group.Matcher = "manual" // it sends "auto" before every turn, whether it then compresses or not
		}
	}
	group.Hooks = []hookHandler{handler}
	return group
}

// installedHook is one of our commands in a client's file.
type installedHook struct {
	event, command string
	// path leads to its handler.
	path []any
}

// ourHooks returns them in the order of their lists.
func ourHooks(j *configfile.JSON, program string) (ours []installedHook) {
	var events map[string]any
	j.Get(&events, "hooks")
	for _, event := range slices.Sorted(maps.Keys(events)) {
		for i := range j.Len("hooks", event) {
			paths := [][]any{{"hooks", event, i}}
			for k := range j.Len("hooks", event, i, "hooks") {
				paths = append(paths, []any{"hooks", event, i, "hooks", k})
			}
			for _, path := range paths {
				if command := commandAt(j, path); isOurHook(command, program) {
					ours = append(ours, installedHook{event, command, path})
				}
			}
		}
	}
	return ours
}

// commandAt returns a handler's command as a line for a shell. Claude Code also takes a program with a list of arguments.
func commandAt(j *configfile.JSON, path []any) string {
	var handler struct {
		Command string
		Args    []string
	}
	j.Get(&handler, path...)
	if handler.Args == nil {
		return handler.Command
	}
	return commandLine("", append([]string{handler.Command}, handler.Args...))
}

// isOurHook recognises a command that runs scrubjay hook and nothing else, wherever the binary was then.
func isOurHook(command, program string) bool {
	words := Hook{Command: command}.Words()
	if len(words) < 3 || words[1] != "hook" {
		return false
	}
	name := words[0][strings.LastIndexAny(words[0], `/\`)+1:]
	return strings.HasPrefix(strings.ToLower(name), "scrubjay") || words[0] == strings.ReplaceAll(program, `\`, "/")
}

// setHooks leaves one hook of ours, with this command, for each of the events, and none for any other.
func setHooks(j *configfile.JSON, file *editedFile, client hook.Client, program, command string, events []string) error {
	kept := map[string]bool{}
	for _, h := range slices.Backward(ourHooks(j, program)) { // so that a deletion moves none that is still to come
		var err error
		switch inGroup := len(h.path) > 3; {
		case slices.Contains(events, h.event) && !kept[h.event]:
			kept[h.event] = true
			err = errors.Join(j.Set(command, append(h.path, "command")...), j.Delete(append(h.path, "args")...))
		case inGroup && j.Len(h.path[:4]...) == 1:
			err = file.deleteAndTidy(j, h.path[:3]...)
		default:
			err = file.deleteAndTidy(j, h.path...)
		}
		if err != nil {
			return err
		}
	}
	if client.Name == conversations.Cursor && len(events) > 0 && !j.Get(new(any), "version") {
		if err := j.Set(1, "version"); err != nil {
			return err
		}
	}
	for _, event := range events {
		if kept[event] {
			continue
		}
		file.spent = false
		if err := j.Append(HookEntry(client, event, command), "hooks", event); err != nil {
			return err
		}
	}
	return nil
}

// hookCommand writes the hook for the shell in which a client runs it. On Windows that is Git's bash for Claude Code, and PowerShell for the others.
func (l Launch) hookCommand(client string, capture bool) string {
	words := []string{l.program, "hook", client}
	if capture {
		words = append(words, "--capture")
	}
	words = append(words, l.hookArgs...)
	quote, inPowerShell := shellQuote, l.goos == "windows" && client != conversations.ClaudeCode
	if inPowerShell {
		quote = powerShellQuote
	}
	for i, word := range words {
		if l.goos == "windows" { // a path with forward slashes seldom needs quotes, and then suits any shell
			word = strings.ReplaceAll(word, `\`, "/")
		}
		words[i] = quote(word)
	}
	if inPowerShell && strings.HasPrefix(words[0], "'") {
		words[0] = "& " + words[0]
	}
	return strings.Join(words, " ")
}
