package transfer

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/unpack"
)

// folder is a folder on disk, or a ZIP archive. Paths inside it have forward slashes.
type folder struct {
	// name is what messages call it.
	name string
	// source starts the source of each file in it, and ends with separator.
	source, separator string
	// root is its path on disk. An archive has members instead.
	root    string
	members map[string]unpack.Member
	// oneFile says that only one file of it was asked for.
	oneFile bool
}

// diskFolder takes the name that --source gives, or "".
func diskFolder(name, root, source string) *folder {
	f := &folder{name: name, root: root, source: source, separator: "/"}
	if source == "" {
		f.source, f.separator = root, string(filepath.Separator)
	}
	f.source = strings.TrimSuffix(f.source, f.separator) + f.separator
	return f
}

func (f *folder) input(inside string) Input {
	return Input{
		Name: filepath.Join(f.name, inside), Source: f.sourceOf(inside), folder: f, inside: inside,
		open: func() (io.ReadCloser, error) { return f.open(inside) },
	}
}

func (f *folder) sourceOf(inside string) string {
	source := f.source + strings.ReplaceAll(inside, "/", f.separator)
	if !utf8.ValidString(source) { // which metadata could not hold, nor a filter find
		return fmt.Sprintf("%q", source)
	}
	return source
}

// insideOf is the reverse of sourceOf.
func (f *folder) insideOf(source string) string {
	return strings.ReplaceAll(strings.TrimPrefix(source, f.source), f.separator, "/")
}

// wholePath is where a file lies, with forward slashes.
func (f *folder) wholePath(inside string) string {
	if f.members != nil {
		return f.source + inside
	}
	return path.Join(filepath.ToSlash(f.root), inside)
}

func (f *folder) open(inside string) (io.ReadCloser, error) {
	if f.members == nil {
		return os.Open(filepath.Join(f.root, inside))
	}
	if member, ok := f.members[inside]; ok {
		return member.Open()
	}
	return nil, fs.ErrNotExist
}

// readSmall reads a file that only helps with another, such as a list of users.
func (f *folder) readSmall(inside string) ([]byte, error) {
	const most = 64 << 20
	if f.members == nil {
		if info, err := os.Stat(filepath.Join(f.root, inside)); err != nil || !info.Mode().IsRegular() { // a pipe would never open
			return nil, fs.ErrNotExist
		}
	}
	content, err := f.open(inside)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	return io.ReadAll(io.LimitReader(content, most))
}

// lacks reports whether a file is known not to be there. One that cannot be looked at may be.
func (f *folder) lacks(inside string) bool {
	if f.members == nil {
		return isMissing(filepath.Join(f.root, inside))
	}
	for ; inside != "." && inside != "/"; inside = path.Dir(inside) { // it may lie in an archive in this one
		if _, has := f.members[inside]; has {
			return false
		}
	}
	return true
}

// isMissing reports whether the disk says that nothing has this path. A path that leads
// through a file is that of a member of an archive, which is missing only with the archive.
func isMissing(whole string) bool {
	_, err := os.Lstat(whole)
	if !errors.Is(err, fs.ErrNotExist) {
		return false
	}
	for parent := filepath.Dir(whole); parent != whole; whole, parent = parent, filepath.Dir(parent) {
		if info, err := os.Lstat(parent); err == nil {
			return info.IsDir() // a link may lead to a disk that is not mounted
		}
	}
	return true
}
