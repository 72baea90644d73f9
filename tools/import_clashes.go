package tools

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

// Two files may well number their rows alike. So an import notes each row's file in its
// metadata, and keep_others stops the row of one file from replacing that of another.

type clash struct {
	Index        int    `json:"index"`
	ImportedFrom string `json:"imported_from,omitempty" doc:"the file of the record that has the id; shown to callers who may read"`
}

// findClashes returns the inputs that would replace a different record from another file.
// The notice is about those that will replace a different record from no known file.
func (r *request) findClashes(ctx context.Context, inputs []memory.Input) (clashes []clash, notice string, _ error) {
	// So much of a text, and its length, tell it from another. Whole texts could take a gigabyte.
	const glance = 4096
	places := map[string]int{}
	var ids []string
	for i, input := range inputs {
		if fromExport := input.History.Version > 0; input.ID != "" && !fromExport {
			ids, places[input.ID] = append(ids, input.ID), i
		}
	}
	if len(ids) == 0 {
		return nil, "", nil
	}
	found, _, err := r.gate.memory.Get(ctx, r.ref(), memory.Lookup{IDs: ids, MaxChars: glance})
	if errors.Is(err, memory.ErrNoCollection) {
		return nil, "", nil
	}
	for _, stored := range found {
		input := inputs[places[stored.ID]]
		was, wasFrom := withoutStamps(stored.Metadata)
		is, isFrom := withoutStamps(input.Metadata)
		sameText := stored.Text != "" && strings.HasPrefix(input.Text, stored.Text) && utf8.RuneCountInString(input.Text) == stored.TextLength
		switch {
		case wasFrom == isFrom, sameText && (wasFrom == "" || reflect.DeepEqual(was, is)):
		case wasFrom == "":
			notice = "rows have replaced records with their ids that were stored by other means or by an earlier release"
		case r.can(auth.Read):
			clashes = append(clashes, clash{places[stored.ID], wasFrom})
		default:
			clashes = append(clashes, clash{Index: places[stored.ID]})
		}
	}
	return clashes, notice, err
}

// withoutStamps returns what a file gave as metadata, and that file.
func withoutStamps(metadata json.RawMessage) (own map[string]any, importedFrom string) {
	own = map[string]any{}
	_ = json.Unmarshal(metadata, &own) // the store says what is wrong with it
	importedFrom, _ = own[recordjson.ImportedFromKey].(string)
	delete(own, recordjson.ImportedFromKey)
	delete(own, "project")
	return own, importedFrom
}
