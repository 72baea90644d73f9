package audit

import (
	"context"
	"fmt"
	"slices"
)

// Selection chooses entries for Tail.
type Selection struct {
	// Limit is the most entries to return; 0 is all.
	Limit int
	// After leaves out the entries up to this Seq.
	After int64
	// Match, if set, leaves out the entries for which it is false.
	Match func(Entry) bool
}

// Tail returns the last selected entries of a data directory's log, oldest
// first. It passes over damaged lines and checks no hash: that is Verify's work.
func Tail(dir string, sel Selection) ([]Entry, error) {
	return tail(context.Background(), folder(folderOf(dir)), sel)
}

// Tail is the function of that name for this log, wherever it is kept.
func (l *Log) Tail(ctx context.Context, sel Selection) ([]Entry, error) {
	if l == nil {
		return nil, nil
	}
	return tail(ctx, l.stored(), sel)
}

func tail(ctx context.Context, from scanner, sel Selection) (entries []Entry, err error) {
	err = from.scanBack(ctx, sieve{}, func(l line) bool {
		if l.Seq > sel.After && l.Marker == "" && (sel.Match == nil || sel.Match(l.Entry)) {
			entries = append(entries, l.Entry)
		}
		return l.Seq > sel.After && (sel.Limit == 0 || len(entries) < sel.Limit)
	})
	if err != nil {
		return nil, fmt.Errorf("read the audit log: %w", err)
	}
	slices.Reverse(entries)
	return entries, nil
}
