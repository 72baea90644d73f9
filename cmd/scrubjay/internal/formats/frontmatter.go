package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
	"go.yaml.in/yaml/v3"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

var (
	yamlBlock = regexp.MustCompile(`\A\s*---[ \t]*\n((?s:.*?)\n)??(?:---|\.\.\.)[ \t]*(?:\n|\z)`)
	tomlBlock = regexp.MustCompile(`\A\s*\+\+\+[ \t]*\n((?s:.*?)\n)??\+\+\+[ \t]*(?:\n|\z)`)
)

// searchedKeys gives the exact names under which the store searches metadata.
var searchedKeys = map[string]string{"title": "title", "name": "name", "description": "description", "aliases": "aliases", "alias": "aliases"}

// frontMatter takes a leading block of YAML or TOML, and returns its fields and how many lines it had.
func (r *reader) frontMatter() (front object, lines int) {
	head, _ := r.in.Peek(peekSize) // the next read has the error again
	match, parse, language := yamlBlock.FindSubmatch(head), parseYAML, "YAML"
	if match == nil {
		match, parse, language = tomlBlock.FindSubmatch(head), parseTOML, "TOML"
	}
	if match == nil || !utf8.Valid(match[1]) {
		return nil, 0
	}
	front, ok := parse(match[1])
	if !ok {
		r.note("the front matter is not %s, so it is read as text", language)
	}
	if len(front) == 0 {
		return nil, 0
	}
	for i, m := range front {
		if lower := strings.ToLower(m.name); searchedKeys[lower] != "" {
			front[i].name = searchedKeys[lower]
		}
		if front[i].name == "title" && isScalar(m.value) && !isNull(m.value) { // such as 1984
			front[i].value = encode(front[i:].getText("title"))
		}
	}
	lines = bytes.Count(match[0], []byte("\n"))
	_, _ = r.in.Discard(len(match[0])) // they are buffered
	return front, lines
}

// parseYAML returns no fields for YAML that is not a mapping, such as a paragraph between two rules.
func parseYAML(block []byte) (fields object, ok bool) {
	block = obsidianValue.ReplaceAllFunc(block, func(line []byte) []byte {
		parts := obsidianValue.FindSubmatch(line)
		return slices.Concat(parts[1], encode(strings.TrimSpace(string(parts[2])+string(parts[3]))))
	})
	var root yaml.Node
	if yaml.Unmarshal(block, &root) != nil && yaml.Unmarshal(quoteLooseValues(block), &root) != nil {
		return nil, false
	}
	if len(root.Content) > 0 && root.Content[0].Kind == yaml.MappingNode {
		fields, _ = parseObject(yamlJSON(root.Content[0]))
	}
	return fields, true
}

// obsidianValue matches a [[link]], which to YAML is a list in a list, and #tags, which to YAML are a comment.
var obsidianValue = regexp.MustCompile(`(?m)^((?:[\pL\pN_-]+:|[ \t]*-)[ \t]+)(?:(\[\[[^\[\]\n]+\]\](?:[, ]+\[\[[^\[\]\n]+\]\])*)|(#[^\s#]+(?:[, ]+#[^\s#]+)*))[ \t]*$`)

func parseTOML(block []byte) (fields object, ok bool) {
	var values map[string]any
	order, err := toml.Decode(string(block), &values)
	if err != nil {
		return nil, false
	}
	for _, key := range order.Keys() {
		value, waits := values[key[0]]
		if !waits {
			continue
		}
		delete(values, key[0])
		encoded, err := plainjson.Marshal(tomlValue(value))
		if err != nil { // inf and nan
			encoded = encode(fmt.Sprint(value))
		}
		fields = append(fields, member{name: key[0], value: encoded})
	}
	return fields, true
}

// tomlValue writes a date or a time that has no zone as it was given. The decoder marks those by the name of their zone.
func tomlValue(value any) any {
	if at, ok := value.(time.Time); ok {
		layouts := map[string]string{"date-local": time.DateOnly, "datetime-local": time.DateTime, "time-local": time.TimeOnly}
		return at.Format(cmp.Or(layouts[at.Location().String()], time.RFC3339))
	}
	return value
}

var keyAndValue = regexp.MustCompile(`(?m)^([\pL\pN_-]+):[ \t]+(\S.*)$`)

// quoteLooseValues quotes the values that people write and YAML refuses, as in "title: Plan: phase two" and "globs: *.ts".
func quoteLooseValues(block []byte) []byte {
	return keyAndValue.ReplaceAllFunc(block, func(line []byte) []byte {
		if yaml.Unmarshal(line, new(yaml.Node)) == nil {
			return line
		}
		parts := keyAndValue.FindSubmatch(line)
		value := strings.TrimSpace(string(parts[2]))
		return []byte(string(parts[1]) + ": " + string(encode(value)))
	})
}

// yamlJSON keeps scalars as they were written. It follows only aliases of scalars, since others can multiply without bound.
func yamlJSON(node *yaml.Node) []byte {
	switch node.Kind {
	case yaml.MappingNode:
		var fields object
		for i := 0; i+1 < len(node.Content); i += 2 {
			fields = append(fields, member{name: node.Content[i].Value, value: yamlJSON(node.Content[i+1])})
		}
		if len(fields) == 0 {
			return []byte("{}")
		}
		return fields.json()
	case yaml.SequenceNode:
		var items [][]byte
		for _, item := range node.Content {
			items = append(items, yamlJSON(item))
		}
		return append(append([]byte("["), bytes.Join(items, []byte(","))...), ']')
	case yaml.AliasNode:
		if node.Alias.Kind == yaml.ScalarNode && len(node.Alias.Value) <= longestHeading {
			return yamlJSON(node.Alias)
		}
		return encode("*" + node.Value)
	}
	if node.ShortTag() == "!!null" {
		return []byte("null")
	}
	return cellValue(node.Value, node.Style != 0 || node.Value == "")
}

// prose writes fields as lines of text.
func (o object) prose() string {
	var lines []string
	for _, m := range o {
		text, err := m.text()
		if err != nil {
			text = string(m.value)
		}
		lines = append(lines, m.name+": "+text)
	}
	return strings.Join(lines, "\n")
}
