package transfer

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// A piece's id starts with a digest of its file's path, so a file that has moved is stored again. Its old
// pieces are found by their text: a few pieces of new files are searched for, and a twin gives the old path.

// sample is the first piece of a file that is new to the store.
type sample struct{ inside, id, text string }

func (in *folderState) addSample(input Input, piece *formats.Record) {
	const mostSamples, longestText = 8, 500
	_, known := in.stored[input.Source]
	if known || len(in.samples) == mostSamples || in.members != nil {
		return
	}
	text := strings.ToValidUTF8(piece.Text[:min(len(piece.Text), longestText)], "")
	in.samples = append(in.samples, sample{input.inside, piece.ID, text})
}

// followMoves removes the pieces that the folder's files had at an earlier path.
func (im *importer) followMoves(ctx context.Context, in *folderState) error {
	t := im.targets[im.piecesRef().Collection]
	if len(in.samples) == 0 || im.done.Created == 0 || t == nil || t.existing.Count == 0 {
		return nil
	}
	oldRoots := map[string]bool{}
	for _, s := range in.samples {
		if err := im.findOldRoots(ctx, in, s, oldRoots); err != nil {
			return err
		}
	}
	for _, root := range slices.Sorted(maps.Keys(oldRoots)) {
		if err := im.followMove(ctx, diskFolder(root, root, ""), in, t); err != nil {
			return err
		}
	}
	return nil
}

// findOldRoots adds each folder in which a file of the sample's path and text was, and is no longer.
func (im *importer) findOldRoots(ctx context.Context, in *folderState, s sample, roots map[string]bool) error {
	var answer struct{ Results []formats.Record }
	err := im.Gate.call(ctx, "memory_query", struct {
		collectionRef
		Query  string `json:"query"`
		Mode   string `json:"mode"`
		Filter any    `json:"filter"`
	}{im.piecesRef(), s.text, "keyword", sourceIs("$exists", true)}, &answer)
	for _, hit := range answer.Results {
		source := sourceOfPiece(hit)
		root, samePath := strings.CutSuffix(source, string(filepath.Separator)+filepath.FromSlash(s.inside))
		if samePath && contentOf(hit.ID) == contentOf(s.id) && filepath.IsAbs(source) && isMissing(source) {
			roots[filepath.Clean(root+string(filepath.Separator))] = true
		}
	}
	return err
}

// contentOf returns the part of a piece's id that comes from its text.
func contentOf(id string) string { return id[strings.IndexByte(id, '-')+1:] }

// followMove handles the files that are missing from old. One has moved if the new folder has a file
// of its path with half of its pieces. If the old folder is missing too, and half of its files have moved, all have.
func (im *importer) followMove(ctx context.Context, old *folder, in *folderState, t *target) error {
	missing, err := im.ownMissingFiles(ctx, old)
	if err != nil {
		return err
	}
	var moved, others []string
	for _, inside := range slices.Sorted(maps.Keys(missing)) {
		prefix, shared := formats.PiecePrefix(in.sourceOf(inside)), 0
		for _, piece := range missing[inside] {
			if _, sent := t.seen[keyOf(prefix+contentOf(piece.id))]; sent {
				shared++
			}
		}
		if in.complete[inside] && 2*shared >= len(missing[inside]) {
			moved = append(moved, inside)
		} else {
			others = append(others, inside)
		}
	}
	if len(moved) == 0 {
		return nil
	}
	if len(moved) >= len(others) && !in.oneFile && isMissing(old.root) {
		for _, inside := range others {
			if in.complete[inside] || in.lacks(inside) && im.carryOver(ctx, old.sourceOf(inside), in, inside, t) {
				moved = append(moved, inside)
			}
		}
	}
	var ids []string
	for _, inside := range moved {
		ids = append(ids, idsOf(missing[inside])...)
	}
	im.note(fmt.Sprintf("%s: moved here from %s, and stored under the new path: %s", in.name, old.name, listFirstFew(moved)))
	return im.remove(ctx, ids)
}

// ownMissingFiles returns the stored pieces of the files that a folder lacks. On a shared
// server the folder may be on someone else's machine, so it leaves out what others wrote.
func (im *importer) ownMissingFiles(ctx context.Context, old *folder) (map[string][]storedPiece, error) {
	var me struct{ Principal string }
	if err := im.Gate.call(ctx, "whoami", struct{}{}, &me); err != nil {
		return nil, err
	}
	stored, err := im.piecesWhere(ctx, sourceStartsWith(old.source))
	missing := map[string][]storedPiece{}
	for source, pieces := range stored {
		byOthers := slices.ContainsFunc(pieces, func(p storedPiece) bool { return p.principal != "" && p.principal != me.Principal })
		if inside := old.insideOf(source); !byOthers && old.lacks(inside) {
			missing[inside] = pieces
		}
	}
	return missing, err
}

// carryOver stores under the new folder the pieces of a file that did not move with the rest.
// They are then reported, and pruned, like those of any file that is gone. It reports whether all were stored.
func (im *importer) carryOver(ctx context.Context, oldSource string, in *folderState, inside string, t *target) bool {
	f := &file{importer: im, input: in.input(inside)}
	var carried []storedPiece
	err := im.Gate.eachPage(ctx, listing{collectionRef: t.collectionRef, Filter: sourceIs("$eq", oldSource)}, func(records []formats.Record) error {
		for _, r := range records {
			var metadata map[string]json.RawMessage
			if sourceOfPiece(r) == "" || json.Unmarshal(r.Metadata, &metadata) != nil {
				continue
			}
			metadata[formats.SourceKey], _ = plainjson.Marshal(f.input.Source) // these came from JSON, so they encode
			r.Metadata, _ = plainjson.Marshal(metadata)
			r.ID = formats.PiecePrefix(f.input.Source) + contentOf(r.ID)
			carried = append(carried, storedPiece{id: r.ID})
			if err := im.queue(ctx, t, f.nextEntry(0, 0, &r)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || im.flush(ctx) != nil || f.hasBadRows {
		return false
	}
	in.stored[f.input.Source] = carried
	return true
}
