package transfer

import (
	"context"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// An earlier import may have stored a row under another id: earlier releases read some rows in another way, and --redact
// changes their content. Or the row may since have been marked as deleted. Such a record goes, unless someone has changed it.

// former is the record that an earlier import made of a row.
type former struct {
	id, text string
	// derived says that the id is a digest of the content, so that any later version is someone's correction.
	derived bool
	// in is the row's file. If any of that is refused, the record stays.
	in *file
}

func (f *file) addFormer(t *target, r *formats.Record) {
	if t.existing.Count == 0 || t.collectionRef != f.piecesRef() {
		return
	}
	if r.ID != "" {
		f.formers = append(f.formers, former{r.ID, r.Text, false, f})
		return
	}
	stamped := *r
	stamped.Metadata = recordjson.WithProject(r.Metadata, f.Project)
	for _, id := range slices.Compact([]string{r.ContentID(), stamped.ContentID()}) {
		f.formers = append(f.formers, former{id, r.Text, true, f})
	}
}

// removeFormers runs once the rows that replace them are stored.
func (im *importer) removeFormers(ctx context.Context) error {
	if len(im.formers) == 0 {
		return nil
	}
	waiting, t := map[string]former{}, im.targets[im.piecesRef().Collection]
	for _, f := range im.formers {
		if _, inUse := t.seen[keyOf(f.id)]; !inUse && !f.in.hasBadRows {
			waiting[f.id] = f
		}
	}
	im.formers = nil
	var ids []string
	for asked := -1; len(waiting) > 0 && len(waiting) != asked; { // a reply has room for only so many records
		asked = len(waiting)
		found, err := im.takeStored(ctx, waiting)
		if err != nil {
			return im.unlessNothingToRead(err)
		}
		ids = append(ids, found...)
	}
	return im.remove(ctx, ids)
}

// takeStored looks up some of the records and takes them out of waiting. It returns the ids of those that are stored unchanged.
func (im *importer) takeStored(ctx context.Context, waiting map[string]former) (ids []string, _ error) {
	lookup := struct {
		collectionRef
		IDs []string `json:"ids"`
	}{collectionRef: im.piecesRef()}
	for id := range waiting {
		if len(lookup.IDs) < batchRecords {
			lookup.IDs = append(lookup.IDs, id)
		}
	}
	var reply struct {
		Records []recordjson.Excerpt
		Missing []string
	}
	err := im.Gate.call(ctx, "memory_get", lookup, &reply)
	for _, r := range reply.Records {
		was := waiting[r.ID]
		sameText := r.Text != "" && (r.Text == was.text || r.Truncated && strings.HasPrefix(was.text, r.Text))
		if sameText && (r.Version == 1 || !was.derived) {
			ids = append(ids, r.ID)
		}
		delete(waiting, r.ID)
	}
	for _, id := range reply.Missing {
		delete(waiting, id)
	}
	return ids, err
}
