package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/unpack"
)

// Input is a file to import.
type Input struct {
	// Name is what messages call it. Source names it in the ids and the metadata of its pieces.
	Name, Source string
	// Size is -1 for a stream.
	Size int64

	open     func() (io.ReadCloser, error)
	modified time.Time
	// folder is where it was found, and inside its path from there, with forward slashes. A stream has neither.
	folder *folder
	inside string
	// anonymous marks a stream with no --source. It cannot be told from an earlier one, so it replaces no pieces.
	anonymous bool
	// client is set if the file is known to hold that client's conversations.
	client string
	// inChatExport says that it is to be skipped unless it holds conversations.
	inChatExport bool
	// unchanged is set by Watch on a file that need not be read again.
	unchanged bool
	// budget is that of the outermost archive that it lies in, and depth counts those archives.
	budget *unpack.Budget
	depth  int
}

// inFolder reports whether it was found in a folder or an archive, and not asked for by name.
func (i Input) inFolder() bool { return i.folder != nil && !i.folder.oneFile }

// title is the file's name without its folder and extension. A stream has none.
func (i Input) title() string {
	if i.inside == "" {
		return ""
	}
	name := path.Base(withoutGz(i.inside))
	return strings.TrimSuffix(name, path.Ext(name))
}

// Search turns the paths of a command line into inputs.
type Search struct {
	// Stdin is what the path "-" stands for.
	Stdin io.Reader
	// Source, if set, stands for the one path in the sources of the pieces.
	Source string
	// AnyName takes the files of a folder whatever their extensions.
	AnyName bool
	// NoIgnore takes the files that git would ignore.
	NoIgnore bool
	Say      func(line string)
}

// Find returns each file once. A path that is not there is an error, before anything is imported.
func (s Search) Find(ctx context.Context, paths []string) (inputs []Input, err error) {
	if s.Source != "" && len(paths) > 1 {
		return nil, errors.New("--source names one file or folder; import the others by themselves")
	}
	taken := map[string]bool{}
	for _, name := range paths {
		found, err := s.find(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, withoutPath(err))
		}
		for _, input := range found {
			if !taken[input.Name] && (input.anonymous || !taken[input.Source]) {
				taken[input.Name], taken[input.Source] = true, true
				inputs = append(inputs, input)
			}
		}
	}
	return inputs, nil
}

func (s Search) find(ctx context.Context, name string) ([]Input, error) {
	if name == "-" {
		return []Input{s.stream(ctx, "stdin", func() (io.ReadCloser, error) { return io.NopCloser(s.Stdin), nil })}, nil
	}
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	// /dev/stdin may be a regular file, and another one each time.
	if !info.IsDir() && (!info.Mode().IsRegular() || name == "/dev/stdin" || strings.HasPrefix(name, "/dev/fd/")) {
		return []Input{s.stream(ctx, name, opener(name))}, nil
	}
	// One file has one source, however its path is written.
	root, err := filepath.Abs(name)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return s.walk(name, root)
	}
	parent := diskFolder(filepath.Dir(name), filepath.Dir(root), "")
	parent.oneFile = true
	input := parent.input(filepath.Base(root))
	input.Name, input.Size, input.modified = name, info.Size(), info.ModTime()
	if s.Source != "" {
		input.Source = s.Source
	}
	return []Input{input}, nil
}

func opener(name string) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) { return os.Open(name) }
}

// stream returns an input that a signal can interrupt. A read of standard input cannot be, so a goroutine copies it to a pipe.
func (s Search) stream(ctx context.Context, name string, open func() (io.ReadCloser, error)) Input {
	input := Input{Name: name, Source: s.Source, Size: -1}
	if s.Source == "" {
		input.Source, input.anonymous = "stdin", true
	}
	input.open = func() (io.ReadCloser, error) {
		r, w := io.Pipe()
		stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
		go func() {
			defer stop()
			from, err := open()
			if err == nil {
				defer from.Close()
				_, err = io.Copy(w, from)
			}
			w.CloseWithError(err)
		}()
		return r, nil
	}
	return input
}
