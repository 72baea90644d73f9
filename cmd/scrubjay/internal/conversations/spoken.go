package conversations

import (
	"regexp"
	"strings"
)

// injectedTags enclose what an agent's program adds to the user's message: reminders, the state
// of the editor, the output of local commands, and what hooks recalled, ours among them.
var injectedTags = []string{
	"scrubjay-memory", "hook_context", "session_context", "user-prompt-submit-hook",
	"system-reminder", "system_reminder", "task-notification", "turn_aborted",
	"environment_context", "user_instructions", "user_shell_command", "skill",
	"ide_opened_file", "ide_selection", "ide_diagnostics", "user_info", "attached_files",
	"local-command-caveat", "local-command-stdout", "local-command-stderr", "bash-input", "bash-stdout", "bash-stderr",
}

// injectedStarts begin whole messages that the program wrote in the user's name.
var injectedStarts = []string{"[Request interrupted by user", "# AGENTS.md instructions for ", "Caveat: The messages below were generated"}

// spoken returns what the speaker said, and is willing to have remembered.
func (t Turn) spoken() string {
	text := storable(t.Text)
	if t.Speaker == User && isAgent(t.Client) {
		text = typedByUser(text)
	}
	return strings.TrimSpace(withoutPrivate(text))
}

func isAgent(client string) bool {
	return client == ClaudeCode || client == Codex || client == Gemini || client == Cursor
}

// storable mends what the store would refuse, since nobody can go back and edit a conversation.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\ufffd"), "\x00", "")
}

// typedByUser takes out of a prompt what the agent's program put there.
func typedByUser(text string) string {
	for _, tag := range injectedTags {
		text = withoutElements(text, tag)
	}
	if query, ok := elementText(text, "user_query"); ok { // Cursor
		text = query
	}
	if name, ok := elementText(text, "command-name"); ok { // Claude Code's record of a slash command
		arguments, _ := elementText(text, "command-args")
		text = name + " " + arguments
	}
	if _, request, ok := strings.Cut(text, "## My request for Codex:"); ok && strings.HasPrefix(strings.TrimSpace(text), "# ") {
		text = request
	}
	text, _, _ = strings.Cut(text, "--- Content from referenced files ---") // Gemini CLI
	text = strings.TrimSpace(text)
	for _, start := range injectedStarts {
		if strings.HasPrefix(text, start) {
			return ""
		}
	}
	if strings.HasPrefix(text, "/") && !strings.ContainsAny(text[1:], "/ \t\n") { // a bare command, such as /clear
		return ""
	}
	return text
}

// elementText returns what stands between the first <tag> and the last </tag>.
func elementText(text, tag string) (string, bool) {
	_, inside, opened := strings.Cut(text, "<"+tag+">")
	end := strings.LastIndex(inside, "</"+tag+">")
	if !opened || end < 0 {
		return "", false
	}
	return inside[:end], true
}

// withoutElements removes each <tag>…</tag>. A tag that is never closed is someone talking about it, and stays.
func withoutElements(text, tag string) string {
	var kept strings.Builder
	for {
		before, inside, opened := strings.Cut(text, "<"+tag+">")
		_, after, closed := strings.Cut(inside, "</"+tag+">")
		if !opened || !closed {
			break
		}
		kept.WriteString(before)
		text = after
	}
	if kept.Len() == 0 {
		return text
	}
	return kept.String() + text
}

var privateTag = regexp.MustCompile(`(?i)<\s*/?\s*private(\s[^<>]{0,200})?>`)

// withoutPrivate removes each <private>…</private>, in any letter case and however deeply nested. A typing mistake must not
// publish anything. So a part that is never closed reaches to the end of the text, and one that was never opened to its start.
func withoutPrivate(text string) string {
	var kept strings.Builder
	depth, from := 0, 0
	for _, tag := range privateTag.FindAllStringIndex(text, -1) {
		closes := strings.HasPrefix(strings.TrimSpace(text[tag[0]+1:tag[1]]), "/")
		switch {
		case closes && depth == 0:
			kept.Reset()
		case closes:
			depth--
		case depth == 0:
			kept.WriteString(text[from:tag[0]])
			fallthrough
		default:
			depth++
		}
		from = tag[1]
	}
	if depth == 0 {
		kept.WriteString(text[from:])
	}
	return kept.String()
}
