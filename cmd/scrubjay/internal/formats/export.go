package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// Version is that of the format that export writes. Every line has it under
// versionKey, so that the lines that a filter leaves are still an export.
const Version = 1

const versionKey = "scrubjay"

// Line is a line of an export. It is a stored format.
type Line struct {
	// Record is nil only on the one line of an empty collection.
	*Record
	Collection string `json:"collection"`
	// Settings are on the first line of a collection.
	Settings *Settings `json:"settings,omitempty"`
	Format   int       `json:"scrubjay"`
}

// Settings describe a collection, under the names of collection_describe.
type Settings struct {
	Description string `json:"description,omitempty"`
	Dimension   int    `json:"dimension"`
	Metric      string `json:"metric"`
	Embedder    string `json:"embedder"`
	Model       string `json:"model,omitempty"`
	Index       string `json:"index"`
	Encrypted   bool   `json:"encrypted,omitempty"`
}

// exported reads a line of an export. No field is mapped, so that each comes back as it was.
func (r *reader) exported(value []byte, fields object, row Row) error {
	if version := integer(fields.take(isCount, versionKey).value); version > Version {
		return fmt.Errorf("line %d is in version %d of the export format, and this scrubjay reads up to version %d; upgrade it", row.Line, version, Version)
	}
	var line Line
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&line)
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		row.Err = fmt.Errorf("%s has the wrong type for an export", nearest.Quote(mistyped.Field))
	} else if err != nil {
		row.Err = errors.New(`it has a key or a time that an export does not; move other keys into "metadata", and write times as 2026-01-31T09:00:00Z`)
	} else if line.Record == nil && line.Settings == nil {
		row.Err = errors.New("it has neither a record nor settings")
	} else {
		row.Record, row.Collection, row.Settings = line.Record, line.Collection, line.Settings
	}
	if row.Record != nil && row.Record.ID != "" {
		row.Record.ID = r.Fields.IDPrefix + row.Record.ID
	}
	if row.Record != nil && r.DropVectors {
		row.Record.Vector = nil
	}
	return r.sink.Row(row)
}
