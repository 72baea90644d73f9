package clientsetup

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// writers write a Launch in each client's own format, and say where it goes.
// They never see a secret's value. They write a reference to its variable, in the client's syntax.
var writers = map[string]func(Launch) (paste, advice string, err error){
	"claude-code":    claudeCode,
	"claude-desktop": claudeDesktop,
	"cursor":         cursorEditor,
	"vscode":         vsCode,
	"codex":          codex,
	"gemini":         geminiCLI,
}

const collectionKeyVariable = settings.VariablePrefix + "COLLECTION_KEY"

// secretHeaders say how each secret travels over HTTP.
var secretHeaders = map[string]struct{ name, prefix string }{
	tokenVariable:         {"Authorization", "Bearer "},
	collectionKeyVariable: {"X-Collection-Key", ""},
}

// serverEntry is a server in the JSON of most clients.
type serverEntry struct {
	Type    string            `json:"type,omitempty"`
	Command string            `json:"command,omitempty"`
	Args    []string          `json:"args,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	URL     string            `json:"url,omitempty"`
	HTTPURL string            `json:"httpUrl,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
}

// entryFor returns the server's JSON for a client.
func (l Launch) entryFor(client string) serverEntry {
	reference := cmp.Or(map[string]string{"cursor": "${env:%s}", "vscode": "${input:%s}"}[client], "${%s}")
	e := serverEntry{URL: l.url, Env: map[string]string{}, Headers: map[string]string{}}
	if l.url == "" {
		e.Command, e.Args = l.program, l.args
	}
	for _, name := range l.secrets {
		if value, header := fmt.Sprintf(reference, name), secretHeaders[name]; l.url == "" {
			e.Env[name] = value
		} else {
			e.Headers[header.name] = header.prefix + value
		}
	}
	switch {
	case client == "claude-code", client == "vscode", client == "cursor" && l.url == "":
		e.Type = l.transport()
	case client == "gemini":
		e.URL, e.HTTPURL = "", e.URL // its "url" is for the older SSE transport
	}
	return e
}

// NextStep says what a person must do once a client's configuration has changed.
func (l Launch) NextStep(p Place) string {
	step := "Restart " + p.Client + "."
	if p.Client == "codex" {
		step = "Restart codex, and trust the hooks under /hooks, since it skips them until you do."
	}
	if len(l.secrets) > 0 && p.Client != "vscode" {
		step += fmt.Sprintf(" No secret was written, so set %s in the environment that starts it.", strings.Join(l.secrets, " and "))
	}
	return step
}

func (l Launch) transport() string {
	if l.url != "" {
		return "http"
	}
	return "stdio"
}

// secretsAdvice is the advice on the variables that a client reads from its own environment.
func (l Launch) secretsAdvice(client string) string {
	if len(l.secrets) == 0 {
		return ""
	}
	return fmt.Sprintf("\nNo secret is printed. Set %s in the environment that starts %s.", strings.Join(l.secrets, " and "), client)
}

func (e serverEntry) underMCPServers() string {
	return snippet(map[string]map[string]serverEntry{"mcpServers": {"scrubjay": e}}, "  ")
}

func pasteInto(file string) string {
	return "Paste this into " + file + ".\nIf the file has settings already, add the \"scrubjay\" entry to them."
}

func claudeCode(l Launch) (paste, advice string, err error) {
	// --env and --header take every word up to the next flag, so neither may come right before the name.
	words := []string{"claude", "mcp", "add"}
	var headers []string
	for _, name := range l.secrets {
		if header := secretHeaders[name]; l.url == "" {
			words = append(words, "--env", name+"=${"+name+"}")
		} else {
			headers = append(headers, "--header", header.name+": "+header.prefix+"${"+name+"}")
		}
	}
	words = append(words, "--scope", "user", "--transport", l.transport(), "scrubjay")
	if l.url == "" {
		words = append(append(words, "--", l.program), l.args...)
	} else {
		words = append(append(words, l.url), headers...)
	}
	shell := "a terminal"
	if l.goos == "windows" {
		shell = "PowerShell"
	}
	return commandLine(l.goos, words), "Run this in " + shell + ". Claude Code then has the memory in every project." + l.secretsAdvice("Claude Code"), nil
}

