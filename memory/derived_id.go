package memory

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// A record that is given no id gets one from its content, so storing the same again changes nothing.
// If that id's record has been corrected since, it must not be overwritten. Then ID-2, ID-3 and so on are tried.

func (r *Input) contentID() string {
	return recordjson.Record{Text: r.Text, Metadata: r.Metadata, Vector: r.Vector, Thread: r.Thread, OccurredAt: r.OccurredAt}.ContentID()
}

// maxSuffixTried bounds how far a write looks past a free id for a copy of its content.
const maxSuffixTried = 32

var suffixedID = regexp.MustCompile(`^[0-9a-f]{24}-(\d{1,9})$`)

// suffixOf returns the n of an id that has the form of a derived ID-n, or 0.
func suffixOf(id string) int64 {
	match := suffixedID.FindStringSubmatch(id)
	if match == nil {
		return 0
	}
	n, _ := strconv.ParseInt(match[1], 10, 64) // nine digits fit
	return min(n, maxSuffixTried)
}

func withSuffix(id string, n int64) string {
	if n == 1 {
		return id
	}
	return id + "-" + strconv.FormatInt(n, 10)
}

// resolveDerivedID returns the record that holds r's content already, or else the first free id and a nil row.
// A free id does not end the search, since a copy under a later suffix may have outlived the record before it.
//
// A current copy is preferred to a superseded one. And a fact that comes back, superseding the
// one that had replaced it, is a new record, so that each stays the fact of its own time.
func (w *writer) resolveDerivedID(ctx context.Context, r *batchRecord, targets rows.SeqList) (string, *rows.Record, error) {
	var (
		freeID, supersededID string
		superseded           *rows.Record
	)
	for n := int64(1); freeID == "" || n <= w.Row.MaxSuffix; n++ {
		id := withSuffix(r.ID, n)
		row, err := w.lookUp(ctx, id)
		switch {
		case err != nil:
			return "", nil, err
		case row == nil:
			freeID = cmp.Or(freeID, id)
		case !w.sameContent(row, r.content(), r.Vector) || slices.Contains(targets, row.FirstSeq):
		case len(row.Newer) == 0:
			return id, row, nil
		case slices.Equal(union(row.Older, targets), row.Older): // the write asks for nothing that this copy lacks
			supersededID, superseded = id, row
		}
	}
	if superseded != nil {
		return supersededID, superseded, nil
	}
	return freeID, nil, nil
}
