package commands

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/transfer"
)

type exportCommand struct {
	File       string `arg:"" optional:"" type:"path" help:"The file or folder to write; it must not exist. The default is standard output."`
	Format     string `env:"-" enum:"jsonl,markdown" default:"jsonl" help:"jsonl, or markdown for a folder that a person can read, without the history."`
	Filter     string `env:"-" placeholder:"JSON" help:"Only the memories whose metadata matches this filter."`
	AllVectors bool   `env:"-" help:"Include the vectors that the server's embedder made. Those that callers sent are always included."`
	NoHistory  bool   `env:"-" help:"Leave out the earlier versions and the deleted records."`
	Collection string `placeholder:"NAME" help:"The collection to export. The default is all that the caller may read."`
	Tenant     string `placeholder:"NAME" help:"The tenant to act in, if not the caller's own."`
	remote.Flags
}

func (exportCommand) Examples() string {
	return `# Every collection, to a file that import reads back
scrubjay export memories.jsonl

# A folder to read or edit, which import also reads back
scrubjay export --format markdown memories/

# The texts of one collection
scrubjay export --collection notes --no-history | jq -r .text`
}

func (c *exportCommand) Run(ctx context.Context, a *app) error {
	toStdout, markdown := c.File == "" || c.File == "-", c.Format == formats.Markdown
	if markdown && toStdout {
		return errors.New("--format markdown writes a folder; name a new one")
	}
	if !markdown && formats.OtherThanJSON(c.File) {
		return fmt.Errorf("export writes JSON Lines, which import would misread from a file named %s; end the name in .jsonl, or write a folder with --format markdown", filepath.Base(c.File))
	}
	filter, err := jsonFlag("filter", c.Filter)
	if err == nil && c.URL == "" {
		err = a.requireStore(ctx)
	}
	if err != nil {
		return err
	}
	g, err := a.openGate(ctx, c.Flags)
	if err != nil {
		return err
	}
	defer g.Close()
	job := transfer.Export{Gate: forTransfer(g), Collection: c.Collection, Tenant: c.Tenant, Filter: filter, AllVectors: c.AllVectors, NoHistory: c.NoHistory}
	if toStdout {
		done, err := a.export(ctx, job, a.Stdout)
		a.noteHistory(done)
		return err
	}
	var done transfer.Exported
	if markdown {
		done, err = a.exportFolder(ctx, job, filepath.Clean(c.File))
	} else {
		err = writeAtomically(c.File, func(w io.Writer) (err error) {
			done, err = a.export(ctx, job, w)
			return err
		})
	}
	if err != nil {
		return err
	}
	summary := fmt.Sprintf("wrote %s of %s to %s", terminal.Count(done.Records, "record"), terminal.Count(done.Collections, "collection"), c.File)
	if done.Encrypted {
		summary += ", which is not encrypted"
	}
	a.noteHistory(done)
	return a.say("%s", summary)
}

// noteHistory warns that an export holds text which its owner may think is gone.
func (a *app) noteHistory(done transfer.Exported) {
	var parts []string
	if done.Deleted > 0 {
		parts = append(parts, terminal.Count(done.Deleted, "deleted record"))
	}
	if done.Earlier > 0 {
		parts = append(parts, terminal.Count(done.Earlier, "earlier version"))
	}
	if len(parts) > 0 {
		a.note("the export includes " + strings.Join(parts, " and ") + "; --no-history leaves the history out")
	}
}

func (a *app) export(ctx context.Context, job transfer.Export, w io.Writer) (transfer.Exported, error) {
	bar := &terminal.Progress{}
	defer func() { bar.Close() }()
	job.Advance = func(records int64) { bar.Add(records) }
	job.Begin = func(records int64) {
		if isFile(w) { // a pipe's reader may be printing to the same screen
			bar = a.startProgress("exporting", records, terminal.Records)
		}
	}
	if terminal.Is(w) {
		return job.To(ctx, terminal.EscapingWriter{Writer: w})
	}
	return job.To(ctx, w)
}

// exportFolder makes a new folder that only its owner can read, and that has its name only once it is complete.
func (a *app) exportFolder(ctx context.Context, job transfer.Export, path string) (done transfer.Exported, err error) {
	if info, err := os.Lstat(path); err == nil {
		if entries, err := os.ReadDir(path); err != nil || len(entries) > 0 || !info.IsDir() {
			return done, fmt.Errorf("%s exists; name a new or empty folder", path)
		}
	}
	partial, err := os.MkdirTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return done, fmt.Errorf("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	defer os.RemoveAll(partial)
	bar := &terminal.Progress{}
	defer func() { bar.Close() }()
	job.Begin = func(records int64) { bar = a.startProgress("exporting", records, terminal.Records) }
	job.Advance = func(records int64) { bar.Add(records) }
	done, err = job.ToFolder(ctx, partial)
	if err != nil {
		return done, fmt.Errorf("%s was not written: %w", path, err)
	}
	_ = os.Remove(path) // an empty folder, if it is there
	return done, os.Rename(partial, path)
}

func isFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// writeAtomically makes a new file that only its owner can read, and that has its name only once it is complete.
func writeAtomically(path string, write func(io.Writer) error) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists; name a new file, or remove it first", path)
	}
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		if cause := errors.Unwrap(err); cause != nil { // which leaves out the temporary name
			err = cause
		}
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	defer os.Remove(partial.Name())
	err = write(partial)
	if err == nil {
		err = partial.Sync()
	}
	if closeErr := partial.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", path, err)
	}
	return os.Rename(partial.Name(), path)
}
