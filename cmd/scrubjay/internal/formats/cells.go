package formats

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"
)

// splitter cuts a table into rows of cells. encoding/csv either refuses a quote
// inside a cell or lets an open one swallow the rows after it; here a bad quote
// costs its own line, and the lines after it are read again.
type splitter struct {
	in *bufio.Reader
	// delimiter is '\n' for a table of one column.
	delimiter byte
	// line is the number of the last line taken.
	line int
	// again holds the lines that were put back, the next one last.
	again []string
}

// badRow is an error that costs one row.
type badRow struct{ error }

var errQuote = errors.New(`a quoted cell is not closed where it ends; inside quotes, write " as ""`)

func (s *splitter) take() (line string, err error) {
	if n := len(s.again); n > 0 {
		line, s.again = s.again[n-1], s.again[:n-1]
	} else if line, err = readLine(s.in); errors.Is(err, errLongLine) {
		err = badRow{err}
	} else if err != nil {
		return "", err
	}
	s.line++
	return line, err
}

// next returns a row's cells, trimmed, and its first line. The error is a badRow, or ends the table.
func (s *splitter) next() (cells []string, line int, err error) {
	first, err := s.take()
	if line = s.line; err != nil {
		return nil, line, err
	}
	taken := []string{first}
	cells, err = s.split(first, &taken)
	if errors.Is(err, errQuote) {
		slices.Reverse(taken[1:])
		s.again, s.line = append(s.again, taken[1:]...), line
		if err = (badRow{errQuote}); s.delimiter == '\t' || s.delimiter == '\n' { // which are often written with no quoting at all
			cells, err = strings.Split(first, string(s.delimiter)), nil
		}
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells, line, err
}

func (s *splitter) split(rest string, taken *[]string) (cells []string, err error) {
	for more := true; more; {
		var cell, junk string
		if inside, quoted := strings.CutPrefix(strings.TrimLeft(rest, " "), `"`); !quoted {
			cell, rest, more = strings.Cut(rest, string(s.delimiter))
		} else if cell, rest, err = s.quoted(inside, taken); err != nil {
			return nil, err
		} else if junk, rest, more = strings.Cut(rest, string(s.delimiter)); strings.TrimSpace(junk) != "" {
			return nil, errQuote
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// quoted reads to a cell's closing quote, over as many lines as it takes.
func (s *splitter) quoted(rest string, taken *[]string) (cell, after string, err error) {
	var text strings.Builder
	for text.Len() <= maxLine {
		before, after, found := strings.Cut(rest, `"`)
		text.WriteString(before)
		if found {
			if rest, found = strings.CutPrefix(after, `"`); !found {
				return text.String(), after, nil
			}
			text.WriteByte('"')
			continue
		}
		if rest, err = s.take(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return "", "", err
		}
		*taken = append(*taken, rest)
		text.WriteByte('\n')
	}
	return "", "", errQuote
}

// filled counts the cells that are not empty.
func filled(cells []string) (count int) {
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}
