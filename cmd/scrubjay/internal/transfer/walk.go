package transfer

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/documents"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// The reasons for which a file of a folder or an archive is skipped.
const (
	skipHidden   = "hidden"
	skipPackages = "installed packages"
	skipIgnored  = "ignored by git (--no-ignore takes them)"
	skipSpecial  = "links or special files"
	skipFormat   = "binary or of another format"
	skipArchive  = "archives (name one to import it)"
)

// skipList has the paths that were skipped, by reason.
type skipList map[string][]string

func (l skipList) add(why, inside string) {
	if n := len(l[why]); n == 0 || l[why][n-1] != inside { // an archive names a folder once for each file in it
		l[why] = append(l[why], inside)
	}
}

func (l skipList) report(folder string, say func(string)) {
	for _, why := range slices.Sorted(maps.Keys(l)) {
		say(fmt.Sprintf("%s: skipped as %s: %s", folder, why, listFirstFew(l[why])))
	}
}

func listFirstFew(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

var errNoFiles = errors.New("the folder has no file to import; --format reads files whatever their extensions")

// walk follows no link, so that nothing outside the folder is imported with it.
func (s Search) walk(name, root string) (inputs []Input, err error) {
	in, skipped := diskFolder(name, root, s.Source), skipList{}
	var ignored *ignoreRules
	if !s.NoIgnore {
		ignored = ignoreRulesAbove(root)
	}
	err = filepath.WalkDir(root, func(whole string, entry fs.DirEntry, err error) error {
		inside, _ := filepath.Rel(root, whole) // it is under root
		input := in.input(filepath.ToSlash(inside))
		if err != nil {
			input.open = func() (io.ReadCloser, error) { return nil, err }
			inputs = append(inputs, input)
			return nil //nolint:nilerr // the import reports it, and goes on to the other files
		}
		why := ""
		if whole != root {
			why = s.reasonToSkip(whole, entry, ignored)
		}
		switch {
		case why != "" && entry.IsDir():
			skipped.add(why, inside)
			return filepath.SkipDir
		case why != "":
			skipped.add(why, inside)
		case entry.IsDir():
			ignored.enter(whole)
		default:
			if info, failed := entry.Info(); failed == nil { // else opening it will fail too
				input.Size, input.modified = info.Size(), info.ModTime()
			}
			inputs = append(inputs, input)
		}
		return nil
	})
	inputs = chooseFromExports(inputs, skipped)
	skipped.report(name, s.Say)
	if len(inputs) == 0 && err == nil {
		err = errNoFiles
	}
	return inputs, err
}

func (s Search) reasonToSkip(whole string, entry fs.DirEntry, ignored *ignoreRules) string {
	switch why := reasonByName(entry.Name(), entry.IsDir(), s.AnyName); {
	case why != "":
		return why
	case entry.IsDir() && isRegular(filepath.Join(whole, "pyvenv.cfg")):
		return skipPackages
	case ignored.match(whole, entry.IsDir()):
		return skipIgnored
	case !entry.IsDir() && !entry.Type().IsRegular():
		return skipSpecial
	}
	return ""
}

// reasonByName takes the last part of a path.
func reasonByName(name string, isFolder, anyExtension bool) string {
	switch {
	case strings.HasPrefix(name, "."), strings.HasPrefix(name, "~$"), name == "__MACOSX": // the second is Office's lock on an open file
		return skipHidden
	case isFolder && slices.Contains([]string{"node_modules", "venv", "site-packages", "__pycache__"}, name):
		return skipPackages
	case isFolder:
		return ""
	case strings.EqualFold(filepath.Ext(name), ".zip"):
		return skipArchive
	case !anyExtension && !formats.Known(withoutGz(name)) && !documents.Known(withoutGz(name)):
		return skipFormat
	}
	return ""
}

// withoutGz returns the name of the file that a gzip file holds.
func withoutGz(name string) string {
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		return name[:len(name)-len(".gz")]
	}
	return name
}
