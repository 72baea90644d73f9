package configfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/tailscale/hujson"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// JSON is the text of an object, which may have comments and trailing commas.
// A path is a list of keys, as strings, and of places in lists, as ints.
type JSON struct {
	text string
	root hujson.Value
}

var placeOfError = regexp.MustCompile(`line \d+, column \d+`)

// ParseJSON takes a text that is empty, or has only comments, for an empty object. Its error quotes nothing, since the file may hold keys.
func ParseJSON(text string) (*JSON, error) {
	if strings.TrimSpace(text) == "" {
		text = "{}\n"
	} else if _, err := hujson.Parse([]byte(text + "\n{}")); err == nil {
		text = withLineEnd(text, lineEnd(text)) + "{}" + lineEnd(text)
	}
	j := &JSON{}
	if err := j.reset(text); err != nil {
		return nil, err
	}
	if j.root.Value.Kind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	return j, nil
}

func (j *JSON) reset(text string) error {
	root, err := hujson.Parse([]byte(text + "\n")) // which ends a last comment
	if err != nil {
		return fmt.Errorf("it stops being JSON at %s", cmp.Or(placeOfError.FindString(err.Error()), "its start"))
	}
	j.text, j.root = text, root
	return nil
}

func (j *JSON) String() string { return j.text }

// item is a member of an object or an element of a list.
type item struct {
	name string
	// start is that of a member's name.
	start int
	value *hujson.Value
}

func itemsOf(container *hujson.Value) (items []item) {
	switch c := container.Value.(type) {
	case *hujson.Object:
		for i, m := range c.Members {
			items = append(items, item{m.Name.Value.(hujson.Literal).String(), m.Name.StartOffset, &c.Members[i].Value})
		}
	case *hujson.Array:
		for i, e := range c.Elements {
			items = append(items, item{"", e.StartOffset, &c.Elements[i]})
		}
	}
	return items
}

// placeOf returns -1 for a step that leads nowhere. Of two members with one name the last counts, as it does for the clients.
func placeOf(container *hujson.Value, step any) int {
	items := itemsOf(container)
	if i, isIndex := step.(int); isIndex && container.Value.Kind() == '[' && i < len(items) {
		return i
	}
	for i := len(items) - 1; i >= 0 && container.Value.Kind() == '{'; i-- {
		if items[i].name == step {
			return i
		}
	}
	return -1
}

// find follows a path as far as it leads, and returns the steps that are left.
func (j *JSON) find(path []any) (value *hujson.Value, rest []any) {
	value = &j.root
	for i, step := range path {
		place := placeOf(value, step)
		if place < 0 {
			return value, path[i:]
		}
		value = itemsOf(value)[place].value
	}
	return value, nil
}

// Get decodes the value at a path, as far as it has the right types. It reports whether there is one.
func (j *JSON) Get(into any, path ...any) bool {
	value, rest := j.find(path)
	if len(rest) > 0 {
		return false
	}
	plain := value.Clone()
	plain.Standardize()
	_ = json.Unmarshal(plain.Pack(), into) // what has another type stays empty
	return true
}

// Len returns the number of members or elements at a path, or 0.
func (j *JSON) Len(path ...any) int {
	if value, rest := j.find(path); len(rest) == 0 {
		return len(itemsOf(value))
	}
	return 0
}

// IsEmpty reports whether a path holds an object or a list with nothing in it, not even a comment.
func (j *JSON) IsEmpty(path ...any) bool {
	value, rest := j.find(path)
	inside := strings.Join(strings.Fields(j.text[value.StartOffset:value.EndOffset]), "")
	return len(rest) == 0 && (inside == "{}" || inside == "[]")
}

// Set gives a path a value, unless it has that value already. It makes the objects that lead to it.
func (j *JSON) Set(value any, path ...any) error {
	found, rest := j.find(path)
	if len(rest) == 0 {
		var has, wanted any
		j.Get(&has, path...)
		if json.Unmarshal([]byte(render(value, "", "")), &wanted) == nil && reflect.DeepEqual(has, wanted) {
			return nil
		}
		return j.reset(j.text[:found.StartOffset] + j.render(value, j.indentAt(found.StartOffset)) + j.text[found.EndOffset:])
	}
	if found.Value.Kind() != '{' {
		return fmt.Errorf("%q in it is not an object", fmt.Sprint(path[len(path)-len(rest)-1]))
	}
	for i := len(rest) - 1; i > 0; i-- {
		value = map[string]any{fmt.Sprint(rest[i]): value}
	}
	return j.add(found, render(rest[0], "", "")+": ", value)
}

