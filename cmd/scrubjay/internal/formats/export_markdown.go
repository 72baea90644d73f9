package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
)

// A file of a Markdown export is a line of an export in another shape: the record's text, under front matter
// with its other keys. Each of those is written as JSON, which is YAML too. It is a stored format, of the same version.

// Markdown returns the line as a file.
func (l Line) Markdown() []byte {
	fields, _ := parseObject(encode(l))
	front := object{fields.take(nil, versionKey)}
	var body string
	if l.Record != nil {
		body = strings.Map(printable, l.Text)
		if body == l.Text { // or else the front matter keeps the exact text
			fields.take(nil, "text")
		}
		body += "\n"
	}
	var file bytes.Buffer
	file.WriteString("---\n")
	for _, m := range append(front, fields...) {
		fmt.Fprintf(&file, "%s: %s\n", m.name, escapeUnprintable(string(m.value)))
	}
	file.WriteString("---\n" + body)
	return file.Bytes()
}

// printable drops the characters that an import would change, or a terminal obey.
func printable(c rune) rune {
	if unicode.IsControl(c) && c != '\n' && c != '\t' || c == '\ufeff' {
		return -1
	}
	return c
}

// escapeUnprintable escapes those of them that JSON allows as they are.
func escapeUnprintable(value string) string {
	var escaped strings.Builder
	for _, c := range value {
		if printable(c) < 0 {
			fmt.Fprintf(&escaped, `\u%04x`, c)
		} else {
			escaped.WriteRune(c)
		}
	}
	return escaped.String()
}

// versionLine may stand anywhere in the front matter, since an editor may add or sort keys.
var versionLine = regexp.MustCompile(`(?m)^` + versionKey + `: \d+$`)

func (r *reader) isMarkdownExport() bool {
	head, _ := r.in.Peek(peekSize) // the next read has the error again
	block, _, _ := bytes.Cut(head, []byte("\n---\n"))
	return bytes.HasPrefix(head, []byte("---\n")) && versionLine.Match(block)
}

func (r *reader) markdownExport() error {
	const largest = 16 << 20 // the longest text fits twice, escaped
	content, err := io.ReadAll(io.LimitReader(r.in, largest+1))
	if err != nil {
		return err
	}
	block, body, closed := strings.Cut(string(content[len("---\n"):])+"\n", "\n---\n")
	fields, ok := exportedFields(block)
	switch {
	case len(content) > largest:
		return errors.New("it is a file of an export, and is larger than any record")
	case !closed || !ok:
		return errors.New("it is a file of an export, and its front matter is damaged")
	}
	body = strings.TrimSuffix(strings.TrimSuffix(body, "\n"), "\n") // the one that was added above, and the file's own
	exact := fields.take(isString, "text")
	if text, _ := exact.text(); exact.value != nil && strings.Map(printable, text) == body {
		fields = append(fields, exact)
	} else if body != "" || fields.has("id") {
		fields = append(fields, member{name: "text", value: encode(body)})
	}
	value := fields.json()
	if err := checkJSON(value, 1, 1); err != nil || body != strings.ToValidUTF8(body, "") {
		return errNotUTF8
	}
	return r.exported(value, fields, Row{Line: 1})
}

// exportedFields reads the front matter as it was written, or as an editor has rewritten it.
func exportedFields(block string) (fields object, ok bool) {
	for line := range strings.SplitSeq(block, "\n") {
		name, value, _ := strings.Cut(line, ": ")
		if !json.Valid([]byte(value)) || strings.HasPrefix(name, " ") {
			return parseYAML([]byte(block))
		}
		fields = append(fields, member{name: name, value: []byte(strings.TrimSpace(value))})
	}
	return fields, true
}
