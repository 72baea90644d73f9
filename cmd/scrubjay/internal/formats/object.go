package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// member is a field of a row. Its value is JSON as it was written, so that numbers keep their digits.
type member struct {
	name  string
	value json.RawMessage
	// offset is where the value starts in the object that it came from.
	offset int
}

// object is a row's fields, in order.
type object []member

// parseObject returns the members of a valid JSON object, and false for any other value.
func parseObject(value []byte) (o object, ok bool) {
	if !startsWith(value, '{') {
		return nil, false
	}
	decoder := json.NewDecoder(bytes.NewReader(value))
	_, _ = decoder.Token() // the brace
	for decoder.More() {
		var m member
		name, err := decoder.Token()
		if err != nil || decoder.Decode(&m.value) != nil {
			return nil, false
		}
		m.name, _ = name.(string)
		m.offset = int(decoder.InputOffset()) - len(m.value)
		o = append(o, m)
	}
	return o, true
}

func startsWith(value []byte, first byte) bool { return len(value) > 0 && value[0] == first }

func isNull(value []byte) bool { return len(value) == 0 || string(value) == "null" }

// sameName takes createdAt, created_at and "Created At" for one name. It is called dozens of times for each row, so it copies nothing.
func sameName(a, b string) bool {
	for {
		x, restA := nextLetter(a)
		y, restB := nextLetter(b)
		if x != y || x < 0 {
			return x == y
		}
		a, b = restA, restB
	}
}

// nextLetter passes separators, and returns -1 at the end.
func nextLetter(name string) (letter rune, rest string) {
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		name = name[size:]
		if r != '_' && r != '-' && !unicode.IsSpace(r) {
			return unicode.ToLower(r), name
		}
	}
	return -1, ""
}

// find returns the place of the first of the names whose value is not null and is accepted, or -1.
func (o object) find(accept func([]byte) bool, names ...string) int {
	for _, name := range names {
		for i, m := range o {
			if sameName(m.name, name) && !isNull(m.value) && (accept == nil || accept(m.value)) {
				return i
			}
		}
	}
	return -1
}

func (o object) has(names ...string) bool { return o.find(nil, names...) >= 0 }

// get returns what find finds. The member's value is nil if there is none.
func (o object) get(accept func([]byte) bool, names ...string) member {
	if i := o.find(accept, names...); i >= 0 {
		return o[i]
	}
	return member{}
}

// getText returns a string or a number as text, or "".
func (o object) getText(name string) string {
	text, _ := o.get(isScalar, name).text()
	return strings.TrimSpace(text)
}

// listItems returns the items of a valid JSON list.
func listItems(list []byte) (items []member) {
	var values []json.RawMessage
	_ = json.Unmarshal(list, &values) // what is no list has none
	for _, value := range values {
		items = append(items, member{value: value})
	}
	return items
}

// take removes and returns what find finds. The member's value is nil if there is none.
func (o *object) take(accept func([]byte) bool, names ...string) (m member) {
	if i := o.find(accept, names...); i >= 0 {
		m = (*o)[i]
		*o = slices.Delete(*o, i, i+1)
	}
	return m
}

func (o *object) set(name string, value any) {
	*o = append(*o, member{name: name, value: encode(value)})
}

// checkUniqueNames refuses an object that has a name twice, of which a parser would keep only one.
func (o object) checkUniqueNames() error {
	seen := make(map[string]bool, len(o))
	for _, m := range o {
		if seen[m.name] {
			return fmt.Errorf("the key %s is given twice", nearest.Quote(m.name))
		}
		seen[m.name] = true
	}
	return nil
}

// json returns the object, or nil for an empty one. A name that is taken gets a number, as in source_2.
func (o object) json() json.RawMessage {
	if len(o) == 0 {
		return nil
	}
	out, uses := []byte{'{'}, make(map[string]int, len(o))
	for _, m := range o {
		name := m.name
		for uses[name] > 0 {
			uses[m.name]++
			name = fmt.Sprintf("%s_%d", m.name, uses[m.name])
		}
		uses[name] = 1
		out = append(append(append(append(out, encode(name)...), ':'), m.value...), ',')
	}
	out[len(out)-1] = '}'
	return out
}

// names lists the first few names, for a message.
func (o object) names() string {
	const most = 12
	var names []string
	for _, m := range o[:min(len(o), most)] {
		names = append(names, nearest.Quote(m.name))
	}
	if len(o) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// encode is for strings, numbers and lists of them, which always encode.
func encode(value any) json.RawMessage {
	encoded, _ := plainjson.Marshal(value)
	return encoded
}

var errNotUTF8 = errors.New("it has bytes that are not text in the file's encoding; mend them, or name the encoding with --encoding")

// text returns a string, or a number or a truth value as it was written.
func (m member) text() (string, error) {
	switch {
	case isNull(m.value):
		return "", nil
	case m.value[0] == '{' || m.value[0] == '[':
		return "", fmt.Errorf("%s is a list or an object, where a string is due", nearest.Quote(m.name))
	case m.value[0] != '"':
		return string(m.value), nil
	}
	var text string
	err := json.Unmarshal(m.value, &text)
	// The decoder puts U+FFFD in place of half a character, without a word.
	if strings.ContainsRune(text, utf8.RuneError) && !bytes.ContainsRune(m.value, utf8.RuneError) && !bytes.Contains(bytes.ToLower(m.value), []byte(`\ufffd`)) {
		return "", fmt.Errorf(`%s has half of a surrogate pair, such as \ud83d alone; take it out`, nearest.Quote(m.name))
	}
	return text, err
}
