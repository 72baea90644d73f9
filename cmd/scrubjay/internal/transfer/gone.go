package transfer

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// folderState is what an import learns of a folder, to find the pieces of files that have moved or are gone.
type folderState struct {
	*folder
	// files counts the files that it has now.
	files int
	// stored has the pieces from before the import, by their files' sources. It is nil until they have been listed.
	stored map[string][]storedPiece
	// samples are pieces of files that had none stored.
	samples []sample
	// complete has the files of which all pieces have been sent.
	complete map[string]bool
}

// stateOf returns nil for a stream.
func (im *importer) stateOf(input Input) *folderState {
	if input.folder == nil || input.anonymous || input.client != "" {
		return nil
	}
	state := im.states[input.folder]
	if state == nil {
		state = &folderState{folder: input.folder, complete: map[string]bool{}}
		im.states[input.folder] = state
		im.folders = append(im.folders, state)
	}
	return state
}

// listStored must run before the folder's first piece is sent. A folder of which one file was named is not listed, as it may be any size.
func (im *importer) listStored(ctx context.Context, in *folderState) (err error) {
	if in.stored != nil {
		return nil
	}
	in.stored = map[string][]storedPiece{}
	if in.oneFile || im.Gate == nil {
		return nil
	}
	in.stored, err = im.piecesWhere(ctx, sourceStartsWith(in.source))
	if fault.Is(err, fault.Forbidden) && im.Prune {
		return fmt.Errorf("--prune needs the capability Read: %w", err)
	}
	return im.unlessNothingToRead(err)
}

// checkFolders runs once every file is stored.
func (im *importer) checkFolders(ctx context.Context) error {
	for _, in := range im.folders {
		if err := im.listStored(ctx, in); err != nil {
			return err
		}
		if err := im.unlessNothingToRead(im.followMoves(ctx, in)); err != nil {
			return err
		}
		if err := im.checkGone(ctx, in); err != nil {
			return err
		}
	}
	return nil
}

// checkGone reports the files that have pieces in the store and are no longer there. With Prune it removes those pieces.
func (im *importer) checkGone(ctx context.Context, in *folderState) error {
	gone := map[string][]storedPiece{}
	for source, pieces := range in.stored {
		if inside := in.insideOf(source); in.lacks(inside) {
			gone[inside] = pieces
		}
	}
	if im.Prune && !im.PruneAnyway {
		im.spareUnmounted(in, gone)
	}
	names := slices.Sorted(maps.Keys(gone))
	var ids []string
	for _, name := range names {
		ids = append(ids, idsOf(gone[name])...)
	}
	switch {
	case len(ids) == 0:
		return nil
	case !im.Prune:
		im.note(fmt.Sprintf("%s: gone or renamed, and still stored as %s, which --prune removes: %s",
			in.name, terminal.Count(int64(len(ids)), "chunk"), listFirstFew(names)))
		return nil
	}
	im.note(fmt.Sprintf("%s: pruned as gone or renamed: %s", in.name, listFirstFew(names)))
	return im.remove(ctx, ids)
}

// spareUnmounted takes out of gone what may only be on a disk that is not mounted. Such a disk leaves an empty folder, or one with a few stray files.
func (im *importer) spareUnmounted(in *folderState, gone map[string][]storedPiece) {
	const advice = "as when a disk is not mounted; if they are gone for good, add --yes"
	if in.members != nil {
		return
	}
	if len(gone) > 3*in.files {
		im.note(fmt.Sprintf("%s: nothing is pruned, since it lacks %d of its %d files, %s", in.name, len(gone), len(gone)+in.files, advice))
		clear(gone)
	}
	lost := map[string][]string{}
	for inside := range gone {
		above := path.Dir(inside)
		for above != "." && in.lacks(above) {
			above = path.Dir(above)
		}
		lost[above] = append(lost[above], inside)
	}
	for _, above := range slices.Sorted(maps.Keys(lost)) {
		entries, _ := os.ReadDir(filepath.Join(in.root, above)) // one that cannot be read is spared too
		if len(entries) > 0 || len(lost[above]) == 1 && above != "." {
			continue
		}
		im.note(fmt.Sprintf("%s: nothing in it is pruned, since it lacks all of its files, %s", filepath.Join(in.name, above), advice))
		for _, inside := range lost[above] {
			delete(gone, inside)
		}
	}
}
