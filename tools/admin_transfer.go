package tools

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/noticetext"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

// These move records whole. They are not tools, so that no model sets a record's times or fills its context with a page.
func init() {
	declareOperation(declaration[importArgs, importResult]{
		name: "records_import", title: "Import records",
		description: "Store a batch of records with their versions and times, all or none. A record with an existing id replaces it, " +
			"and one with no id gets one from its content. A version counts only for a record that is new here. " +
			"One with replaced_at or deleted_at goes to the history. Keeping an author needs ManageBackups.",
		needs: auth.Write, scope: scopeCollection, effect: destroys, idempotent: true, run: importRecords,
	})
	declareOperation(declaration[exportArgs, exportResult]{
		name: "records_export", title: "Export records",
		description: "Read a page of whole records, oldest first, the superseded ones too.",
		needs:       auth.Read, scope: scopeCollection, effect: reads, run: exportRecords,
	})
}

type importArgs struct {
	Records    []importedRecord `json:"records" required:"true" max:"1000"`
	Once       bool             `json:"once" doc:"Replace no record, and bring back none that a call with once stored and that was deleted since"`
	KeepOthers bool             `json:"keep_others" doc:"Leave out a record whose id is that of a different one with another metadata.imported_from"`
	inCollection
}

type importedRecord struct {
	recordjson.Exported
	VectorBase64 string `json:"vector_base64" max:"49152" doc:"vector as little-endian float32"`
}

type importResult struct {
	Created   int     `json:"created"`
	Updated   int     `json:"updated"`
	Unchanged int     `json:"unchanged"`
	Deleted   int     `json:"deleted,omitempty" doc:"with once, the records that stay deleted"`
	Clashes   []clash `json:"clashes,omitempty" doc:"with keep_others, the records that were left out"`
	Unlinked  []int   `json:"unlinked,omitempty" doc:"the places of records that supersede an id with no record yet; send them again once it has one"`
	Notice    string  `json:"notice,omitempty"`
}

func importRecords(ctx context.Context, r *request, args *importArgs) (importResult, error) {
	inputs := make([]memory.Input, len(args.Records))
	var authorNotice string
	for i, given := range args.Records {
		vector, failure := (&vectorArgs{given.Vector, given.VectorBase64}).values()
		if failure != nil {
			return importResult{}, fault.New(failure.Code, "records[%d].%s", i, failure.Message)
		}
		given.Vector = vector
		inputs[i] = fromJSON(given.Record)
		inputs[i].History.Links = (*memory.Links)(given.Links)
		fromExport := given.Version > 0
		if !fromExport {
			inputs[i].Metadata = r.withProject(given.Metadata)
		}
		if !fromExport || !r.can(auth.ManageBackups) { // or else any writer could sign with another's name
			inputs[i].Author = r.author()
		}
		if fromExport && given.Author.Principal != "" && inputs[i].Author != memory.Author(given.Author) {
			authorNotice = "you are now the author of these records, since keeping their own authors needs the capability ManageBackups"
		}
	}
	aboutSecrets := r.screenSecrets(inputs)
	result, err := r.storeImported(ctx, inputs, args)
	result.Notice = noticetext.Join(result.Notice, authorNotice, aboutSecrets)
	return result, err
}

func (r *request) storeImported(ctx context.Context, inputs []memory.Input, args *importArgs) (result importResult, err error) {
	if args.KeepOthers {
		result.Clashes, result.Notice, err = r.findClashes(ctx, inputs)
		if err != nil {
			return importResult{}, err
		}
	}
	batch := memory.Batch{Once: args.Once}
	var places []int
	for i, input := range inputs {
		if !slices.ContainsFunc(result.Clashes, func(c clash) bool { return c.Index == i }) {
			batch.Records, places = append(batch.Records, input), append(places, i)
		}
	}
	if len(batch.Records) == 0 && len(inputs) > 0 {
		return result, nil
	}
	outcomes, notice, err := r.store(ctx, batch)
	counts := map[string]int{}
	for i, outcome := range outcomes {
		counts[outcome.Status]++
		if outcome.Status == "created" && outcome.Version > 1 && batch.Records[i].History.Version == 0 {
			notice = revivedNotice
		}
		if outcome.Unlinked {
			result.Unlinked = append(result.Unlinked, places[i])
		}
	}
	result.Created, result.Updated, result.Unchanged, result.Deleted = counts["created"], counts["updated"], counts["unchanged"], counts["deleted"]
	result.Notice = noticetext.Join(notice, result.Notice)
	return result, err
}

// revivedNotice is possible because a record that is created under the id of a deleted one continues its versions.
const revivedNotice = "records that had been deleted here are back, since the file has them; to keep one out, delete it from the file"

type exportArgs struct {
	Filter        json.RawMessage `json:"filter" max:"1048576" doc:"As in memory_query"`
	Cursor        string          `json:"cursor" max:"512" doc:"next_cursor of the page before"`
	IncludeVector bool            `json:"include_vector"`
	History       bool            `json:"history" doc:"Read the earlier versions and deleted records in place of the live ones"`
	inCollection
}

// listing returns what a cursor is tied to. A place in the history means nothing among the live records.
func (a *exportArgs) listing() json.RawMessage {
	if !a.History {
		return a.Filter
	}
	tied, _ := json.Marshal(map[string]string{"filter": string(sortedKeys(a.Filter)), "listing": "history"}) // strings always encode
	return tied
}

type exportResult struct {
	Records    []recordjson.Exported `json:"records"`
	NextCursor string                `json:"next_cursor,omitempty" doc:"absent on the last page"`
}

const (
	exportRecordsMost = 500
	// exportRoom bounds a page, in characters of text and bytes of the rest.
	exportRoom = 2 << 20
	// exportGlance is the length of text up to which a page is read only once.
	exportGlance = 4096
)

func exportRecords(ctx context.Context, r *request, args *exportArgs) (result exportResult, err error) {
	place, err := r.resume(args.listing(), args.Cursor)
	if err != nil {
		return result, err
	}
	after, _ := binary.Varint(place)
	records, more, err := r.wholePage(ctx, memory.Page{
		Filter: args.Filter, Before: after, OldestFirst: true, IncludeVector: args.IncludeVector,
		Selection: memory.Selection{IncludeSuperseded: true}, History: args.History,
	})
	result.Records = make([]recordjson.Exported, len(records))
	for i, m := range records {
		result.Records[i] = recordjson.Exported{Record: toJSON(m), Links: (*recordjson.Links)(m.Links)}
	}
	if more && len(records) > 0 {
		result.NextCursor = r.cursor(args.listing(), binary.AppendVarint(nil, records[len(records)-1].Position))
	}
	return result, err
}

// wholePage returns as many uncut records as fit exportRoom. It glances at them
// first, since a full page of the longest texts would take half a gigabyte.
func (r *request) wholePage(ctx context.Context, page memory.Page) ([]memory.Record, bool, error) {
	page.Limit, page.MaxChars = exportRecordsMost, exportGlance
	records, more, err := r.gate.memory.List(ctx, r.ref(), page)
	if err != nil {
		return nil, false, err
	}
	fitting := 0
	for room := exportRoom; fitting < len(records) && room > 0; fitting++ {
		room -= records[fitting].TextLength + len(records[fitting].Metadata) + 4*len(records[fitting].Vector)
	}
	if !slices.ContainsFunc(records[:fitting], func(m memory.Record) bool { return m.TextLength > exportGlance }) {
		return records[:fitting], more || fitting < len(records), nil
	}
	page.Limit, page.MaxChars = fitting, 0
	return r.gate.memory.List(ctx, r.ref(), page)
}
