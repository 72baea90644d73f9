package transfer

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// storedPiece is a piece of a file that the store holds.
type storedPiece struct {
	id, principal string
	occurred      time.Time
}

// addPiece notes a piece of the file that is about to be sent, and completes a document's.
func (f *file) addPiece(t *target, piece *formats.Record) error {
	if len(f.pieces) == 0 {
		if err := f.beginPieces(t, piece); err != nil {
			return err
		}
	}
	if piece.Thread != "" && piece.OccurredAt.IsZero() {
		piece.OccurredAt = formats.OccurredAt(f.firstImported, len(f.pieces))
	}
	if piece.Thread != "" && f.input.anonymous { // each document on standard input is another
		piece.Thread += ":" + f.firstPiece
	}
	f.pieces[keyOf(piece.ID)] = struct{}{}
	return nil
}

// beginPieces looks at what the store has of the file, before any of it changes.
func (f *file) beginPieces(t *target, first *formats.Record) (err error) {
	f.firstPiece = contentOf(first.ID)
	if f.input.anonymous {
		return nil
	}
	var stored map[string][]storedPiece
	if f.state != nil {
		err = f.listStored(f.ctx, f.state)
		f.state.addSample(f.input, first)
		stored = f.state.stored
	}
	if err == nil && !f.input.inFolder() && t.existing.Count > 0 {
		stored, err = f.piecesWhere(f.ctx, sourceIs("$eq", f.input.Source))
		err = f.unlessNothingToRead(err)
	}
	if t.unreadable || f.Preview != nil { // it would be another time at each import
		return err
	}
	f.firstImported = time.Now()
	for _, piece := range stored[f.input.Source] {
		if piece.occurred.Before(f.firstImported) {
			f.firstImported = piece.occurred
		}
	}
	f.firstImported = f.firstImported.UTC().Truncate(time.Second)
	return err
}

func idsOf(pieces []storedPiece) (ids []string) {
	for _, piece := range pieces {
		ids = append(ids, piece.id)
	}
	return ids
}

// piecesRef is the collection of the import's pieces.
func (im *importer) piecesRef() collectionRef {
	return collectionRef{cmp.Or(im.Collection, defaultCollection), im.Tenant}
}

type sourceFilter map[string]map[string]any

func sourceIs(operator string, value any) sourceFilter {
	return sourceFilter{formats.SourceKey: {operator: value}}
}

func sourceStartsWith(prefix string) sourceFilter {
	return sourceFilter{formats.SourceKey: {"$gte": prefix, "$lt": prefix + "\U0010ffff"}}
}

// sourceOfPiece returns "" for a record that is no piece. A record counts as a piece only
// if its id has its file's prefix, so one that merely names a file as its source is safe.
func sourceOfPiece(r formats.Record) string {
	var metadata map[string]any
	_ = json.Unmarshal(r.Metadata, &metadata) // without metadata it has no source
	source, _ := metadata[formats.SourceKey].(string)
	if !strings.HasPrefix(r.ID, formats.PiecePrefix(source)) {
		return ""
	}
	return source
}

// piecesWhere returns stored pieces by their sources. The map is never nil.
func (im *importer) piecesWhere(ctx context.Context, filter sourceFilter) (map[string][]storedPiece, error) {
	pieces := map[string][]storedPiece{}
	err := im.Gate.eachPage(ctx, listing{collectionRef: im.piecesRef(), Filter: filter}, func(records []formats.Record) error {
		for _, r := range records {
			if source := sourceOfPiece(r); source != "" {
				pieces[source] = append(pieces[source], storedPiece{r.ID, r.Author.Principal, r.Occurred()})
			}
		}
		return nil
	})
	return pieces, err
}

// unlessNothingToRead passes over the failure to read a collection that is not there, or that the caller may only write to.
func (im *importer) unlessNothingToRead(err error) error {
	if fault.Is(err, fault.NotFound) || fault.Is(err, fault.Forbidden) {
		return nil
	}
	return im.piecesRef().annotate(err)
}

// removeOldPieces removes the pieces that the finished files no longer have. All of their rows have been sent.
func (im *importer) removeOldPieces(ctx context.Context) error {
	files := im.finished
	im.finished = nil
	if len(files) == 0 || im.Gate == nil {
		return nil
	}
	var sources []string
	for _, f := range files {
		sources = append(sources, f.input.Source)
	}
	stored, err := im.piecesWhere(ctx, sourceIs("$in", sources))
	if fault.Is(err, fault.Forbidden) {
		im.note("the old chunks of changed files stay, since finding them needs the capability Read")
	}
	if err != nil {
		return im.unlessNothingToRead(err)
	}
	var stale []string
	for _, f := range files {
		stale = append(stale, f.stalePieces(stored[f.input.Source])...)
	}
	return im.remove(ctx, stale)
}

// stalePieces returns the ids of those stored pieces that the file no longer has.
func (f *file) stalePieces(stored []storedPiece) []string {
	ids := slices.DeleteFunc(idsOf(stored), func(id string) bool {
		_, present := f.pieces[keyOf(id)]
		return present
	})
	f.pieces = nil // frees the memory: the file itself is kept, to name the origin of its rows
	if !f.hasBadRows && f.state != nil {
		f.state.complete[f.input.inside] = true
	}
	if f.hasBadRows && len(ids) > 0 {
		f.Note("its old chunks stay until all of it can be imported")
		return nil
	}
	return ids
}

// remove deletes pieces, or in a dry run only counts them.
func (im *importer) remove(ctx context.Context, ids []string) error {
	if im.Preview != nil {
		im.done.Removed += int64(len(ids))
		return nil
	}
	for part := range slices.Chunk(ids, batchRecords) {
		var result struct{ Deleted int64 }
		err := im.Gate.call(ctx, "memory_delete", struct {
			collectionRef
			IDs []string `json:"ids"`
		}{im.piecesRef(), part}, &result)
		im.done.Removed += result.Deleted
		if err != nil {
			return im.piecesRef().annotate(err)
		}
	}
	return nil
}
