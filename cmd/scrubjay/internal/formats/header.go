package formats

import (
	"bufio"
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// header is where a table's header stands, and how its cells are parted.
type header struct {
	// line is 0 if none was found.
	line, columns int
	delimiter     byte
	// confirmed says that a row just below has as many cells.
	confirmed bool
}

// near is how many lines away a title is looked for above a header, and a row of its width below.
const near = 5

// separatorLine is Excel's hint on the first line.
var separatorLine = regexp.MustCompile(`(?i)^"?sep=([ -~\t])"?[,;\t ]*(\n|$)`)

// findHeader looks in the head of a file for the first row that names a text or a vector.
func findHeader(head []byte, fields Fields, format string) (best header) {
	delimiters := []byte(",;\t|")
	if format == TSV {
		delimiters = []byte("\t,;|")
	}
	if hint := separatorLine.FindSubmatch(head); hint != nil {
		delimiters = hint[1]
	}
	var lone header
	votes := 0
	for _, delimiter := range delimiters {
		found, alone := headerUnder(head, fields, delimiter)
		if found.line > 0 && (best.line == 0 || found.line < best.line || found.line == best.line && found.columns > best.columns) {
			best = found
		}
		if alone.columns == 1 {
			votes++
		}
		if alone.columns > lone.columns {
			lone = alone
		}
	}
	if lone.columns == 1 && votes < len(delimiters) { // under some delimiter it is a line inside a table
		lone = header{}
	}
	// "Notes" alone on a line is a title if a header follows at once, and otherwise that of a single column.
	if lone.line > 0 && (best.line == 0 || best.line > lone.line && !best.confirmed || best.line > lone.line+near) {
		return lone
	}
	return best
}

// headerUnder returns the first header of several cells, and any of one cell before it.
func headerUnder(head []byte, fields Fields, delimiter byte) (found, lone header) {
	const mostAbove = 20
	s := &splitter{in: bufio.NewReader(bytes.NewReader(head)), delimiter: delimiter}
	widest := 0
	for rows := 0; rows <= mostAbove; {
		cells, line, err := s.next()
		if err != nil && !errors.As(err, new(badRow)) {
			break
		}
		switch count := filled(cells); {
		case count == 0 || line == 1 && separatorLine.Match(head):
			continue
		case found.line > 0:
			if found.confirmed = len(cells) == found.columns; found.confirmed || line >= found.line+near {
				return found, lone
			}
		case !slices.ContainsFunc(cells, fields.namesContent):
			// A title is narrower than its table. Without this, a row with "note" in a cell could pass for the header.
			if !strings.HasPrefix(cells[0], "#") {
				widest = max(widest, count)
			}
		case len(cells) == 1 && lone.line == 0 && widest <= 1:
			lone = header{line: line, columns: 1, delimiter: '\n'}
		case len(cells) > 1 && count == 1 && widest == 0 && lone.line == 0: // perhaps a title, padded by a spreadsheet
			lone = header{line: line, columns: len(cells), delimiter: delimiter}
		case len(cells) > 1 && count > widest:
			found = header{line: line, columns: len(cells), delimiter: delimiter}
		}
		rows++
	}
	return found, lone
}

// namesContent reports whether a header's cell names a column without which there is no record.
func (f Fields) namesContent(cell string) bool {
	wanted := f.Text
	if len(wanted) == 0 || wanted[0] == None {
		wanted = slices.Concat(textNames, names(f.Vector, vectorNames...), []string{"values", "payload"})
	}
	return slices.ContainsFunc(wanted, func(name string) bool {
		container, _, _ := strings.Cut(name, ".")
		return sameName(name, cell) || sameName(container, cell)
	})
}