func claudeDesktop(l Launch) (paste, advice string, err error) {
	switch {
	case l.url != "" && len(l.secrets) > 0:
		return "", "", fmt.Errorf("no variable reaches a connector of Claude Desktop; leave out --auth and %s, and sign in by OAuth", l.secrets[0])
	case l.url != "":
		return l.url, "Paste this under Settings > Connectors > Add custom connector.\n" +
			"Claude calls it from the internet, so it must be a public https address.", nil
	case len(l.secrets) > 0: // leaving one out could leave the store unencrypted
		return "", "", fmt.Errorf("no variable reaches a server from Claude Desktop; move %s to a file that only you can read, and name it with --config",
			strings.Join(l.secrets, " and "))
	}
	return l.entryFor("claude-desktop").underMCPServers(), pasteInto("claude_desktop_config.json (Settings > Developer > Edit Config)") + "\nThen quit Claude and start it again.", nil
}

func cursorEditor(l Launch) (paste, advice string, err error) {
	return l.entryFor("cursor").underMCPServers(), pasteInto("~/.cursor/mcp.json, or .cursor/mcp.json for one project") + l.secretsAdvice("Cursor"), nil
}

// vsCodeInput has VS Code ask for a secret once, and keep it in the system's key store.
type vsCodeInput struct {
	Type        string `json:"type"`
	ID          string `json:"id"`
	Description string `json:"description"`
	Password    bool   `json:"password"`
}

func (l Launch) vsCodeInputs() (inputs []vsCodeInput) {
	for _, name := range l.secrets {
		inputs = append(inputs, vsCodeInput{"promptString", name, "The value of " + name, true})
	}
	return inputs
}

func vsCode(l Launch) (paste, advice string, err error) {
	file := struct {
		Servers map[string]serverEntry `json:"servers"`
		Inputs  []vsCodeInput          `json:"inputs,omitempty"`
	}{map[string]serverEntry{serverName: l.entryFor("vscode")}, l.vsCodeInputs()}
	advice = pasteInto(`mcp.json (run "MCP: Open User Configuration"), or .vscode/mcp.json for one project`)
	if len(l.secrets) > 0 {
		advice += "\nAdd the \"inputs\" too: VS Code asks for each secret once."
	}
	return snippet(file, "  "), advice, nil
}

func geminiCLI(l Launch) (paste, advice string, err error) {
	return l.entryFor("gemini").underMCPServers(), pasteInto("~/.gemini/settings.json, or .gemini/settings.json for one project") + l.secretsAdvice("Gemini CLI"), nil
}

func codex(l Launch) (paste, advice string, err error) {
	return "[mcp_servers.scrubjay]\n" + l.codexKeys(), "Add this to the end of ~/.codex/config.toml." + l.secretsAdvice("Codex"), nil
}

// codexKeys writes TOML, whose strings and arrays are JSON's.
func (l Launch) codexKeys() string {
	var lines []string
	set := func(key string, value any) {
		lines = append(lines, key+" = "+strings.ReplaceAll(snippet(value, ""), "\x7f", `\u007f`))
	}
	if l.url == "" {
		set("command", l.program)
		set("args", l.args)
		if len(l.secrets) > 0 {
			set("env_vars", l.secrets)
		}
	} else {
		set("url", l.url)
		for _, name := range l.secrets {
			if name == tokenVariable {
				set("bearer_token_env_var", name)
			} else {
				set("env_http_headers."+secretHeaders[name].name, name)
			}
		}
	}
	return strings.Join(lines, "\n")
}

// snippet returns JSON for a person to paste.
func snippet(value any, indent string) string {
	var text strings.Builder
	encoder := plainjson.NewEncoder(&text)
	encoder.SetIndent("", indent)
	_ = encoder.Encode(value) // strings always encode
	return strings.TrimSpace(text.String())
}
