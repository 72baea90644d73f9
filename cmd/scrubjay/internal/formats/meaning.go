package formats

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// This file reads what a row means beyond its text and id: what it is about, when it happened, and whether it is still in force.
// The fields that say so stay in the metadata.

var (
	titleNames       = []string{"title", "name", "subject"}
	descriptionNames = []string{"description", "summary", "details"}
	// remarkNames hold a row's text in some files, and in others only a remark on its title.
	remarkNames = []string{"note", "notes"}
	// occurredNames are in order of how surely they say when something happened.
	occurredNames = []string{
		"occurred_at", "timestamp", "date", "datetime", "created_at", "created", "create_time", "created_time",
		"creation_date", "date_created", "created_on", "time", "ts",
	}
	deletedNames = []string{"deleted_at", "deleted", "is_deleted"}
)

// fullText puts a row's title and description before its text, where that is missing or is only a remark.
// It returns the names of the fields that then make the text.
func (m *mapping) fullText(record *Record) (parts []string) {
	// A table's rows are read alike, whichever of their cells are empty. Almost any JSON
	// object has a name, so there it takes a title and a description to make a memory.
	fields, textName, describesItself := m.own, m.textName, m.own.has("title") && m.own.has(descriptionNames...)
	if m.tabular {
		fields, textName, describesItself = m.header, cmp.Or(m.header.get(nil, textNames...).name, m.textName), true
	}
	isRemark := slices.ContainsFunc(remarkNames, func(name string) bool { return sameName(name, textName) })
	if len(m.Fields.Text) > 0 || !isRemark && (textName != "" || !describesItself) {
		return nil
	}
	var lines []string
	for _, kind := range [][]string{titleNames, descriptionNames} {
		if name := fields.get(isScalar, kind...).name; name != "" {
			lines, parts = append(lines, m.own.getText(name)), append(parts, name)
		}
	}
	if len(parts) == 0 {
		return nil
	}
	record.Text = strings.Join(slices.DeleteFunc(append(lines, record.Text), func(line string) bool { return line == "" }), "\n")
	if isRemark {
		parts = append(parts, textName)
	}
	return parts
}

// occurred returns the first of the fields' times that can be read, and its field's name.
func (r *reader) occurred(fields object, zone *time.Location) (time.Time, string) {
	if r.Fields.CreatedAt == None {
		return time.Time{}, ""
	}
	var unclear string
	for _, name := range occurredNames {
		found := fields.get(isScalar, name)
		text, _ := found.text() // what is no text is no time
		if at, ok := parseTimeIn(text, zone); ok {
			return at, found.name
		}
		if unclear == "" && strings.Count(text, "/")+strings.Count(text, ".")+strings.Count(text, "-") >= 2 {
			unclear = found.name
		}
	}
	if unclear != "" {
		r.noteUnclearTime(unclear)
	}
	return time.Time{}, ""
}

func (r *reader) noteUnclearTime(name string) {
	r.note("%s is kept as metadata where it is not a time that can be read beyond doubt; to set the record's time, %s", nearest.Quote(name), timeAdvice)
}

// context sets a row's time and thread. It returns the name of a field other than created_at that gave the time.
func (m *mapping) context(record *Record) (timeName string) {
	if thread := m.own.get(isString, "thread"); len(thread.value) < maxID {
		record.Thread, _ = thread.text() // one that is no text stays metadata
	}
	fields := slices.Concat(m.own, m.nested)
	if record.Version > 0 { // a result of memory_list has no occurred_at where created_at counts
		fields = object{m.own.get(nil, "occurred_at")}
	}
	if m.Fields.CreatedAt == "" || record.CreatedAt.IsZero() {
		record.OccurredAt, timeName = m.occurred(fields, time.UTC)
	}
	if record.Version == 0 && !sameName(timeName, "occurred_at") && m.hasCreatedAt {
		record.OccurredAt, timeName = record.CreatedAt, ""
	}
	// mem0 hides a memory after this day. Elsewhere the name may well be that of a contract's end.
	if day, _ := m.own.get(isString, "expiration_date").text(); sameName(m.textName, "memory") && !m.tabular && m.Fields.ExpiresAt == "" {
		if at, ok := parseTime(day); ok {
			record.ExpiresAt = cmp.Or(record.ExpiresAt, at.AddDate(0, 0, 1))
		}
	}
	return timeName
}

// isDeleted reports whether the store that a row comes from had deleted it, and only kept it on file.
func (r *reader) isDeleted(fields object) bool {
	marks := names(r.Fields.Deleted, deletedNames...)
	for _, m := range fields {
		isNamed := func(name string) bool { return sameName(name, m.name) }
		isState := r.Fields.Deleted == "" && (isNamed("state") || isNamed("status"))
		if !isState && !slices.ContainsFunc(marks, isNamed) {
			continue
		}
		text, _ := m.text() // what is no text is no mark
		_, isTime := parseTime(text)
		if strings.EqualFold(text, "deleted") || !isState && (isTime || slices.Contains([]string{"true", "1", "t", "yes"}, strings.ToLower(text))) {
			r.note("passed over the rows that %s marks as deleted; --deleted-field none imports them", nearest.Quote(m.name))
			return true
		}
	}
	return false
}

// noteGuesses says which fields became what, where that is not plain from their names.
func (m *mapping) noteGuesses(textParts []string, timeName string) {
	for i, name := range textParts {
		textParts[i] = nearest.Quote(name)
	}
	if len(textParts) > 0 {
		m.note("the text is made of %s, and the rest is metadata; choose others with --text-field", strings.Join(textParts, ", "))
	}
	if timeName != "" && !sameName(timeName, "occurred_at") {
		m.note("%s gives the time at which a record occurred; choose another with --created-field", nearest.Quote(timeName))
	}
}
