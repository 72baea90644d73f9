package transfer

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// A batch is sent when it reaches either size. It then fits a request however much
// JSON has to escape, and does not keep other writers waiting long.
const (
	batchRecords = 500
	batchBytes   = 2 << 20
)

// batch holds the records that wait for one collection, from any number of files.
// They are all live or all from the history, so that a refusal of history takes no live record with it.
// And they are all turns or none, since turns are stored by other rules.
type batch struct {
	to      *target
	history bool
	turns   bool
	entries []entry
	bytes   int
}

func (im *importer) queue(ctx context.Context, t *target, e entry) error {
	history := formats.InHistory(e.Record)
	if im.batch.to != t || im.batch.history != history || im.batch.turns != e.turn {
		if err := im.flush(ctx); err != nil {
			return err
		}
	}
	b := &im.batch
	b.to, b.history, b.turns, b.entries = t, history, e.turn, append(b.entries, e)
	b.bytes += len(e.ID) + len(e.Text) + len(e.Metadata) + 4*len(e.Vector)
	im.refusals.flush() // a good row ends a run of bad ones
	if len(b.entries) >= batchRecords || b.bytes >= batchBytes || t.dimension == undecided {
		return im.flush(ctx)
	}
	return nil
}

// flush stores the batch, and then removes the old pieces of the files that are finished.
func (im *importer) flush(ctx context.Context) error {
	b := im.batch
	im.batch = batch{}
	if len(b.entries) > 0 {
		if err := im.send(ctx, b.to, b.entries); err != nil {
			return err
		}
	}
	if err := im.removeFormers(ctx); err != nil {
		return err
	}
	return im.removeOldPieces(ctx)
}

// aboutRecord matches the start of an error that names a record of the batch.
var aboutRecord = regexp.MustCompile(`^records\[\d+\]\.?`)

// send stores entries. The store takes all or none, so a refused batch is halved until its bad records stand alone.
func (im *importer) send(ctx context.Context, t *target, entries []entry) error {
	err := im.store(ctx, t, entries)
	if err == nil {
		im.wroteTo(t)
		if t.dimension == undecided {
			im.setDimension(t, len(entries[0].Vector))
		}
		return nil
	}
	if formats.InHistory(entries[0].Record) && isNoHistory(err) {
		im.passOverHistory(t, len(entries))
		return nil
	}
	failure := fault.From(err)
	refused := failure.Code == fault.InvalidArgument || failure.Code == fault.TooLarge
	if half := len(entries) / 2; half > 0 && (failure.Code == fault.TooLarge || refused && aboutRecord.MatchString(failure.Message)) {
		if err := im.send(ctx, t, entries[:half]); err != nil {
			return err
		}
		return im.send(ctx, t, entries[half:])
	}
	if !refused || !aboutRecord.MatchString(failure.Message) {
		return fmt.Errorf("stopped at %s: %w", entries[0].origin, t.annotate(err))
	}
	reason := "its " + aboutRecord.ReplaceAllString(failure.Message, "")
	// The store refuses a vector's length in these words, and would for every later one of that length.
	if t.dimension == undecided && (strings.HasPrefix(reason, "its vector has") || strings.HasPrefix(reason, "its vector is missing")) {
		reason, _, _ = strings.Cut(reason, ". ")
		if len(entries[0].Vector) > 0 {
			reason += "; " + vectorAdvice
		}
		t.refused[len(entries[0].Vector)] = reason
	}
	if im.relinking {
		reason += "; it is stored without that link"
	}
	im.refuse(entries[0], reason)
	return nil
}

func (im *importer) store(ctx context.Context, t *target, entries []entry) error {
	if im.Preview != nil {
		im.count(entries, stored{Created: int64(len(entries))})
		for _, e := range entries {
			if err := im.Preview(formats.LineOf(t.Collection, e.Record)); err != nil {
				return err
			}
		}
		return nil
	}
	result, err := im.callImport(ctx, t, entries)
	if err != nil {
		return err
	}
	for _, c := range result.Clashes {
		if c.Index >= 0 && c.Index < len(entries) {
			im.refuse(entries[c.Index], c.reason())
		}
	}
	im.count(entries, result)
	if result.Notice != "" && !slices.Contains(im.notices, result.Notice) {
		im.notices = append(im.notices, result.Notice)
		im.note(result.Notice)
	}
	for i, e := range entries {
		if slices.Contains(result.Unlinked, i) {
			im.unlinked = append(im.unlinked, unlinkedEntry{e, t})
		}
	}
	return nil
}

// importCall is the arguments of records_import.
type importCall struct {
	collectionRef
	Records    []packed `json:"records"`
	Once       bool     `json:"once,omitempty"`
	KeepOthers bool     `json:"keep_others,omitempty"`
}

// packed is a record with its vector as bytes, which is a third of the size and is not parsed again.
type packed struct {
	formats.Record
	VectorBytes []byte `json:"vector_base64,omitempty"`
}

func (im *importer) callImport(ctx context.Context, t *target, entries []entry) (result stored, err error) {
	call := importCall{collectionRef: t.collectionRef, Records: make([]packed, len(entries)), Once: entries[0].turn}
	for i, e := range entries {
		call.Records[i].Record = *e.Record
		call.Records[i].Vector = nil
		call.Records[i].VectorBytes, _ = binary.Append(nil, binary.LittleEndian, e.Vector) // floats always encode
		call.KeepOthers = call.KeepOthers || e.hasOwnID && !im.Replace && !im.oldServer
	}
	err = im.Gate.call(ctx, ImportOperation, call, &result)
	switch {
	case call.KeepOthers && errors.Is(err, remote.ErrOldServer):
		im.note("the server is an older release, which lets a row replace any record with its id")
		im.oldServer, call.KeepOthers = true, false
	case err == nil && call.Once && im.Replace && result.Created < int64(len(entries)): // once has marked the new turns
		call.Once = false
	default:
		return result, err
	}
	created := result.Created
	result = stored{}
	err = im.Gate.call(ctx, ImportOperation, call, &result)
	result.Created, result.Unchanged = result.Created+created, result.Unchanged-created
	return result, err
}

// stored is the result of records_import.
type stored struct {
	Created, Updated, Unchanged, Deleted int64
	Clashes                              []clash
	// Unlinked has the places of the records that supersede an id with no record yet.
	Unlinked []int
	Notice   string
}

func (im *importer) count(entries []entry, result stored) {
	switch {
	case im.relinking: // they were counted the first time
	case formats.InHistory(entries[0].Record):
		im.done.History += result.Created
	default:
		im.done.Created += result.Created
		im.done.Updated += result.Updated
		im.done.Unchanged += result.Unchanged
		im.done.Deleted += result.Deleted
		for _, e := range entries {
			im.done.Secrets += int64(e.secrets)
		}
	}
}
