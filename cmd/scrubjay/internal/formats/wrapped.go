package formats

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

var objectsStart = regexp.MustCompile(`^\[\s*\{`)

// listNames are those under which stores return their records, even when the list is empty.
var listNames = []string{"records", "results", "memories", "points", "vectors", "matches", "entities"}

var stringsStart = regexp.MustCompile(`^\[\s*"`)

// textListNames are those under which a list of strings is a list of records, and not of tags or the like.
var textListNames = []string{"notes", "memories", "facts", "records", "results", "texts"}

// withoutStatus leaves out the "message" that an API puts beside its list of records, as in "2 memories found".
func (r *reader) withoutStatus(fields object) object {
	hasRecords := slices.ContainsFunc(fields, func(m member) bool {
		// A chat message may have "entities" of its own: its links and mentions.
		return isList(m.value) && m.name != "entities" && slices.Contains(listNames, m.name)
	})
	if !hasRecords || len(r.Fields.Text) > 0 {
		return fields
	}
	return slices.DeleteFunc(slices.Clone(fields), func(m member) bool { return m.name == "message" })
}

// unwrap reads the records inside an object that is not one itself, as the APIs of other stores return them.
func (r *reader) unwrap(value []byte, fields object, line int) (unwrapped bool, err error) {
	if fields.find(isList, "ids") >= 0 && fields.find(isList, "documents", "embeddings") >= 0 {
		return true, r.columns(fields, line)
	}
	if isEngram(fields) && len(r.Fields.Text) == 0 {
		return true, r.engram(value, fields, line)
	}
	hasMemories := fields.find(isList, "memories") >= 0
	isRecords := func(m member) bool {
		if hasMemories && m.name != "memories" && r.isBookkeeping(m.value) {
			return false
		}
		return objectsStart.Match(m.value) || string(m.value) == "[]" && slices.Contains(listNames, m.name) ||
			stringsStart.Match(m.value) && slices.Contains(textListNames, m.name) ||
			isObject(m.value) && (m.name == "result" || m.name == "vectors")
	}
	if !slices.ContainsFunc(fields, isRecords) || r.isRecord(r.withoutStatus(fields)) {
		return false, nil
	}
	if r.isRecord(fields) { // by its message, which the first release stored in place of the records
		if former, _ := r.newMapping(fields).plainRecord(); former != nil {
			err = r.sink.Row(Row{Line: line, Former: former})
		}
	}
	if err != nil {
		return true, err
	}
	var skipped object
	for _, m := range fields {
		s, found := scanOf(value, line, m), isRecords(m)
		inner, _ := parseObject(m.value)
		switch {
		case !found:
		case isList(m.value):
			err = r.list(s)
		case m.name == "result": // Qdrant
			found, err = r.unwrap(m.value, inner, s.line)
		default: // Pinecone's fetch, by id
			for i := 0; i < len(inner) && err == nil; i++ {
				err = r.value(inner[i].value, Row{Line: s.line, Item: i + 1})
			}
		}
		if err != nil {
			return true, err
		}
		unwrapped = unwrapped || found
		if !found && !isNull(m.value) {
			skipped = append(skipped, m)
		}
	}
	if unwrapped && len(skipped) > 0 {
		r.note("read the records inside an object, and passed over its other keys: %s", skipped.names())
	}
	return unwrapped, nil
}

// isBookkeeping reports whether a list holds objects with no text and no vector, such as the apps and the log of an OpenMemory export.
func (r *reader) isBookkeeping(list []byte) bool {
	if !objectsStart.Match(list) {
		return false
	}
	return !slices.ContainsFunc(listItems(list), func(item member) bool {
		fields, _ := parseObject(item.value)
		fields.take(nil, idNames...)
		return r.isRecord(fields) || isGraph(fields) || isMem0Relation(fields)
	})
}

// isRecord reports whether an object has an id, a text or a vector of its own.
func (r *reader) isRecord(fields object) bool {
	hasText := slices.ContainsFunc(r.newMapping(fields).takeText(), func(m member) bool { return m.value != nil })
	return hasText || fields.find(isScalar, idNames...) >= 0 || fields.find(isNumbers, vectorNames...) >= 0
}

// columns reads what Chroma's get returns: a list for each part of a record.
func (r *reader) columns(fields object, line int) error {
	if fields.find(isString, "embeddings") >= 0 && !r.DropVectors { // what json.dump's default=str makes of a NumPy array
		r.note(`"embeddings" is one string and not a list, so the vectors are left out; to keep them, save the array with .tolist()`)
	}
	var rows []object
	for _, name := range []string{"id", "document", "metadata", "embedding", "uri"} {
		var column []json.RawMessage
		if json.Unmarshal(fields.take(isList, name+"s").value, &column) != nil {
			continue
		}
		if name == "id" {
			rows = make([]object, len(column))
		} else if len(column) != len(rows) {
			return r.sink.Row(Row{Line: line, Err: fmt.Errorf(`%s has %d items, and "ids" has %d`, nearest.Quote(name+"s"), len(column), len(rows))})
		}
		for i, value := range column {
			rows[i] = append(rows[i], member{name: name, value: value})
		}
	}
	for i, fields := range rows {
		row := Row{Line: line, Item: i + 1}
		r.fill(&row, fields)
		if err := r.sink.Row(row); err != nil {
			return err
		}
	}
	return nil
}
