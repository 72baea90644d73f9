package main

import (
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
)

type object = map[string]any

const description = "Long-term memory for AI agents, searched by meaning and by keyword. It stays on your machine."

var author = object{"name": "The scrubjay authors"}

// serveArgs give a new user what setup --install does. A bundle has no step in which to make the collection, so they set the defaults.
var serveArgs = []string{"serve", "--tools", "memory", "--project", "auto", "--embedder", "minilm", "--history-days", "30"}

// program is the binary's path in each bundle.
func (b build) program() string {
	if b.goos == "windows" {
		return "bin/scrubjay.exe"
	}
	return "bin/scrubjay"
}

// nodePlatform returns Node's names for the system and the processor, which these formats use.
func (b build) nodePlatform() (platform, arch string) {
	platform, arch = b.goos, b.goarch
	if platform == "windows" {
		platform = "win32"
	}
	if arch == "amd64" {
		arch = "x64"
	}
	return platform, arch
}

// bundles returns the manifests of each bundle, by the bundle's name and their paths in it.
func (b build) bundles() map[string]object {
	platform, arch := b.nodePlatform()
	suffix := fmt.Sprintf("%s_%s_%s", b.version, b.goos, b.goarch)
	return map[string]object{
		"scrubjay_" + suffix + ".mcpb":            {"manifest.json": b.mcpb()},
		"scrubjay-claude-code_" + suffix + ".zip": b.claudePlugin(),
		platform + "." + arch + ".scrubjay.zip":   b.geminiExtension(), // Gemini CLI picks a release's file by this name
	}
}

func (b build) mcpb() object {
	platform, _ := b.nodePlatform()
	return object{
		"manifest_version": "0.3", "name": "scrubjay", "version": b.version, "description": description, "author": author, "license": "Apache-2.0",
		"server": object{
			"type": "binary", "entry_point": b.program(),
			"mcp_config": object{"command": "${__dirname}/" + b.program(), "args": serveArgs},
		},
		"tools_generated": true, "prompts_generated": true,
		"compatibility": object{"platforms": []string{platform}},
	}
}

// claudePlugin is its own marketplace, so that the unpacked folder can be installed as it is.
func (b build) claudePlugin() object {
	program := "${CLAUDE_PLUGIN_ROOT}/" + b.program()
	return object{
		".claude-plugin/plugin.json": object{"name": "scrubjay", "version": b.version, "description": description, "author": author, "license": "Apache-2.0"},
		".claude-plugin/marketplace.json": object{
			"name": "scrubjay", "owner": author, "plugins": []object{{"name": "scrubjay", "source": "./", "description": description}},
		},
		".mcp.json":        object{"mcpServers": object{"scrubjay": object{"command": program, "args": serveArgs}}},
		"hooks/hooks.json": hooksOf(conversations.ClaudeCode, `"`+program+`"`),
	}
}

func (b build) geminiExtension() object {
	program := "${extensionPath}/" + b.program()
	inShell := `"` + program + `"`
	if b.goos == "windows" { // PowerShell
		inShell = "& " + inShell
	}
	return object{
		"gemini-extension.json": object{
			"name": "scrubjay", "version": b.version, "description": description,
			"mcpServers": object{"scrubjay": object{"command": program, "args": serveArgs, "cwd": "${workspacePath}"}},
		},
		"hooks/hooks.json": hooksOf(conversations.Gemini, inShell),
	}
}

// hooksOf captures nothing, since a person must choose that.
func hooksOf(name, program string) object {
	client, events := hook.Clients[name], object{}
	for _, event := range client.Events(false) {
		events[event] = []any{clientsetup.HookEntry(client, event, program+" hook "+name)}
	}
	return object{"hooks": events}
}