// Append adds a value to the end of a list, which it makes if there is none.
func (j *JSON) Append(value any, path ...any) error {
	found, rest := j.find(path)
	switch {
	case len(rest) > 0:
		return j.Set([]any{value}, path...)
	case found.Value.Kind() != '[':
		return fmt.Errorf("%q in it is not a list", fmt.Sprint(path[len(path)-1]))
	}
	return j.add(found, "", value)
}

// add writes an item after the last one of a container, in the style of those before it.
func (j *JSON) add(container *hujson.Value, label string, value any) error {
	items, closing, newline := itemsOf(container), container.EndOffset-1, lineEnd(j.text)
	outer := j.indentAt(container.StartOffset)
	if len(items) == 0 {
		at := len(strings.TrimRight(j.text[:closing], " \t\r\n"))
		indent := outer + j.indentStep()
		return j.reset(j.text[:at] + newline + indent + label + j.render(value, indent) + newline + outer + j.text[closing:])
	}
	last := items[len(items)-1]
	end, comma, trailingComma := last.value.EndOffset, ",", ""
	after := end
	if at := commaAfter(last); at >= 0 && at < closing && j.text[at] == ',' {
		after, comma, trailingComma = at+1, "", ","
	}
	if !strings.Contains(j.text[after:closing], "\n") { // the container closes on the same line
		return j.reset(j.text[:end] + comma + j.text[end:after] + " " + label + render(value, "", "") + trailingComma + j.text[after:])
	}
	at := len(strings.TrimRight(j.text[:closing], " \t\r\n")) // past any comments, which are about what stands before them
	indent := j.indentAt(last.start)
	return j.reset(j.text[:end] + comma + j.text[end:at] + newline + indent + label + j.render(value, indent) + trailingComma + j.text[at:])
}

// commaAfter returns where an item's comma is, if it has one.
func commaAfter(it item) int { return it.value.EndOffset + len(it.value.AfterExtra) }

// Delete takes out what is at a path, if anything, and leaves the comments around it.
func (j *JSON) Delete(path ...any) error {
	container, rest := j.find(path[:len(path)-1])
	place := placeOf(container, path[len(path)-1])
	if len(rest) > 0 || place < 0 {
		return nil
	}
	items := itemsOf(container)
	it := items[place]
	before, after := j.text[:it.start], j.text[it.value.EndOffset:]
	if at := commaAfter(it); j.text[at] == ',' {
		after = j.text[it.value.EndOffset:at] + j.text[at+1:]
	} else if place > 0 {
		at := commaAfter(items[place-1])
		before = j.text[:at] + j.text[at+1:it.start]
	}
	trimmed := strings.TrimRight(before, " \t\r\n")
	ownLine := strings.Contains(before[len(trimmed):], "\n")
	switch next := strings.TrimLeft(after, " \t\r\n"); {
	case len(trimmed) == container.StartOffset+1 && len(items) == 1 && next[0] != '/':
		before, after = trimmed, next
	case !ownLine, strings.HasPrefix(strings.TrimLeft(after, " \t\r"), "\n"):
		before = trimmed
	}
	return j.reset(before + after)
}

// indentAt returns that of the line which holds a place.
func (j *JSON) indentAt(at int) string {
	line := j.text[strings.LastIndexByte(j.text[:at], '\n')+1 : at]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// indentStep returns that of the file's first member, or two spaces.
func (j *JSON) indentStep() string {
	if items := itemsOf(&j.root); len(items) > 0 {
		return cmp.Or(j.indentAt(items[0].start), "  ")
	}
	return "  "
}

func (j *JSON) render(value any, indent string) string {
	return strings.ReplaceAll(render(value, indent, j.indentStep()), "\n", lineEnd(j.text))
}

func render(value any, indent, step string) string {
	var text bytes.Buffer
	encoder := plainjson.NewEncoder(&text)
	encoder.SetIndent(indent, step)
	_ = encoder.Encode(value) // callers give strings, numbers, and lists and objects of them
	return strings.TrimSpace(text.String())
}
