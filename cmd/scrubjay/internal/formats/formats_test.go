package formats

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// reading is all that one Read gave.
type reading struct {
	rows  []Row
	notes []string
	err   error
}

func (r *reading) Row(row Row) error {
	r.rows = append(r.rows, row)
	return nil
}

func (r *reading) Note(text string) { r.notes = append(r.notes, text) }

// titles are those of the files whose names a test is about.
var titles = map[string]string{"Old Mill.md": "Old Mill", "2023-04-05 call.md": "2023-04-05 call", "Notion.md": "Mill 0123456789abcdef0123456789abcdef"}

func read(name, content string, options Options) *reading {
	r := &reading{}
	_, r.err = Read(File{Reader: strings.NewReader(content), Name: name, Source: "S", Title: titles[name]}, options, r)
	return r
}

// lines shows each record as JSON, without a piece's id, and each error, note and failure after a mark.
func (r *reading) lines() (lines []string) {
	for _, row := range r.rows {
		if row.Err != nil {
			lines = append(lines, fmt.Sprintf("!%d %v", row.Line, row.Err))
		} else if row.Deleted {
			lines = append(lines, "deleted")
		} else if row.Record != nil {
			record := *row.Record
			if row.Piece {
				record.ID, record.Thread = "", ""
			}
			lines = append(lines, string(encode(record)))
		}
	}
	for _, note := range r.notes {
		lines = append(lines, "# "+note)
	}
	if r.err != nil {
		lines = append(lines, "!! "+r.err.Error())
	}
	return lines
}

// example is a file and the start of each line that reading it shows.
type example struct {
	name, content string
	options       Options
	want          []string
}

func checkExamples(t *testing.T, file string, examples []example) {
	t.Helper()
	for _, e := range examples {
		got := read(file, e.content, e.options).lines()
		same := len(got) == len(e.want)
		for i := 0; same && i < len(got); i++ {
			same = strings.HasPrefix(got[i], e.want[i])
		}
		if !same {
			t.Errorf("%s: got\n%.2000s\nwant\n%s", e.name, strings.Join(got, "\n"), strings.Join(e.want, "\n"))
		}
	}
}

// fuzzReader holds a reader to what any file must give: rows that can be sent, on lines that exist.
func fuzzReader(f *testing.F, format string, examples []example) {
	for _, e := range examples {
		if len(e.content) < 1000 {
			f.Add(e.content)
		}
	}
	f.Fuzz(func(t *testing.T, content string) {
		for _, row := range read("file", content, Options{Format: format}).rows {
			if row.Line < 1 || row.Line > len(content)+1 || (row.Err != nil) == (row.Record != nil || row.Settings != nil || row.Deleted || row.Former != nil) {
				t.Fatalf("a malformed row: %+v", row)
			}
			if r := row.Record; r != nil && Check(r) == nil {
				if _, err := json.Marshal(r); err != nil || !utf8.ValidString(r.ID+r.Text+string(r.Metadata)) {
					t.Fatalf("a record that cannot be sent: %+v, %v", r, err)
				}
			}
		}
	})
}

func TestTheContentTellsTheFormat(t *testing.T) {
	checkExamples(t, "stdin", []example{
		{name: "JSON Lines", content: `{"text":"a"}`, want: []string{`{"text":"a"}`}},
		{name: "array", content: `["a"]`, want: []string{`{"text":"a"}`}},
		{name: "CSV", content: "id,text\n1,a\n", want: []string{`{"id":"1","text":"a"}`}},
		{name: "a link is not a list", content: "[a](b)", want: []string{`{"text":"[a](b)"`, "# read as Markdown"}},
	})
	checkExamples(t, "saved.TXT", []example{
		{name: "Excel's text", content: "id\ttext\n1\ta\n", want: []string{`{"id":"1","text":"a"}`}},
		{name: "prose", content: "Note, please\nthis, too", want: []string{`{"text":"Note, please\nthis, too"`}},
	})
}

func TestCheck(t *testing.T) {
	for want, r := range map[string]recordjson.Record{
		"text has":      {Text: strings.Repeat("a", maxText+1)},
		"metadata has":  {Text: "a", Metadata: []byte(`{"k":"` + strings.Repeat("a", maxMetadata) + `"}`)},
		"id has":        {Text: "a", ID: strings.Repeat("a", maxID+1)},
		"vector has":    {Vector: make([]float32, maxDimension+1)},
		"NUL":           {Text: "a\x00"},
		"text is empty": {Text: " "},
		"JSON object":   {Text: "a", Metadata: []byte(`[]`)},
	} {
		if err := Check(&Record{Record: r}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	full := recordjson.Record{Text: strings.Repeat("a", maxText), ID: strings.Repeat("a", maxID), Vector: make([]float32, maxDimension)}
	if err := Check(&Record{Record: full}); err != nil {
		t.Error(err)
	}
}

func BenchmarkRead(b *testing.B) {
	for name, content := range map[string]string{
		"f.csv":   "id,text,topic,rank\n" + strings.Repeat("17,\"Ada takes tea, and no sugar\",food,3\n", 1000),
		"f.jsonl": strings.Repeat(`{"id":"17","text":"Ada takes tea, and no sugar","metadata":{"topic":"food","rank":3}}`+"\n", 1000),
		"f.md":    strings.Repeat("## Tea\n\nAda takes tea, and no sugar.\n\n", 1000),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(content)))
			for b.Loop() {
				read(name, content, Options{})
			}
		})
	}
}
