package clientsetup

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
)

// Place is where one client keeps the configuration that holds for all of a user's projects.
type Place struct {
	Client string
	// Folder is the client's own.
	Folder string
	// ServerFile lists its servers under serversKey. HookFile is "" for a client with no hooks.
	ServerFile, HookFile string
	serversKey           string
}

// Places returns that of each client. config is the system's folder for settings, such as ~/.config.
func Places(home, config string, getenv func(string) string) []Place {
	folders := map[string]string{}
	for _, l := range conversations.Locations(home, getenv) {
		folders[l.Client] = l.Folder
	}
	folders["vscode"], folders["claude-desktop"] = filepath.Join(config, "Code", "User"), desktopFolder(config, getenv)
	place := func(client, serverFile, serversKey, hookFile string) Place {
		p := Place{Client: client, Folder: folders[client], ServerFile: filepath.Join(folders[client], serverFile), serversKey: serversKey}
		if hookFile != "" {
			p.HookFile = filepath.Join(p.Folder, hookFile)
		}
		return p
	}
	claude := place(conversations.ClaudeCode, "", "mcpServers", "settings.json")
	claude.ServerFile = filepath.Join(cmp.Or(getenv("CLAUDE_CONFIG_DIR"), home), ".claude.json")
	return []Place{
		claude,
		place("claude-desktop", "claude_desktop_config.json", "mcpServers", ""),
		place(conversations.Codex, "config.toml", "mcp_servers", "hooks.json"),
		place(conversations.Cursor, "mcp.json", "mcpServers", "hooks.json"),
		place(conversations.Gemini, "settings.json", "mcpServers", "settings.json"),
		place("vscode", "mcp.json", "servers", ""),
	}
}

// desktopFolder prefers the private copy of AppData that Windows gives Claude Desktop as a packaged app, since the app then reads that one.
func desktopFolder(config string, getenv func(string) string) string {
	if local := getenv("LOCALAPPDATA"); local != "" {
		if private, _ := filepath.Glob(filepath.Join(local, "Packages", "Claude_*", "LocalCache", "Roaming", "Claude")); len(private) > 0 {
			return private[0]
		}
	}
	return filepath.Join(config, "Claude")
}

// Found reports whether the client has been used on this machine.
func (p Place) Found() bool {
	return slices.ContainsFunc([]string{p.Folder, p.ServerFile}, func(path string) bool {
		_, err := os.Stat(path)
		return err == nil
	})
}
