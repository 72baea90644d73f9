package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

// json reads JSON Lines, arrays and indented objects, one after another in any mix.
func (r *reader) json() error {
	s := &scanner{in: r.in, line: 1}
	oneLine := isJSONLines(r.in)
	for {
		first, err := s.skip()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case first == '[' && !oneLine:
			err = r.list(s)
		default:
			err = r.next(s, oneLine, Row{Line: s.line})
		}
		if err != nil {
			return err
		}
	}
}

// isJSONLines reports whether the first line that opens an object closes it too, or the line after opens another.
func isJSONLines(in *bufio.Reader) bool {
	head, _ := in.Peek(peekSize) // the next read has the error again
	opened := false
	for line := range bytes.Lines(head) {
		trimmed := bytes.TrimSpace(line)
		switch {
		case len(trimmed) == 0:
		case opened:
			return line[0] == '{' && !startsWithValue(head)
		case trimmed[0] == '[', trimmed[0] == '{' && trimmed[len(trimmed)-1] == '[':
			return false
		case trimmed[0] == '{' && json.Valid(trimmed):
			return true
		default:
			opened = trimmed[0] == '{'
		}
	}
	return true
}

// startsWithValue reports whether the head of a file starts with a valid JSON value, or with one that runs past the head.
func startsWithValue(head []byte) bool {
	err := json.NewDecoder(bytes.NewReader(head)).Decode(new(json.RawMessage))
	return err == nil || len(head) == peekSize && errors.Is(err, io.ErrUnexpectedEOF)
}

// list reads the items of the array that starts here.
func (r *reader) list(s *scanner) error {
	_, _ = s.in.Discard(1) // the bracket
	for item := 1; ; item++ {
		first, err := s.skip()
		switch {
		case errors.Is(err, io.EOF):
			return r.sink.Row(Row{Line: s.line, Err: errors.New("the list has no closing ]; the file may be cut short")})
		case err != nil:
			return err
		case first == ']':
			_, err = s.in.Discard(1)
			return err
		}
		if err := r.next(s, false, Row{Line: s.line, Item: item}); err != nil {
			return err
		}
	}
}

// next reads one value into row.
func (r *reader) next(s *scanner, oneLine bool, row Row) error {
	value, err := s.next(oneLine)
	if err != nil && !errors.Is(err, errLongValue) {
		return err
	}
	row.Err = err
	if err == nil {
		row.Err = checkJSON(value, row.Line, s.line)
	}
	if row.Err != nil {
		return r.sink.Row(row)
	}
	return r.value(value, row)
}

func checkJSON(value []byte, first, last int) error {
	if !utf8.Valid(value) {
		return errNotUTF8
	}
	if json.Valid(value) {
		return nil
	}
	// The decoder's own message would quote the input.
	var offset int
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(value, new(json.RawMessage))); ok {
		offset = max(int(syntax.Offset)-1, 0)
	}
	place := fmt.Sprintf("at its character %d", utf8.RuneCount(value[:offset])+1)
	if last > first {
		place = fmt.Sprintf("on line %d, and runs to line %d", first+bytes.Count(value[:offset], []byte("\n")), last)
	}
	switch rest := value[offset:]; {
	case bytes.HasPrefix(rest, []byte("NaN")), bytes.HasPrefix(rest, []byte("Infinity")):
		return fmt.Errorf("it has NaN or Infinity %s, which JSON does not allow; write null", place)
	case startsWith(rest, '\''):
		return fmt.Errorf("it stops being JSON %s; JSON takes double quotes", place)
	case offset >= len(value)-1 && isObject(value) && !bytes.HasSuffix(value, []byte("}")):
		return errors.New("the JSON object is not closed; it may be cut short")
	}
	return fmt.Errorf("it stops being JSON %s", place)
}

// value reads valid JSON as whatever it is shaped like.
func (r *reader) value(value []byte, row Row) error {
	fields, ok := parseObject(value)
	if isString(value) {
		fields, ok = object{{name: "text", value: value}}, true
	}
	row.Err = fields.checkUniqueNames()
	if objectsStart.Match(value) {
		row.Err = errors.New("it is a list of records, where one record belongs; save that list by itself, as with Qdrant's scroll(...)[0]")
	} else if !ok {
		row.Err = errors.New("a record must be a JSON object or a string")
	}
	switch {
	case row.Err != nil:
		return r.sink.Row(row)
	case fields.find(isCount, versionKey) >= 0:
		return r.exported(value, fields, row)
	case fields.find(isRewrittenVersion, versionKey) >= 0 && fields.has("collection"):
		row.Err = errors.New(`it is from an export whose numbers were rewritten; write "scrubjay" and "version" as whole numbers, such as 2`)
		return r.sink.Row(row)
	case len(r.Fields.Text) == 0 && isGraph(fields):
		return r.graph(fields, row)
	case len(r.Fields.Text) == 0 && isGraphMarker(fields):
		r.note(`skipped the "_aim" marker, which holds no memory`)
		return nil
	case isMem0Relation(fields) && !r.isRecord(fields):
		return r.mem0Relation(fields, row)
	}
	if row.Item == 0 {
		if unwrapped, err := r.unwrap(value, fields, row.Line); unwrapped {
			return err
		}
	}
	r.fill(&row, fields)
	return r.sink.Row(row)
}

// scanOf scans a part of a value that starts on the given line.
func scanOf(whole []byte, line int, part member) *scanner {
	return &scanner{in: bufio.NewReader(bytes.NewReader(part.value)), line: line + bytes.Count(whole[:part.offset], []byte("\n"))}
}
