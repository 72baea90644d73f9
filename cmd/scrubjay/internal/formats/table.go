package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// column is a cell of a table's header.
type column struct {
	title, name string
	// verbatim columns are strings, whatever they look like.
	verbatim bool
}

// table reads CSV or TSV.
func (r *reader) table(format string) error {
	head, err := r.in.Peek(peekSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	found := findHeader(head, r.Fields, format)
	if found.line == 0 && len(r.Fields.Text) == 0 {
		found = findHeader(head, Fields{Text: slices.Concat(descriptionNames, []string{"title"})}, format)
	}
	if found.line == 0 {
		return r.noHeader(head)
	}
	hinted := separatorLine.Match(head)
	s := &splitter{in: r.in, delimiter: found.delimiter}
	var columns []column
	for {
		cells, line, err := s.next()
		row := Row{Line: line}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.As(err, new(badRow)):
			return err
		case err == nil && countFilled(cells) == 0, line == 1 && hinted:
		case line < found.line:
			r.note("line %d is above the header, and is passed over", line)
		case err != nil:
			row.Err = err
		case columns == nil:
			columns, err = r.readHeader(cells)
			if err != nil {
				return err
			}
		case len(columns) > 1 && slices.EqualFunc(cells, columns, func(cell string, c column) bool { return cell == c.title }):
			r.note("line %d repeats the header, and is passed over", line)
		case line == found.line+1 && isSecondHeader(cells, columns):
			return fmt.Errorf("lines %d and %d look like a header of two rows; join them into one, with a name for each column", found.line, line)
		default:
			r.fillFromCells(&row, cells, columns, found.delimiter)
		}
		if row.Record != nil || row.Err != nil || row.Deleted {
			if err := r.sink.Row(row); err != nil {
				return err
			}
		}
	}
}

// noHeader names no cell, since the first row may be a memory.
func (r *reader) noHeader(head []byte) error {
	switch {
	case len(bytes.Trim(head, " ,;\t\n")) == 0:
		return nil
	case len(r.Fields.Text) > 0:
		return fmt.Errorf("no header has the column %s, which --text-field names", nearest.Quote(r.Fields.Text[0]))
	}
	return errors.New(`no header names a column of text, such as "text" or "content"; name that column with --text-field, or add a header row`)
}

func (r *reader) readHeader(cells []string) ([]column, error) {
	f := r.Fields
	verbatim := slices.Concat(f.Strings, f.Text, textNames, names(f.ID, idNames...))
	columns, titles := make([]column, len(cells)), make(object, len(cells))
	for i, cell := range cells {
		if !utf8.ValidString(cell) {
			return nil, fmt.Errorf("the header is damaged: %w", errNotUTF8)
		}
		name := strings.ToLower(strings.Join(strings.Fields(cell), "_"))
		if name == "" {
			name = fmt.Sprintf("column_%d", i+1)
		}
		columns[i] = column{cell, name, slices.ContainsFunc(verbatim, func(v string) bool { return sameName(v, cell) })}
		titles[i] = member{name: name, value: []byte("0")}
	}
	for _, given := range slices.Concat(f.Text, f.Strings, []string{f.ID, f.Vector, f.Metadata, f.CreatedAt, f.UpdatedAt, f.ExpiresAt, f.Deleted}) {
		if container, _, _ := strings.Cut(given, "."); given != "" && given != None && !titles.has(given, container) {
			return nil, fmt.Errorf("there is no column %s; the columns are %s", nearest.Quote(given), titles.names())
		}
	}
	r.header = titles
	return columns, nil
}

// isSecondHeader recognises what a spreadsheet saves of merged cells. The upper row has a gap beside
// each title that spans columns. The lower has words under those gaps, and gaps under the titles that span both rows.
func isSecondHeader(cells []string, columns []column) bool {
	fillsGap, leavesGap := false, false
	for i, cell := range cells[:min(len(cells), len(columns))] {
		switch title := columns[i].title; {
		case plainNumber.MatchString(cell) && title != "":
			return false
		case i > 0 && (title == "" || title == columns[i-1].title) && cell != "" && !plainNumber.MatchString(cell):
			fillsGap = true
		case cell == "" && (Fields{}.namesContent(title) || i == 0):
			leavesGap = true
		}
	}
	return fillsGap && leavesGap
}

