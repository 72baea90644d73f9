package commands

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/transfer"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// importCommand's flags that describe a file have no environment variable, since they differ from file to file.
type importCommand struct {
	Files       []string `arg:"" optional:"" name:"file" type:"path" help:"Files, folders or archives, or - for standard input."`
	DryRun      bool     `env:"-" help:"Change nothing: print the records that would be stored, and report the bad rows."`
	Format      string   `env:"-" enum:",json,jsonl,csv,tsv,markdown,text" default:"" placeholder:"FORMAT" help:"Read as json, jsonl, csv, tsv, markdown or text. The default goes by the extension, and then the content."`
	Encoding    string   `env:"-" suggest:"utf-8,utf-16le,windows-1252,windows-1250,windows-1251,macintosh,shift_jis,gbk" placeholder:"NAME" help:"The encoding of files with no byte-order mark, such as windows-1251 or shift_jis."`
	Source      string   `env:"-" placeholder:"NAME" help:"What chunks give as their source, in place of the whole path of the file or folder."`
	DropVectors bool     `env:"-" help:"Leave out the vectors in the files, so that the collection embeds the text."`
	Replace     bool     `env:"-" help:"Let a row replace another file's record with its id, and a turn come back after it was edited or deleted."`

	Conversations  bool     `env:"-" help:"Find the transcripts that Claude Code, Codex, Gemini CLI and Cursor keep on this machine, and import them."`
	ExcludeProject []string `env:"-" placeholder:"NAME" help:"Leave out the conversations of this project."`

	Prune    bool `env:"-" help:"Remove the chunks of a folder's files that are gone."`
	Yes      bool `env:"-" short:"y" help:"Prune even where so much is gone that a disk may not be mounted."`
	Watch    bool `env:"-" help:"Keep running, and import the files again as they change."`
	NoIgnore bool `env:"-" help:"Also take the files of a folder that git would ignore."`

	TextField     []string `env:"-" placeholder:"NAME" help:"The column or key that holds the text. Several are joined by line breaks."`
	IDField       string   `env:"-" name:"id-field" placeholder:"NAME" help:"The one that holds the id. For this and the next six, none says that there is none."`
	VectorField   string   `env:"-" placeholder:"NAME" help:"The one that holds the vector."`
	MetadataField string   `env:"-" placeholder:"NAME" help:"The one that holds an object of metadata."`
	CreatedField  string   `env:"-" placeholder:"NAME" help:"The one that holds the time of creation."`
	UpdatedField  string   `env:"-" placeholder:"NAME" help:"The one that holds the time of the last change."`
	ExpiresField  string   `env:"-" placeholder:"NAME" help:"The one that holds the time at which to forget the record."`
	DeletedField  string   `env:"-" placeholder:"NAME" help:"The one that marks a row as deleted, so that it is passed over."`
	StringField   []string `env:"-" placeholder:"NAME" help:"A column that stays a string where it looks like a number."`
	IDPrefix      string   `env:"-" name:"id-prefix" placeholder:"TEXT" help:"Put this before each id in the files."`
	collectionFlags
	remote.Flags
}

func (importCommand) Examples() string {
	return `# A folder of notes, and then each change to it
scrubjay import --prune --watch notes/

# What you have said to your coding agents, but for one project
scrubjay import --conversations --exclude-project payroll

# An export of ChatGPT, Claude.ai or Slack
scrubjay import chatgpt-export.zip

# See what a spreadsheet would turn into
scrubjay import --dry-run --text-field question,answer faq.csv

# Another store's records, embedded here
scrubjay import --collection papers --drop-vectors chroma.json`
}

// Validate is kong's hook for a command line that has been read.
func (c *importCommand) Validate() error {
	switch {
	case len(c.Files) == 0 && !c.Conversations:
		return errors.New("name a file or a folder, or give --conversations for those of the agents on this machine")
	case len(c.Files) > 0 && c.Conversations:
		return errors.New("--conversations finds its own files; to import an export or a transcript that you name, leave it out")
	case c.Conversations && (c.Prune || c.Watch):
		return errors.New("--prune and --watch are for folders; to keep conversations as they happen, use setup --install --capture")
	case c.Watch && c.DryRun:
		return errors.New("--watch cannot be a dry run")
	}
	return formats.CheckEncoding(c.Encoding)
}

func (c *importCommand) Run(ctx context.Context, a *app) error {
	search := transfer.Search{Stdin: a.Stdin, Source: c.Source, AnyName: c.Format != "", NoIgnore: c.NoIgnore, Say: a.sayOnStderr}
	inputs, err := search.Find(ctx, c.Files)
	if err != nil {
		return err
	}
	if c.Watch && totalSize(inputs) < 0 {
		return errors.New("--watch follows files and folders, and cannot follow a stream")
	}
	if c.Conversations {
		inputs, err = a.findTranscripts(c.ExcludeProject)
		if err != nil || len(inputs) == 0 {
			return err
		}
	}
	job := c.job(a)
	if !c.DryRun || c.URL != "" || a.requireStore(ctx) == nil { // a dry run makes no data directory
		g, err := a.openGate(ctx, c.Flags)
		if err != nil {
			return err
		}
		defer g.Close()
		job.Gate = forTransfer(g)
	}
	done, err := c.importWithProgress(ctx, a, job, inputs)
	if err != nil || !c.Watch {
		return c.finish(a, done, err)
	}
	if err := c.finish(a, done, nil); err != nil { // bad rows, which their owner can now mend
		a.report(err)
	}
	c.watch(ctx, a, job, search, inputs)
	return nil
}

