package transfer

import (
	"io"
	"path"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
)

// Other programs' exports are folders or archives in which only some files are wanted. ChatGPT's, for one, has
// the account's details, and all of the conversations again as a web page, which would be stored with their secrets.

const (
	skipBesideChats = "the rest of a chat export"
	skipSecondCopy  = "a second copy of the export's memories"
)

// chooseFromExports finds the exports among the files of one folder or archive, and marks or leaves out what is not wanted of them.
func chooseFromExports(inputs []Input, skipped skipList) []Input {
	has := make(map[string]bool, len(inputs))
	for _, input := range inputs {
		has[strings.ToLower(input.inside)] = true
	}
	chatExports := map[string]bool{}
	for _, input := range inputs {
		if top := chatExportOf(input, has); top != "" && !chatExports[top] && holdsConversations(input) {
			chatExports[top] = true
		}
	}
	for i, input := range inputs {
		for above := input.inside; above != "." && !inputs[i].inChatExport; {
			above = path.Dir(above)
			inputs[i].inChatExport = chatExports[above]
		}
	}
	return slices.DeleteFunc(inputs, func(input Input) bool {
		inside := strings.ToLower(input.inside)
		switch {
		case input.inChatExport && path.Ext(withoutGz(inside)) != ".json":
			skipped.add(skipBesideChats, input.inside)
		case path.Base(inside) == "memories.json" && has[inside+"l.gz"]: // OpenMemory, whose other copy names the categories
			skipped.add(skipSecondCopy, input.inside)
		default:
			return false
		}
		return true
	})
}

// chatExportOf returns the top folder of the export that a file belongs to, going by names alone, or "".
func chatExportOf(input Input, has map[string]bool) string {
	folder, name := path.Dir(input.inside), strings.ToLower(path.Base(input.inside))
	holds := func(folder string, names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return has[strings.ToLower(path.Join(folder, name))] })
	}
	isDay, _ := path.Match("????-??-??.json", name) // the pattern is sound
	switch {
	case strings.HasPrefix(name, "conversations") && path.Ext(name) == ".json" && holds(folder, "chat.html", "user.json", "users.json"):
		return folder
	case isDay && folder != "." && holds(path.Dir(folder), "users.json", "channels.json"): // Slack
		return path.Dir(folder)
	}
	return ""
}

func holdsConversations(input Input) bool {
	content, err := input.open()
	if err != nil {
		return false
	}
	defer content.Close()
	head, _ := io.ReadAll(io.LimitReader(content, conversations.HeadSize)) // the import reports a failure
	return recogniseConversations(head, "") != ""
}
