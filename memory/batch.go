package memory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
)

// batchRecord is a record of a batch that has been checked, and has an id and clean metadata.
type batchRecord struct {
	Input
	// derivedID says that the caller gave no id.
	derivedID bool
	// once says that its id is to be marked as imported, and that it replaces no record.
	once bool
}

func (r *batchRecord) content() record.Content {
	return record.Content{
		ID: r.ID, Text: r.Text, Metadata: r.Metadata, OccurredAt: r.OccurredAt, Thread: r.Thread,
		Principal: r.Author.Principal, Client: r.Author.Client,
	}
}

// inRecord puts a record's place in its batch before an error that starts with the name of a field.
func inRecord(i int, err error) error {
	e := fault.From(err)
	return fault.New(e.Code, "records[%d].%s", i, e.Message)
}

// cleanBatch checks what can be checked without the collection.
func cleanBatch(inputs []Input) ([]batchRecord, error) {
	if len(inputs) == 0 {
		return nil, invalid("records is empty; give at least one")
	}
	if len(inputs) > maxBatch {
		return nil, fault.New(fault.TooLarge, "records has %d items; the limit of a batch is %d, so send them in several calls", len(inputs), maxBatch)
	}
	records := make([]batchRecord, len(inputs))
	firstWithID := make(map[string]int, len(records))
	for i := range records {
		r := &records[i]
		r.Input, r.derivedID = inputs[i], inputs[i].ID == ""
		if err := r.clean(); err != nil {
			return nil, inRecord(i, err)
		}
		if (len(r.Vector) == 0) != (len(records[0].Vector) == 0) {
			return nil, inRecord(i, invalid("vector: only some of the records have one; give every record a vector, or none"))
		}
		if r.History.isEarlierVersion() { // an id may have many
			continue
		}
		first, repeated := firstWithID[r.ID]
		if !repeated {
			firstWithID[r.ID] = i
		} else if r.TTL != records[first].TTL || r.contentID() != records[first].contentID() || !slices.Equal(r.Supersedes, records[first].Supersedes) {
			return nil, inRecord(i, invalid("id is also the id of records[%d], which differs; send one of them", first))
		}
	}
	return records, nil
}

// clean returns an error that starts with the name of the field.
func (r *Input) clean() (err error) {
	if r.Metadata, err = cleanMetadata("metadata", r.Metadata); err != nil {
		return err
	}
	if len(r.Vector) > maxDimension {
		return checkVector("vector", r.Vector, nil)
	}
	if len(r.Vector) == 0 && strings.TrimSpace(r.Text) == "" {
		return invalid("text is empty; a record needs a text or a vector")
	}
	err = cmp.Or(checkText("text", r.Text, maxText), checkText("id", r.ID, maxID), checkTTL("ttl_seconds", r.TTL), checkVersion("if_version", r.IfVersion),
		checkOccurredAt(r.OccurredAt), checkText("thread", r.Thread, maxID), checkSupersedes(r.Supersedes), r.Author.check(), r.History.check())
	if err == nil && r.ID == "" {
		r.ID = r.contentID()
	}
	return err
}
