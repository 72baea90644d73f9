package conversations

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/project"
)

// ProjectOf names the project of an agent's working folder as --project auto would.
// A folder that is gone, or is of another machine, gives its own name.
func (r *Reader) ProjectOf(folder string) string {
	name, known := r.projects[folder]
	if known || folder == "" {
		return name
	}
	// A path of another computer's share is never opened, since that would send it the user's credentials.
	if filepath.IsAbs(folder) && !strings.HasPrefix(filepath.ToSlash(folder), "//") {
		name = project.Find(folder, r.Home)
	} else {
		trimmed := strings.TrimRight(folder, `/\`)
		name = trimmed[strings.LastIndexAny(trimmed, `/\`)+1:]
	}
	if r.projects == nil {
		r.projects = map[string]string{}
	}
	r.projects[folder] = name
	return name
}

// geminiFolder reads the working folder from the file that Gemini CLI keeps beside chats/.
// Old versions give only a digest of it, which may be that of a folder in which another agent has worked.
func (in *input) geminiFolder(digest string) string {
	if in.file.Beside != nil {
		if root, err := in.file.Beside("../.project_root"); err == nil {
			return strings.TrimSpace(string(root))
		}
	}
	for folder := range in.projects {
		if sum := sha256.Sum256([]byte(folder)); hex.EncodeToString(sum[:]) == digest {
			return folder
		}
	}
	// Otherwise the folder above chats/ is named after the project, or in old versions is a digest of its path.
	const digestLength = 64
	chats := path.Dir(in.file.Path)
	if name := path.Base(path.Dir(chats)); path.Base(chats) == "chats" && path.Base(path.Dir(path.Dir(chats))) == "tmp" && len(name) != digestLength {
		return name
	}
	return ""
}

// cursorFolder reads the working folder from the path projects/FOLDER/agent-transcripts, where it is written with dashes.
func (in *input) cursorFolder() string {
	above, _, found := strings.Cut(in.file.Path, "/agent-transcripts/")
	if !found {
		return ""
	}
	dashed := withDashes(path.Base(above))
	root, inside := "/", dashed
	if filepath.Separator == '\\' {
		drive, rest, _ := strings.Cut(dashed, "-")
		root, inside = drive+`:\`, rest
	}
	if folder := findDashed(root, inside); folder != "" {
		return folder
	}
	// The folder is gone. The best guess is that each dash was a slash.
	return strings.ReplaceAll(dashed, "-", "/")
}

// findDashed returns the folder under root whose path, written with dashes, is dashed.
// Only the disk can tell which dashes stand for a slash.
func findDashed(root, dashed string) string {
	entries, _ := os.ReadDir(root) // a folder that cannot be read holds no match
	for _, entry := range entries {
		name, folder := withDashes(entry.Name()), filepath.Join(root, entry.Name())
		if strings.EqualFold(name, dashed) {
			return folder
		}
		if rest, ok := strings.CutPrefix(dashed, name+"-"); ok {
			if found := findDashed(folder, rest); found != "" {
				return found
			}
		}
	}
	return ""
}

// withDashes keeps the ASCII letters and digits of a name, with one dash for each run of anything else between them.
func withDashes(name string) string {
	return strings.Join(strings.FieldsFunc(name, func(c rune) bool { return c > unicode.MaxASCII || !unicode.IsLetter(c) && !unicode.IsDigit(c) }), "-")
}
