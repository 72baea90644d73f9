package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// Import says how to bring files in.
type Import struct {
	// Gate may be nil for a dry run where there is no store yet.
	Gate Gate
	// Collection is empty for the one that each line of an export names, and otherwise the default for rows or for turns.
	Collection, Tenant string
	Options            formats.Options
	// Project, if set, goes into the metadata of each row that names none, unless the row is from an export.
	Project string
	// Home is the user's home folder, which is no project. ExcludeProjects are those whose conversations are left out.
	Home            string
	ExcludeProjects []string
	// Redact takes the secrets out of rows and chunks. Those of conversations are always taken out.
	Redact bool
	// Replace lets a row replace a record from another file, and a turn one that was edited or deleted.
	Replace bool
	// Prune removes the pieces of a folder's files that are gone. PruneAnyway does so even where a disk may not be mounted.
	Prune, PruneAnyway bool
	// Preview makes it a dry run, and is given each record in place of the store.
	Preview func(formats.Line) error
	// Say takes the notes and the bad rows, a line each. Advance is told how many more bytes are read.
	Say     func(line string)
	Advance func(bytes int64)
}

// Imported is what an import did. In a dry run, Created counts all that would be sent.
type Imported struct {
	Created, Updated, Unchanged int64
	// Repeated rows were the same as an earlier one, and Expired ones past their time.
	Repeated, Expired int64
	// Deleted counts the rows that their file marks as deleted, and the turns that have been deleted here.
	Deleted int64
	// Excluded counts the turns of the projects that were left out.
	Excluded int64
	// Secrets counts those that were redacted.
	Secrets int64
	// Removed counts the old pieces of files that have changed, moved or gone, and the former records of rows.
	Removed           int64
	BadRows, BadFiles int64
	// History counts the earlier versions and deleted records that were added, and HistoryLeftOut
	// those whose collection keeps no history. Created, Updated and Unchanged count neither.
	History, HistoryLeftOut int64
	// Unlinked records were stored, but supersede an id that has no record.
	Unlinked int64
	// Collections are those that were written to.
	Collections []string
}

// importer is the state of one import.
type importer struct {
	Import
	done    Imported
	targets map[string]*target
	batch   batch
	// finished are the files that are read to their end. Their old pieces are removed once the batch is stored.
	finished []*file
	// formers are removed likewise.
	formers []former
	// folders are in the order in which they were met. states finds each one's.
	folders       []*folderState
	states        map[*folder]*folderState
	conversations conversations.Reader
	refusals      refusals
	// notices are those of the store that have been passed on.
	notices []string
	// unlinked are sent again at the end, while relinking is set.
	unlinked  []unlinkedEntry
	relinking bool
	// oldServer is set once the server has refused keep_others as unknown.
	oldServer bool
}

// Run imports the inputs. An error is one that ended it early; bad rows and files are only counted.
func (i Import) Run(ctx context.Context, inputs []Input) (Imported, error) {
	im := &importer{Import: i, targets: map[string]*target{}, states: map[*folder]*folderState{}, refusals: refusals{say: i.Say}}
	im.conversations.Home = i.Home
	err := im.readAll(ctx, inputs)
	im.refusals.flush()
	return im.done, err
}

func (im *importer) readAll(ctx context.Context, inputs []Input) error {
	if err := im.readEach(ctx, inputs); err != nil {
		return err
	}
	if err := im.finishLinks(ctx); err != nil {
		return err
	}
	return im.checkFolders(ctx)
}

// readEach reads the files of a command line, or those of an archive.
func (im *importer) readEach(ctx context.Context, inputs []Input) error {
	var besideChats []string
	for _, input := range inputs {
		f := &file{importer: im, ctx: ctx, input: input, state: im.stateOf(input), pieces: map[key]struct{}{}}
		if f.state != nil {
			f.state.files++
		}
		if input.unchanged {
			continue
		}
		format, err := f.readContent()
		if errors.Is(err, errNotConversations) {
			besideChats = append(besideChats, input.Name)
		} else if err := f.finish(format, err); err != nil {
			return err
		}
		if input.budget != nil && input.budget.Err() != nil { // which the file has reported
			f.Note("the rest of its archive is not imported")
			break
		}
	}
	if len(besideChats) > 0 {
		im.note("skipped as " + skipBesideChats + ": " + listFirstFew(besideChats))
	}
	return nil
}

