package transfer

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// Export says what to write out.
type Export struct {
	Gate Gate
	// Collection is empty for all that the caller may read.
	Collection, Tenant string
	Filter             json.RawMessage
	// AllVectors includes those that the server's embedder made, which an import makes again.
	AllVectors bool
	// NoHistory leaves out the earlier versions and the deleted records.
	NoHistory bool
	// Begin is told how many records there are, or 0, and Advance how many more are written.
	Begin, Advance func(records int64)
}

// Exported is what an export wrote.
type Exported struct {
	Records, Collections int64
	// Earlier counts the earlier versions, and Deleted the deleted records. Records counts neither.
	Earlier, Deleted int64
	// Encrypted says that some of it is encrypted in the store.
	Encrypted bool
}

// To writes the export, in whole lines. It is no snapshot: a record that is written meanwhile may be in it or not.
func (e Export) To(ctx context.Context, w io.Writer) (Exported, error) {
	return e.run(ctx, func(lines []formats.Line) error {
		var page bytes.Buffer
		for _, line := range lines {
			if err := plainjson.NewEncoder(&page).Encode(line); err != nil {
				return err
			}
		}
		_, err := page.WriteTo(w)
		return err
	})
}

// run gives the export to write, a page at a time.
func (e Export) run(ctx context.Context, write func([]formats.Line) error) (done Exported, err error) {
	collections, err := e.collections(ctx)
	if err != nil {
		return done, err
	}
	var total int64
	for _, c := range collections {
		if len(e.Filter) == 0 {
			total += c.Count
		}
		if len(e.Filter) == 0 && !e.NoHistory {
			total += c.HistoryCount
		}
	}
	e.Begin(total)
	for _, c := range collections {
		if err := e.write(ctx, c, write, &done); err != nil {
			return done, collectionRef{Collection: c.Name}.annotate(err)
		}
	}
	return done, nil
}

func (e Export) collections(ctx context.Context) (all []collection, err error) {
	if e.Collection != "" {
		var one collection
		if err := e.Gate.call(ctx, "collection_describe", collectionRef{e.Collection, e.Tenant}, &one); err != nil || one.CreatedAt.IsZero() {
			return nil, err
		}
		return []collection{one}, nil
	}
	for l := (listing{collectionRef: collectionRef{Tenant: e.Tenant}}); ; {
		var page struct {
			Collections []collection
			NextCursor  string `json:"next_cursor"`
		}
		if err := e.Gate.call(ctx, "collection_list", l, &page); err != nil {
			return nil, err
		}
		all = append(all, page.Collections...)
		l.Cursor = page.NextCursor
		if l.Cursor == "" {
			return all, nil
		}
	}
}

// write writes one collection: its live records, and then its history, which an import needs in that order.
func (e Export) write(ctx context.Context, c collection, write func([]formats.Line) error, done *Exported) error {
	l := listing{collectionRef: collectionRef{c.Name, e.Tenant}, IncludeVector: e.AllVectors || c.Embedder == noEmbedder}
	if len(e.Filter) > 0 {
		l.Filter = e.Filter
	}
	settings := &c.Settings // until a line has them
	writePage := func(records []formats.Record) error {
		lines := make([]formats.Line, len(records))
		for i := range records {
			lines[i] = formats.LineOf(c.Name, &records[i])
			lines[i].Settings, settings = settings, nil
			done.count(&records[i])
		}
		e.Advance(int64(len(records)))
		return write(lines)
	}
	if err := e.Gate.eachPage(ctx, l, writePage); err != nil {
		return err
	}
	if !e.NoHistory && c.DaysOfHistory() > 0 {
		l.History = true
		if err := e.Gate.eachPage(ctx, l, writePage); err != nil {
			return err
		}
	}
	isEmpty := settings != nil
	if isEmpty && l.Filter != nil {
		return nil
	}
	done.Collections++
	done.Encrypted = done.Encrypted || c.Encrypted
	if isEmpty {
		return write([]formats.Line{{Collection: c.Name, Settings: settings, Format: formats.Version}})
	}
	return nil
}

func (e *Exported) count(r *formats.Record) {
	switch {
	case !r.DeletedAt.IsZero():
		e.Deleted++
	case !r.ReplacedAt.IsZero():
		e.Earlier++
	default:
		e.Records++
	}
}
