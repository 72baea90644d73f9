package transfer

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// ToFolder writes the live records into an empty folder, as a file of Markdown for each. A collection is a folder, and so is a thread in it.
// Names start with a number, so that they are listed and imported oldest first, and so that no two are the same.
func (e Export) ToFolder(ctx context.Context, root string) (Exported, error) {
	e.NoHistory = true
	out := &markdownFolder{root: root, taken: map[string]bool{}}
	return e.run(ctx, func(lines []formats.Line) error {
		for _, line := range lines {
			if err := out.write(line); err != nil {
				return err
			}
		}
		return nil
	})
}

type markdownFolder struct {
	root string
	// taken has the names of the collections' folders, in lower case.
	taken map[string]bool
	// These are of the collection that is being written.
	folder  string
	threads map[string]string
	count   int
}

func (m *markdownFolder) write(line formats.Line) error {
	if line.Settings != nil {
		m.folder, m.threads, m.count = filepath.Join(m.root, m.collectionFolder(line.Collection)), map[string]string{}, 0
		if err := m.writeFile(m.folder, "settings", formats.Line{Collection: line.Collection, Settings: line.Settings, Format: line.Format}); err != nil {
			return err
		}
	}
	if line.Record == nil {
		return nil
	}
	line.Settings = nil
	m.count++
	if line.Thread != "" && m.threads[line.Thread] == "" {
		m.threads[line.Thread] = m.numbered(line.Thread[strings.LastIndexAny(line.Thread, `/\`)+1:])
	}
	return m.writeFile(filepath.Join(m.folder, m.threads[line.Thread]), line.Text, line)
}

func (m *markdownFolder) writeFile(folder, about string, line formats.Line) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, m.numbered(about)+".md"), line.Markdown(), 0o600)
}

func (m *markdownFolder) numbered(about string) string {
	return strings.TrimSpace(fmt.Sprintf("%07d %s", m.count, portableName(about)))
}

var reservedOnWindows = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com.|lpt.)$`)

// collectionFolder numbers a name that is taken, that Windows reserves, or that an import would skip.
func (m *markdownFolder) collectionFolder(collection string) string {
	name := portableName(collection)
	for n := 2; name == "" || m.taken[strings.ToLower(name)] || reservedOnWindows.MatchString(name) || reasonByName(name, true, false) != ""; n++ {
		name = strings.TrimSpace(fmt.Sprint(portableName(collection), " ", n))
	}
	m.taken[strings.ToLower(name)] = true
	return name
}

// portableName keeps the first words of a text, with no character that any system or shell treats specially.
func portableName(text string) string {
	const longest = 50
	isSeparator := func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !unicode.IsMark(c) && c != '_'
	}
	name := strings.Join(strings.FieldsFunc(text[:min(len(text), 4*longest)], isSeparator), " ")
	if len(name) <= longest {
		return name
	}
	if space := strings.LastIndexByte(name[:longest+1], ' '); space > 0 {
		return name[:space]
	}
	return strings.ToValidUTF8(name[:longest], "")
}