func (c *importCommand) job(a *app) transfer.Import {
	home, _ := os.UserHomeDir() // a user with no home has no such folder to leave out
	job := transfer.Import{
		Collection: c.Collection, Tenant: c.Tenant, Project: a.defaults.Project, Options: c.options(a.TimeZone), Home: home,
		ExcludeProjects: c.ExcludeProject, Redact: a.Redact, Replace: c.Replace, Prune: c.Prune, PruneAnyway: c.Yes,
		Say: a.sayOnStderr, Advance: func(int64) {},
	}
	if c.DryRun {
		job.Preview = a.previewPrinter()
	}
	return job
}

func (c *importCommand) importWithProgress(ctx context.Context, a *app, job transfer.Import, inputs []transfer.Input) (transfer.Imported, error) {
	bar := a.startProgress("importing", totalSize(inputs), terminal.Bytes)
	defer bar.Close()
	if c.DryRun && terminal.Is(a.Stdout) || slices.Contains(c.Files, "-") && terminal.Is(a.Stdin) {
		bar.Close() // it would be drawn over what is printed or typed
	}
	job.Say, job.Advance = bar.Say, bar.Add
	return job.Run(ctx, inputs)
}

// watch imports changes until a signal comes. A failure of the store is reported, and that import is tried again.
func (c *importCommand) watch(ctx context.Context, a *app, job transfer.Import, search transfer.Search, imported []transfer.Input) {
	a.sayOnStderr("watching " + strings.Join(c.Files, ", ") + "; press Ctrl-C to stop")
	transfer.Watch{Search: search, Paths: c.Files, Every: time.Second / 2, Import: func(inputs []transfer.Input) error {
		done, err := job.Run(ctx, inputs)
		if problem := c.finish(a, done, err); problem != nil && ctx.Err() == nil {
			a.report(problem)
		}
		return err
	}}.Run(ctx, imported)
}

func (a *app) sayOnStderr(line string) { fmt.Fprintln(a.Stderr, terminal.EscapeLine(line)) }

func (c *importCommand) options(zone *time.Location) formats.Options {
	return formats.Options{Format: c.Format, Encoding: c.Encoding, DropVectors: c.DropVectors, Zone: zone, Fields: formats.Fields{
		Text: c.TextField, ID: c.IDField, Vector: c.VectorField, Metadata: c.MetadataField,
		CreatedAt: c.CreatedField, UpdatedAt: c.UpdatedField, ExpiresAt: c.ExpiresField, Deleted: c.DeletedField,
		Strings: c.StringField, IDPrefix: c.IDPrefix,
	}}
}

// totalSize is -1 if a stream is among the inputs.
func totalSize(inputs []transfer.Input) (total int64) {
	for _, input := range inputs {
		if input.Size < 0 {
			return -1
		}
		total += input.Size
	}
	return total
}

// previewPrinter prints records as an export has them.
func (a *app) previewPrinter() func(formats.Line) error {
	out := plainjson.NewEncoder(terminal.EscapingWriter{Writer: a.Stdout})
	return func(line formats.Line) error { return out.Encode(line) }
}

// finish prints what was done, and fails if anything was left out.
func (c *importCommand) finish(a *app, done transfer.Imported, err error) error {
	stored := done.Created + done.Updated + done.Unchanged
	out, summary := a.Stdout, "imported "+terminal.Count(stored, "record")
	counts := []labelledCount{{done.Created, "created"}, {done.Updated, "updated"}, {done.Unchanged, "unchanged"}, {done.Removed, "old removed"}}
	if c.DryRun {
		out, summary, counts = a.Stderr, "would import "+terminal.Count(stored, "record"), []labelledCount{{done.Removed, "old to remove"}}
	}
	if len(done.Collections) > 0 {
		summary += " into " + strings.Join(done.Collections, ", ")
	}
	summary += listCounts(": ", counts...)
	if done.History > 0 {
		summary += "; " + terminal.Count(done.History, "version") + " of history"
	}
	summary += listCounts("; ", labelledCount{done.Unlinked, "with a missing link"})
	summary += listCounts("; passed over ",
		labelledCount{done.Repeated, "repeated"}, labelledCount{done.Expired, "expired"}, labelledCount{done.Deleted, "deleted"},
		labelledCount{done.Excluded, "of excluded projects"}, labelledCount{done.HistoryLeftOut, "of history"})
	if done.Secrets > 0 {
		summary += "; redacted " + terminal.Count(done.Secrets, "secret")
	}
	if stored > 0 || err == nil {
		fmt.Fprintln(out, terminal.EscapeLine(summary))
	}
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; what was stored stays, and importing again makes no duplicates")
	case err != nil:
		return err
	case done.BadRows > 0 && done.BadFiles > 0:
		return fmt.Errorf("%s and %s could not be imported", terminal.Count(done.BadRows, "row"), terminal.Count(done.BadFiles, "file"))
	case done.BadRows > 0:
		return fmt.Errorf("%s could not be imported", terminal.Count(done.BadRows, "row"))
	case done.BadFiles > 0:
		return fmt.Errorf("%s could not be imported", terminal.Count(done.BadFiles, "file"))
	}
	return nil
}

type labelledCount struct {
	count int64
	what  string
}

// listCounts lists the counts that are not 0 after a lead, or is empty.
func listCounts(lead string, counts ...labelledCount) string {
	var parts []string
	for _, t := range counts {
		if t.count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", t.count, t.what))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return lead + strings.Join(parts, ", ")
}
