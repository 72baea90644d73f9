package formats

import (
	"bytes"
	"slices"
)

// engram's export has three lists that each number their items from 1: observations, which are its
// memories, the user's prompts, and sessions, of which some have a summary.

func isEngram(fields object) bool {
	return fields.has("exported_at") && fields.find(isList, "observations", "prompts") >= 0 && fields.find(isList, "sessions") >= 0
}

func (r *reader) engram(value []byte, fields object, line int) error {
	items := func(name string) (list []object, at int) {
		found := fields.get(isList, name)
		for _, item := range listItems(found.value) {
			fields, _ := parseObject(item.value)
			list = append(list, fields)
		}
		return list, line + bytes.Count(value[:found.offset], []byte("\n"))
	}
	sessions, _ := items("sessions")
	projects := map[string]member{}
	for _, session := range sessions {
		projects[session.getText("id")] = session.get(isString, "project")
	}
	for _, kind := range []struct{ list, idPrefix string }{{"observations", ""}, {"prompts", "prompt-"}, {"sessions", "session-"}} {
		list, at := items(kind.list)
		for i, item := range list {
			row, session := Row{Line: at, Item: i + 1}, item.getText("session_id")
			if kind.list == "sessions" {
				if item.getText("summary") == "" {
					continue
				}
				session = item.getText("id")
				summary := item.take(nil, "summary")
				item = append(item, member{name: "text", value: summary.value}, member{name: "occurred_at", value: item.get(nil, "ended_at", "started_at").value})
			}
			if project := projects[session]; project.value != nil && !item.has("project") {
				item = append(slices.DeleteFunc(item, func(m member) bool { return m.name == "project" }), project)
			}
			r.fill(&row, item)
			if row.Record != nil {
				r.nameEngramRecord(&row, kind.idPrefix, session)
			}
			if err := r.sink.Row(row); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) nameEngramRecord(row *Row, idPrefix, session string) {
	record := row.Record
	if session != "" && len(session) < maxID/2 {
		record.Thread = "engram:" + session
	}
	if idPrefix != "" && record.ID != "" {
		former := *record
		row.Former = &former
		record.ID = r.Fields.IDPrefix + idPrefix + record.ID[len(r.Fields.IDPrefix):]
	}
}