// file is an input that is being read. It is the sink of its rows.
type file struct {
	*importer
	ctx   context.Context
	input Input
	// state is that of its folder, or nil.
	state *folderState
	rows  int
	// pieces holds the ids of its present pieces.
	pieces map[key]struct{}
	// firstImported is the time of a document that gives none.
	firstImported time.Time
	// firstPiece is a digest of the text of its first piece.
	firstPiece string
	// hasBadRows says that some of it was refused.
	hasBadRows bool
	// failure is the store's, and ends the import.
	failure error
}

// finish takes the outcome of reading the file, and returns an error only if the import must end.
func (f *file) finish(format string, err error) error {
	switch {
	case f.ctx.Err() != nil:
		return context.Cause(f.ctx)
	case f.failure != nil:
		return f.failure
	case f.input.inFolder() && errors.Is(err, formats.ErrBinary):
		f.Note("skipped, as it is not text")
	case err != nil:
		f.Note(withoutPath(err).Error())
		f.done.BadFiles++
	case f.rows == 0 && !f.input.inFolder():
		f.Note("it holds no records")
	}
	// A document or a graph that is now empty may still have old pieces to remove.
	ownsPieces := len(f.pieces) > 0 || format == formats.Markdown || format == formats.Text || format == formats.JSON && f.rows == 0
	if err == nil && !f.input.anonymous && ownsPieces {
		f.finished = append(f.finished, f)
	}
	if len(f.finished) >= batchRecords {
		return f.flush(f.ctx)
	}
	return nil
}

func (f *file) Note(text string) { f.note(f.input.Name + ": " + text) }

func (im *importer) note(line string) {
	im.refusals.flush()
	im.Say(line)
}

func (f *file) nextEntry(line, item int, record *formats.Record) entry {
	f.rows++
	return entry{origin: origin{f, line, item}, ordinal: f.rows, Record: record}
}

func (f *file) Row(row formats.Row) error {
	e := f.nextEntry(row.Line, row.Item, row.Record)
	if row.Err != nil {
		f.refuse(e, row.Err.Error())
	} else {
		f.failure = f.addRow(e, row)
	}
	if f.failure != nil {
		return f.failure
	}
	return f.ctx.Err()
}

func (f *file) addRow(e entry, row formats.Row) error {
	t, err := f.target(f.ctx, cmp.Or(f.Collection, row.Collection, defaultCollection), row.Settings)
	if err != nil {
		return err
	}
	if row.Former != nil {
		f.addFormer(t, row.Former)
	}
	if row.Settings != nil {
		t.reembedded[row.Collection] = row.Settings.Embedder != noEmbedder
	}
	if row.Deleted {
		f.done.Deleted++
	}
	if e.Record == nil {
		return nil
	}
	if t.reembedded[row.Collection] && len(e.Vector) != t.dimension {
		e.Vector = nil
	}
	if f.Redact {
		f.redact(t, &e, row.Piece)
	}
	if row.Piece {
		if err := f.addPiece(t, e.Record); err != nil {
			return err
		}
	}
	if t.hasExpired(e.Record) {
		f.done.Expired++
		if e.Version == 0 && e.ID != "" {
			f.addFormer(t, e.Record)
		}
		return nil
	}
	if formats.InHistory(e.Record) && t.keepsNoHistory {
		f.passOverHistory(t, 1)
		return nil
	}
	if formats.InHistory(e.Record) {
		if err := f.beginHistory(f.ctx, t); err != nil {
			return err
		}
	}
	err = formats.Check(e.Record)
	if err == nil {
		err = t.checkVector(e.Record)
	}
	if err != nil {
		f.refuse(e, err.Error())
		return nil
	}
	switch earlier, same := t.seen.add(e); {
	case same:
		f.done.Repeated++
	case earlier != nil && earlier.file.input.Source == f.input.Source: // which may be another sheet
		f.refuse(e, fmt.Sprintf("its id is that of %s, which differs; to keep both, use --id-field none", earlier))
	case earlier != nil:
		f.refuse(e, fmt.Sprintf("its id is taken by a row of %s; import the files one by one, each with its own --id-prefix", earlier.file.input.Name))
	default:
		f.stamp(&e, row.Piece)
		return f.queue(f.ctx, t, e)
	}
	return nil
}

func (im *importer) refuse(e entry, reason string) {
	e.file.hasBadRows = true
	im.done.BadRows++
	im.refusals.add(e, reason)
}