func (r *reader) fillFromCells(row *Row, cells []string, columns []column, delimiter byte) {
	fields, err := r.fieldsOf(cells, columns, delimiter)
	if err != nil {
		row.Err = err
		return
	}
	r.fill(row, fields)
	if row.Record != nil && roundedNumber.MatchString(strings.TrimPrefix(row.Record.ID, r.Fields.IDPrefix)) {
		row.Record, row.Err = nil, errors.New("its id is a long number that a spreadsheet has rounded; format the column as text there, and enter it again")
	}
}

func (r *reader) fieldsOf(cells []string, columns []column, delimiter byte) (object, error) {
	// A header may end in a delimiter that its rows lack, and the other way round.
	named := len(columns)
	for columns[named-1].title == "" && named > 1 {
		named--
	}
	switch {
	case len(cells) < named:
		return nil, fmt.Errorf("it has %d of the header's %d cells; a cell may be missing, or a line break may need quotes", len(cells), named)
	case len(cells) > len(columns) && countFilled(cells[len(columns):]) > 0:
		return nil, fmt.Errorf("it has %d cells, and the header has %d; put quotes round a cell that holds %q", len(cells), len(columns), delimiter)
	}
	fields := make(object, 0, len(columns))
	for i, cell := range cells {
		if !utf8.ValidString(cell) {
			return nil, errNotUTF8
		}
		if cell != "" {
			r.noteNumber(cell, columns[i], delimiter)
			fields = append(fields, member{name: columns[i].name, value: cellValue(cell, columns[i].verbatim)})
		}
	}
	return fields, nil
}

// noteNumber tells of a number whose value depends on the country.
func (r *reader) noteNumber(cell string, c column, delimiter byte) {
	switch {
	case c.verbatim:
	case localNumber.MatchString(cell):
		r.note("column %s has numbers in a local style, which stay strings; for filters to compare them, write them as 1234.5", nearest.Quote(c.name))
	case (delimiter == ';' || delimiter == '\t') && ambiguousPoint.MatchString(cell):
		r.note("column %s has numbers such as 1.234, whose point is read as a decimal point", nearest.Quote(c.name))
	}
}

var (
	// plainNumber leaves out 007, +49 and 12E3, which are likelier to be codes than amounts.
	plainNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]\d{1,3})?$`)
	// localNumber is one with a decimal comma, with groups, or in full-width digits.
	localNumber = regexp.MustCompile(`^-?(\d+,\d+|\d{1,3}([,'’ \x{a0}\x{202f}]\d{3})+([.,]\d+)?|\d{1,3}(\.\d{3})+,\d+|[０-９][０-９.．]*)$`)
	// ambiguousPoint is a number such as 1.234, which in some countries means 1234.
	ambiguousPoint = regexp.MustCompile(`^-?[1-9]\d{0,2}\.\d{3}$`)
	// roundedNumber is what a spreadsheet leaves of a long number.
	roundedNumber = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)
	// excelText is how a file keeps Excel from taking 007 for a number.
	excelText = regexp.MustCompile(`^="([^"]*)"$`)
)

// cellValue gives a cell the JSON type that it spells, so that filters can compare it.
func cellValue(cell string, verbatim bool) json.RawMessage {
	if text := excelText.FindStringSubmatch(cell); text != nil {
		return encode(text[1])
	}
	switch {
	case verbatim:
	case plainNumber.MatchString(cell), (cell[0] == '[' || cell[0] == '{') && json.Valid([]byte(cell)):
		return []byte(cell)
	case strings.EqualFold(cell, "true"), strings.EqualFold(cell, "false"):
		return encode(strings.EqualFold(cell, "true"))
	}
	return encode(cell)
}
