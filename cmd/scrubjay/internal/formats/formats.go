// Package formats reads the files that people import, and defines the one that
// export writes.
//
// Read streams: it holds one row, one chunk or one JSON object at a time. Every
// row becomes a record, or an error with its line. Anything else that is
// skipped or guessed at is reported in a note. Errors and notes name fields, and
// quote no value, since a value may be a memory.
package formats

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// The formats.
const (
	JSON     = "json"
	CSV      = "csv"
	TSV      = "tsv"
	Markdown = "markdown"
	Text     = "text"
)

var byExtension = map[string]string{
	".json": JSON, ".jsonl": JSON, ".ndjson": JSON, ".csv": CSV, ".tsv": TSV, ".tab": TSV,
	".md": Markdown, ".markdown": Markdown, ".mdx": Markdown, ".mdc": Markdown,
	".txt": Text, ".text": Text, ".rst": Text, ".org": Text, ".adoc": Text,
}

// Known reports whether a file's name says its format.
func Known(name string) bool { return byExtension[extension(name)] != "" }

// OtherThanJSON reports whether a file of this name is read as another format, whatever it holds.
func OtherThanJSON(name string) bool {
	return Known(name) && byExtension[extension(name)] != JSON && extension(name) != ".txt"
}

func extension(name string) string { return strings.ToLower(filepath.Ext(name)) }

// Options say how to read. The zero value recognises what it can.
type Options struct {
	// Format is one of the formats, or "jsonl", which is read as JSON.
	Format string
	// Encoding is a name of the WHATWG or IANA registries.
	Encoding    string
	Fields      Fields
	DropVectors bool
	// Zone is that of a document's date. Nil is UTC. The times of rows are always in UTC, since their ids may derive from them.
	Zone *time.Location
}

// File is something to read.
type File struct {
	io.Reader
	// Name suggests the format.
	Name string
	// Source identifies the file in the ids and the metadata of its pieces.
	Source string
	// Title is the file's name without its folder and extension. A stream has none.
	Title string
	// Converted is set if the text was made from another kind of document.
	Converted *Converted
}

// Converted is what such a document says of itself. Its text has no front matter, comments or tags, whatever it looks like.
type Converted struct{ Title, Date string }

// PageBreak is a line that starts a page of converted text.
const PageBreak = "\f"

// Record is a row as it is to be stored.
type Record = recordjson.Exported

// Row is one thing that a file holds: a record, the settings of a collection, both, or an error.
type Row struct {
	// Line is where the row starts. Item is its place in a JSON list, from 1, or 0.
	Line, Item int
	Record     *Record
	// Piece says that the record is a part of the file, which the file's next version replaces.
	Piece bool
	// Deleted says that the row has no record, since its file marks it as deleted.
	Deleted bool
	// Former is a record that an earlier import may have made of the row, and that is now to go: the row is deleted, or gets another id.
	Former *Record
	// Collection and Settings come from an export.
	Collection string
	Settings   *Settings
	Err        error
}

// Sink takes what Read finds.
type Sink interface {
	// Row ends the reading by returning an error.
	Row(Row) error
	Note(text string)
}

// reader is the state of one Read.
type reader struct {
	Options
	in     *bufio.Reader
	source string
	sink   Sink
	noted  map[string]bool
	// pieces counts the pieces by content, so that a repeated one gets an id of its own.
	pieces map[digest]int
	// header has the names of a table's columns. It is nil for JSON.
	header object
}

// Read gives the rows of a file to sink, and returns the format that it read. An error ends the file.
func Read(file File, options Options, sink Sink) (format string, err error) {
	r := &reader{Options: options, source: file.Source, sink: sink, noted: map[string]bool{}, pieces: map[digest]int{}}
	text, err := decode(file, options.Encoding, r.note)
	if err != nil {
		return "", err
	}
	r.in = bufio.NewReaderSize(text, peekSize)
	format = r.formatOf(file.Name)
	switch format {
	case CSV, TSV:
		return format, r.table(format)
	case Markdown, Text:
		if file.Converted == nil && r.isMarkdownExport() {
			return JSON, r.markdownExport()
		}
		return format, r.prose(format == Markdown, file)
	}
	return JSON, r.json()
}

// note tells the sink something, once for each file.
func (r *reader) note(format string, args ...any) {
	const most = 100
	if text := fmt.Sprintf(format, args...); !r.noted[text] {
		r.noted[text] = len(r.noted) < most
		r.sink.Note(text)
	}
}

var jsonStart = regexp.MustCompile(`^\s*(\[\s*)?\{\s*"|^\s*\[\s*["\]]`)

func (r *reader) formatOf(name string) string {
	if r.Format != "" {
		return r.Format
	}
	named := byExtension[extension(name)]
	if named != "" && extension(name) != ".txt" {
		return named
	}
	head, _ := r.in.Peek(peekSize) // the next read has the error again
	found := findHeader(head, r.Fields, CSV)
	switch {
	case jsonStart.Match(head):
		return JSON
	case found.columns > 1 && found.delimiter == '\t': // which is what Excel saves as "Text" and "Unicode Text"
		return TSV
	case named != "":
		return named
	case found.columns > 1 && found.confirmed, len(r.Fields.Text) > 0:
		return CSV
	}
	if len(head) > 0 {
		r.note("read as Markdown; if it is not, name its format with --format")
	}
	return Markdown
}

// maxLine bounds a line of a table. The longest text fits several times over.
const maxLine = 8 << 20

var errLongLine = errors.New("the row is over 8 MiB")

// readLine returns a line without its end, or io.EOF. It passes over one that is too long, with errLongLine.
func readLine(in *bufio.Reader) (string, error) {
	var line []byte
	for {
		part, err := in.ReadSlice('\n')
		if len(line) <= maxLine {
			line = append(line, part...)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)):
			return "", err
		case len(line) > maxLine:
			return "", errLongLine
		default:
			return string(bytes.TrimSuffix(line, []byte("\n"))), nil
		}
	}
}
