package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// None is a value for Fields. It says that no field holds that part of a record.
const None = "none"

// Fields names the fields that hold the parts of a record, in place of the usual names.
type Fields struct {
	// Text may be several fields, which are joined by line breaks.
	Text                            []string
	ID, Vector, Metadata            string
	CreatedAt, UpdatedAt, ExpiresAt string
	Deleted                         string
	// Strings are columns of a table that stay strings, whatever they look like.
	Strings []string
	// IDPrefix goes before each id that a row brings.
	IDPrefix string
}

// The usual names, the likeliest first.
var (
	textNames     = []string{"text", "content", "document", "page_content", "memory", "chunk_text", "body", "note", "notes", "fact", "message"}
	idNames       = []string{"id", "uuid"}
	vectorNames   = []string{"vector", "embedding", "embeddings"}
	metadataNames = []string{"metadata", "payload", "meta", "cmetadata"}
)

// names returns those to look for: the given one, or else the usual ones.
func names(given string, usual ...string) []string {
	switch given {
	case "":
		return usual
	case None:
		return nil
	}
	return []string{given}
}

// mapping takes a row apart. What is left of it becomes the metadata.
type mapping struct {
	*reader
	// own are the row's fields, and nested those of its metadata or payload.
	own, nested object
	// container is the name under which nested came.
	container string
	tabular   bool
	// textName is the field that has the text, where the user named none.
	textName     string
	hasCreatedAt bool
}

// fill makes a record, or an error, of a row of JSON or of a table.
func (r *reader) fill(row *Row, fields object) {
	m := r.newMapping(fields)
	plain, err := m.plainRecord()
	if r.isDeleted(fields) {
		row.Deleted, row.Former = true, plain
		return
	}
	if err != nil {
		row.Err = err
		return
	}
	record := *plain
	m.noteGuesses(m.fullText(&record), m.context(&record))
	switch {
	case strings.TrimSpace(record.Text) != "":
	case record.Vector == nil:
		row.Err = m.noText(fields)
		return
	default:
		r.note("some records have a vector and no text; if the text is in another field, name it with --text-field")
	}
	row.Record = &record
	if record.ID == "" && (record.Text != plain.Text || record.Thread != "" || !record.OccurredAt.IsZero()) {
		row.Former = plain
	}
}

// plainRecord takes the row apart by the names of its fields alone. Earlier releases stored just this,
// so an import finds their records by it. Read any further meaning in meaning.go.
func (m *mapping) plainRecord() (*Record, error) {
	record := &Record{}
	// Every step runs, so that a bad row still gives its notes. The first failure is reported.
	var failure error
	for _, step := range []func(*Record) error{m.id, m.text, m.vector, m.versionAndTimes} {
		if err := step(record); failure == nil {
			failure = err
		}
	}
	if failure != nil {
		return nil, failure
	}
	// LangChain keeps a document's metadata beside its text, inside the payload.
	if sameName(m.container, "payload") {
		inner, _ := parseObject(m.nested.take(isObject, "metadata").value)
		m.nested = append(inner, m.nested...)
	}
	m.own = slices.DeleteFunc(m.own, func(f member) bool { return isNull(f.value) })
	record.Metadata = slices.Concat(m.nested, m.own).json()
	return record, nil
}

func (r *reader) newMapping(row object) *mapping {
	m := &mapping{reader: r, own: slices.Clone(row), tabular: r.header != nil}
	container := m.own.take(isObject, names(r.Fields.Metadata, metadataNames...)...)
	m.nested, _ = parseObject(container.value)
	m.container = container.name
	return m
}

func isObject(value []byte) bool { return startsWith(value, '{') }
func isList(value []byte) bool   { return startsWith(value, '[') }
func isScalar(value []byte) bool { return !isObject(value) && !isList(value) }
func isString(value []byte) bool { return startsWith(value, '"') }

// takeGiven takes a field that the user named: one of the row, one of its metadata, or a dotted path.
func (m *mapping) takeGiven(name string) member {
	if name == None {
		return member{}
	}
	if found := m.own.take(nil, name); found.value != nil {
		return found
	}
	if first, rest, _ := strings.Cut(name, "."); rest != "" && sameName(first, m.container) {
		name = rest
	}
	return takePath(&m.own, name).or(func() member { return takePath(&m.nested, name) })
}

func takePath(o *object, path string) member {
	found := o.take(nil, path)
	first, rest, dotted := strings.Cut(path, ".")
	if i := o.find(isObject, first); found.value == nil && dotted && i >= 0 {
		inner, _ := parseObject((*o)[i].value)
		found = takePath(&inner, rest)
		(*o)[i].value = inner.json()
		if len(inner) == 0 {
			*o = slices.Delete(*o, i, i+1)
		}
	}
	return found
}

func (m member) or(other func() member) member {
	if m.value != nil {
		return m
	}
	return other()
}

