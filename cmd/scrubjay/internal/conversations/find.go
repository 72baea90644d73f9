package conversations

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
)

// Transcript is a file in which an agent keeps one of its conversations.
type Transcript struct{ Client, Path string }

// Location is where a client keeps its transcripts.
type Location struct {
	Client, Folder string
	patterns       []string
}

// Locations returns the folder of each client, for a user with this home folder and these variables.
// The patterns leave out the transcripts of subagents, which lie deeper.
func Locations(home string, getenv func(string) string) []Location {
	folder := func(variable, inHome string) string { return cmp.Or(getenv(variable), filepath.Join(home, inHome)) }
	return []Location{
		{ClaudeCode, folder("CLAUDE_CONFIG_DIR", ".claude"), []string{"projects/*/*.jsonl"}},
		{Codex, folder("CODEX_HOME", ".codex"), []string{"sessions/*/*/*/rollout-*.jsonl", "sessions/rollout-*.jsonl", "archived_sessions/rollout-*.jsonl"}},
		{Gemini, filepath.Join(cmp.Or(getenv("GEMINI_CLI_HOME"), home), ".gemini"), []string{"tmp/*/chats/session-*.jsonl", "tmp/*/chats/session-*.json"}},
		{Cursor, folder("CURSOR_CONFIG_DIR", ".cursor"), []string{"projects/*/agent-transcripts/*.jsonl", "projects/*/agent-transcripts/*/*.jsonl"}},
	}
}

// Find lists the transcripts in the locations. It opens none of them.
func Find(locations []Location) (found []Transcript) {
	for _, l := range locations {
		for _, pattern := range l.patterns {
			matches, _ := fs.Glob(os.DirFS(l.Folder), pattern) // only a bad pattern is an error
			for _, match := range matches {
				found = append(found, Transcript{l.Client, filepath.Join(l.Folder, filepath.FromSlash(match))})
			}
		}
	}
	return found
}
