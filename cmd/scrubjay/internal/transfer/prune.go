package transfer

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// prune removes the pieces that the finished files no longer have. All of their rows have been sent.
func (im *importer) prune(ctx context.Context) error {
	files := im.finished
	if im.finished = nil; len(files) == 0 || im.Gate == nil {
		return nil
	}
	at := place{cmp.Or(im.Collection, defaultCollection), im.Tenant}
	stale, err := im.stale(ctx, at, files)
	switch {
	case fault.Is(err, fault.NotFound):
		return nil
	case fault.Is(err, fault.Forbidden):
		im.note("the old chunks of changed files stay, since finding them needs the capability Read")
		return nil
	case err != nil:
		return at.in(err)
	case im.Preview != nil:
		im.done.Removed += int64(len(stale))
		return nil
	}
	for ids := range slices.Chunk(stale, batchRecords) {
		var result struct{ Deleted int64 }
		err := im.Gate.call(ctx, "memory_delete", struct {
			place
			IDs []string `json:"ids"`
		}{at, ids}, &result)
		if im.done.Removed += result.Deleted; err != nil {
			return at.in(err)
		}
	}
	return nil
}

// stale knows a file's piece by its id as well as its metadata, so a record that only cites the file is safe.
func (im *importer) stale(ctx context.Context, at place, files []*file) (ids []string, err error) {
	var sources []string
	byPrefix, kept := map[string]*file{}, map[*file]bool{}
	for _, f := range files {
		sources = append(sources, f.source)
		byPrefix[formats.PiecePrefix(f.source)] = f
	}
	filter := map[string]map[string][]string{formats.SourceKey: {"$in": sources}}
	err = im.Gate.eachPage(ctx, listing{place: at, Filter: filter}, func(records []formats.Record) error {
		for _, r := range records {
			f := byPrefix[r.ID[:strings.IndexByte(r.ID, '-')+1]]
			if f == nil {
				continue
			}
			switch _, present := f.pieces[keyOf(r.ID)]; {
			case present || kept[f]:
			case f.flawed:
				kept[f] = true
				f.Note("its old chunks stay until all of it can be imported")
			default:
				ids = append(ids, r.ID)
			}
		}
		return nil
	})
	for _, f := range files {
		f.pieces = nil // the file outlives them, as the origin of its rows
	}
	return ids, err
}