func (m *mapping) id(record *Record) (err error) {
	found := m.takeGivenOrUsual(m.Fields.ID, nil, idNames...)
	if wrapped, ok := parseObject(found.value); ok && len(wrapped) == 1 { // MongoDB's {"$oid": …}
		found.value = wrapped[0].value
	}
	record.ID, err = found.text()
	switch {
	case record.ID != "":
		record.ID = m.Fields.IDPrefix + record.ID
	case err == nil && m.Fields.ID != "" && m.Fields.ID != None:
		return fmt.Errorf("it has no %s, which --id-field names", nearest.Quote(m.Fields.ID))
	}
	return err
}

// takeGivenOrUsual takes the field with a usual name, unless the user gave another.
func (m *mapping) takeGivenOrUsual(given string, accept func([]byte) bool, usual ...string) member {
	if given != "" {
		return m.takeGiven(given)
	}
	return m.own.take(accept, usual...)
}

func (m *mapping) takeText() (parts []member) {
	if len(m.Fields.Text) == 0 {
		return []member{m.own.take(isScalar, textNames...).
			or(func() member { return m.nested.take(isString, textNames...) }).
			or(func() member { return m.nested.take(isString, "data") })} // mem0's name in a vector store
	}
	for _, name := range m.Fields.Text {
		parts = append(parts, m.takeGiven(name))
	}
	return parts
}

func (m *mapping) text(record *Record) error {
	var texts []string
	for _, part := range m.takeText() {
		if text, err := part.text(); err != nil {
			return err
		} else if text != "" {
			texts, m.textName = append(texts, text), part.name
		}
	}
	record.Text = strings.Join(texts, "\n")
	return nil
}

func (m *mapping) noText(row object) error {
	if m.tabular {
		column := m.header.get(nil, slices.Concat(m.Fields.Text, textNames, descriptionNames)...).name
		return fmt.Errorf("its text is empty, in the column %s; if that is so for every row, name another with --text-field, or see whether the header has two rows", nearest.Quote(column))
	}
	if len(m.Fields.Text) == 0 && row.find(isScalar, textNames...) >= 0 {
		return errors.New("its text is empty")
	}
	return fmt.Errorf("it has no text; name the key that holds it with --text-field (its keys are %s)", append(m.own, m.nested...).names())
}

func (m *mapping) vector(record *Record) (err error) {
	found := m.takeGivenOrUsual(m.Fields.Vector, nil, vectorNames...)
	if found.value == nil && m.Fields.Vector == "" {
		found = m.own.take(isNumbers, "values", "$vector").or(func() member { return m.own.take(isString, "vector_base64") })
	}
	if found.value == nil && m.Fields.Vector != "" && m.Fields.Vector != None && !m.DropVectors {
		return fmt.Errorf("it has no %s, which --vector-field names", nearest.Quote(m.Fields.Vector))
	}
	if found.value == nil || m.DropVectors {
		return nil
	}
	record.Vector, err = parseVector(found)
	if err != nil {
		return fmt.Errorf("%s %w", nearest.Quote(found.name), err)
	}
	return nil
}

func (m *mapping) versionAndTimes(record *Record) error {
	expiry := []string{"expires_at"}
	if m.tabular { // in a table it may well be the expiry of a contract or a card, and must not delete the record
		expiry = nil
	}
	// A field "version" is the record's only if the row has the other fields of a memory_list result.
	if m.container == "metadata" && m.own.has("created_at") && m.own.has("updated_at") {
		record.Version = integer(m.own.take(isCount, "version").value)
	}
	createdErr := m.time(&record.CreatedAt, m.Fields.CreatedAt, "created_at")
	updatedErr := m.time(&record.UpdatedAt, m.Fields.UpdatedAt, "updated_at")
	expiresErr := m.time(&record.ExpiresAt, m.Fields.ExpiresAt, expiry...)
	if !m.tabular && m.Fields.ExpiresAt == "" && record.ExpiresAt.IsZero() {
		if seconds := integer(m.own.take(isCount, "ttl_seconds").value); seconds > 0 {
			record.ExpiresAt = time.Now().Add(time.Duration(seconds) * time.Second).UTC()
		}
	}
	m.hasCreatedAt = !record.CreatedAt.IsZero()
	record.UpdatedAt = cmp.Or(record.UpdatedAt, record.CreatedAt)
	record.CreatedAt = cmp.Or(record.CreatedAt, record.UpdatedAt)
	return cmp.Or(createdErr, updatedErr, expiresErr)
}

const timeAdvice = "write it as 2026-01-31, as 2026-01-31T09:00:00Z or in Unix seconds"

// time leaves a field with a usual name in the metadata if it cannot be read beyond doubt.
func (m *mapping) time(into *time.Time, given string, usual ...string) error {
	found := m.takeGivenOrUsual(given, nil, usual...)
	text, err := found.text()
	if err == nil && strings.TrimSpace(text) == "" {
		return nil
	}
	at, ok := parseTime(text)
	switch {
	case ok:
		*into = at
	case given != "":
		return fmt.Errorf("%s is not a time that can be read beyond doubt; %s", nearest.Quote(found.name), timeAdvice)
	default:
		m.noteUnclearTime(found.name)
		m.own = append(m.own, found)
	}
	return nil
}
