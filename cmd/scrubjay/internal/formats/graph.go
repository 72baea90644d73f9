package formats

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
)

// This file reads the knowledge graph of MCP's reference memory server. Each
// observation and each relation becomes a sentence that names its subject, so
// that it is found by itself and makes sense by itself.

func isGraph(fields object) bool {
	kind := fields.getText("type")
	return fields.find(isScalar, textNames...) < 0 && (kind == "entity" || kind == "relation" || fields.has("entityType", "relationType"))
}

func (r *reader) graph(fields object, row Row) error {
	fields.take(isString, "type")
	if fields.has("relationType", "from", "to") {
		return r.relation(fields, row)
	}
	return r.entity(fields, row)
}

// takeName takes a string, or gives "".
func (o *object) takeName(name string) string {
	text, _ := o.take(isScalar, name).text()
	return strings.TrimSpace(text)
}

func (r *reader) entity(fields object, row Row) error {
	name, kind := fields.takeName("name"), fields.takeName("entityType")
	var observations []string
	if list := fields.take(nil, "observations").value; name == "" || list != nil && json.Unmarshal(list, &observations) != nil {
		row.Err = errors.New(`an entity needs a "name", and its "observations" must be a list of strings`)
		return r.sink.Row(row)
	}
	var metadata object
	metadata.set("kind", "observation")
	metadata.set("entity", name)
	subject := name
	if kind != "" {
		subject += " (" + kind + ")"
		metadata.set("entity_type", kind)
	}
	metadata = append(metadata, fields...)
	observations = slices.DeleteFunc(observations, func(text string) bool { return strings.TrimSpace(text) == "" })
	if len(observations) == 0 {
		metadata[0].value = encode("entity")
		return r.fact(row, subject, metadata)
	}
	for _, observation := range observations {
		if err := r.fact(row, subject+": "+strings.TrimSpace(observation), metadata); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) relation(fields object, row Row) error {
	from, to, kind := fields.takeName("from"), fields.takeName("to"), fields.takeName("relationType")
	if from == "" || to == "" || kind == "" {
		row.Err = errors.New(`a relation needs "from", "to" and "relationType"`)
		return r.sink.Row(row)
	}
	var metadata object
	metadata.set("kind", "relation")
	metadata.set("entity", []string{from, to}) // so that one filter finds all about an entity
	metadata.set("from", from)
	metadata.set("to", to)
	metadata.set("relation_type", kind)
	return r.fact(row, from+" "+strings.ReplaceAll(kind, "_", " ")+" "+to, append(metadata, fields...))
}

// fact gives the sink a piece of a graph, with the time that some servers note on it.
func (r *reader) fact(row Row, text string, metadata object) error {
	var times Record
	times.OccurredAt, _ = r.occurred(metadata, time.UTC)
	return r.piece(row, times, text, metadata)
}

// isGraphMarker recognises the line with which mcp-knowledge-graph marks a file as its own.
func isGraphMarker(fields object) bool {
	return fields.getText("type") == "_aim" && len(fields) == 2 && fields.has("source")
}

func isMem0Relation(fields object) bool {
	return fields.has("source") && fields.has("relationship") && fields.has("target", "destination")
}

// mem0Relation reads an edge of mem0's graph, which is a relation under other names.
func (r *reader) mem0Relation(fields object, row Row) error {
	var renamed object
	renamed.set("from", fields.takeName("source"))
	renamed.set("relationType", fields.takeName("relationship"))
	target := fields.takeName("target")
	if target == "" {
		target = fields.takeName("destination")
	}
	renamed.set("to", target)
	return r.relation(append(renamed, fields...), row)
}
