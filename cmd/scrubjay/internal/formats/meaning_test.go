package formats

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const newYear = `"occurred_at":"2020-01-01T00:00:00Z"`

var meaningfulRows = []example{
	{name: "a time", content: `{"text":"a","ts":"1577836800"}`, want: []string{`{"text":"a","metadata":{"ts":"1577836800"},` + newYear, `# "ts" gives the time`}},
	{name: "a time in the metadata", content: `{"text":"a","metadata":{"created_at":"2020-01-01"}}`, want: []string{`{"text":"a","metadata":{"created_at":"2020-01-01"},` + newYear, "# "}},
	{name: "an unclear time", content: `{"text":"a","date":"01/02/2020"}`, want: []string{`{"text":"a","metadata":{"date":"01/02/2020"}}`, `# "date" is kept as metadata`}},
	{name: "no time", content: `{"text":"a","date":"2020-01-01"}`, options: Options{Fields: Fields{CreatedAt: None}}, want: []string{`{"text":"a","metadata":{"date":"2020-01-01"}}`}},
	{name: "a title and a description", content: `{"title":"a","description":"b"}`, want: []string{`{"text":"a\nb"`, "# the text is made of"}},
	{name: "a package", content: `{"name":"a","description":"b"}`, want: []string{"!1 it has no text"}},
	{
		name: "deleted", content: `[{"text":"a","deleted_at":"2020-01-01"},{"text":"b","state":"deleted"},{"text":"d","deleted":false,"is_deleted":1},{"text":"c","deleted":false,"deleted_at":null}]`,
		want: []string{"deleted", "deleted", "deleted", `{"text":"c"`, `# passed over the rows that "deleted_at"`, `# passed over the rows that "state"`, "# "},
	},
	{name: "deleted and wanted", content: `{"text":"a","deleted":true}`, options: Options{Fields: Fields{Deleted: None}}, want: []string{`{"text":"a"`}},
	{
		name: "mem0's expiry", content: `[{"memory":"a","expiration_date":"2020-01-01"},{"text":"b","expiration_date":"2020-01-01"}]`,
		want: []string{`{"text":"a","metadata":{"expiration_date":"2020-01-01"},"expires_at":"2020-01-02T00:00:00Z"}`, `{"text":"b","metadata":{"expiration_date":"2020-01-01"}}`},
	},
	{
		name: "engram", content: `{"exported_at":"x","sessions":[{"id":"s","project":"p","summary":"c","started_at":"2020-01-01"},{"id":"t"}],
			"observations":[{"id":1,"session_id":"s","content":"a"}],"prompts":[{"id":1,"content":"b"}]}`,
		want: []string{`{"id":"1","text":"a","metadata":{"session_id":"s","project":"p"},"thread":"engram:s"}`, `{"id":"prompt-1","text":"b"}`, `{"id":"session-s","text":"c"`},
	},
	{
		name: "OpenMemory", content: `{"apps":[{"id":"x","name":"n"}],"memories":[{"id":"m","content":"a"}],"status_history":[{"id":"h"}]}`,
		want: []string{`{"id":"m","text":"a"}`, `# read the records inside an object, and passed over its other keys: "apps", "status_history"`},
	},
}

func TestWhatARowMeans(t *testing.T) {
	checkExamples(t, "f.json", meaningfulRows)
	checkExamples(t, "f.csv", []example{
		{
			name: "Notion", content: "Name,Notes,Created time\nMill,Shut,\"January 1, 2020 12:00 AM\"\nPond,,\n",
			want: []string{`{"text":"Mill\nShut","metadata":{"name":"Mill","created_time":"January 1, 2020 12:00 AM"},` + newYear, `{"text":"Pond"`, `# the text is made of "name", "notes"`, `# "created_time" gives`},
		},
		{name: "no usual column", content: "Title,Description\na,b\n", want: []string{`{"text":"a\nb"`, `# the text is made of "title", "description"`}},
		{name: "a column of text", content: "name,text\na,b\n", want: []string{`{"text":"b"`}},
		{name: "thousands", content: "text\tprice\na\t1.500\n", want: []string{`{"text":"a"`, `# column "price" has numbers such as 1.234`}},
		{name: "two header rows", content: "Item,Cost,,Notes\n,Plan,Actual,\na,1,2,\n", want: []string{"!! lines 1 and 2 look like a header of two rows"}},
		{name: "an empty column", content: "id,text\n1,\n", want: []string{`!2 its text is empty, in the column "text"`}},
	})
}

var meaningfulNotes = []example{
	{name: "empty", content: "", want: []string{`{"text":"Old Mill","metadata":{"source":"S","line":1,"title":"Old Mill"}}`}},
	{
		name: "a vault's note", content: "---\ncreated: 2020-01-01\ntags: a, b\n---\nText #c/d, `#code` x#y #1\n```\n#include\n```",
		want: []string{"{\"text\":\"Text #c/d, `#code` x#y #1\\n```\\n#include\\n```\"," + `"metadata":{"source":"S","line":5,"created":"2020-01-01","title":"Old Mill","tags":["a","b","c/d"]},` + newYear},
	},
	{
		name: "Obsidian's forms", content: "---\ntitle: 2001\nup: [[Big Pond]]\ntags: #a #b\nsee:\n  - [[One]]\n---\nText",
		want: []string{`{"text":"2001\n\nText","metadata":{"source":"S","heading":"2001","line":8,"title":"2001","up":"[[Big Pond]]","see":["[[One]]"],"name":"Old Mill","tags":["a","b"]}}`},
	},
	{
		name: "TOML", content: "+++\ntitle = \"T\"\ndate = 2020-01-01\n[extra]\nn = 1\n+++\nText",
		want: []string{`{"text":"T\n\nText","metadata":{"source":"S","heading":"T","line":7,"title":"T","date":"2020-01-01","extra":{"n":1},"name":"Old Mill"},` + newYear},
	},
	{
		name: "a named time", content: "---\ndate: 2019-01-01\nborn: 2020-01-01\n---\nText", options: Options{Fields: Fields{CreatedAt: "born"}},
		want: []string{`{"text":"Text","metadata":{"source":"S","line":5,"date":"2019-01-01","born":"2020-01-01","title":"Old Mill"},"created_at":"2020-01-01T00:00:00Z","updated_at":"2020-01-01T00:00:00Z",` + newYear},
	},
	{name: "a named time that is none", content: "---\nborn: soon\n---\nText", options: Options{Fields: Fields{CreatedAt: "born"}}, want: []string{`!! "born" in its front matter is not a time`}},
	{name: "an aside over two lines", content: "a %% b\nc %% d\ne", want: []string{`{"text":"a\nd\ne"`}},
	{name: "keys in capitals", content: "---\nTitle: T\nAlias: A\n---\na", want: []string{`{"text":"T\n\na","metadata":{"source":"S","heading":"T","line":5,"title":"T","aliases":"A","name":"Old Mill"}}`}},
	{name: "comments in a line", content: "a <!-- b --> c %% d %% `<!-- e -->` 100%% <!--\n# f\n--> g <!-- h", want: []string{"{\"text\":\"a c `<!-- e -->` 100%%\\n\\ng <!-- h\""}},
}

func TestWhatANoteMeans(t *testing.T) {
	checkExamples(t, "Old Mill.md", meaningfulNotes)
	rows := read("2023-04-05 call.md", "one\n***\ntwo", Options{Zone: time.FixedZone("", -3600)}).rows
	first, second := rows[0].Record, rows[1].Record
	if !first.OccurredAt.Equal(time.Date(2023, 4, 5, 1, 0, 0, 0, time.UTC)) || !second.OccurredAt.After(first.OccurredAt) || first.Thread != "file:S" || second.Thread != "file:S" {
		t.Errorf("got %+v and %+v", first, second)
	}
}

func TestANotionPageIsDatedByItsProperties(t *testing.T) {
	const page = "# Mill\n\nStatus: Shut\nCreated time: January 1, 2020 12:00 AM\n\nDate: 2021-02-03"
	exported := read("Notion.md", page, Options{}).rows[0].Record
	if exported.OccurredAt.Year() != 2020 || !strings.Contains(exported.Text, "Status: Shut") {
		t.Errorf("got %+v", exported)
	}
	if other := read("Old Mill.md", page, Options{}).rows[0].Record; !other.OccurredAt.IsZero() {
		t.Errorf("a line of an ordinary note dated it %v", other.OccurredAt)
	}
}

func TestEachChunkOfATableOrOfCodeStandsAlone(t *testing.T) {
	for _, block := range []struct{ opening, row, closing string }{{"| a | b |\n|---|:-:|\n", "| row %d | x |\n", ""}, {"~~~~go\n", "call(%d)\n\n", "~~~~"}} {
		file := "Intro\n" + block.opening
		for i := range 1000 {
			file += fmt.Sprintf(block.row, i)
		}
		lines, seen := strings.Split(file, "\n"), 0
		for i, row := range read("f.md", file+block.closing, Options{}).rows {
			rows, stands := strings.CutPrefix(strings.TrimPrefix(row.Record.Text, "Intro\n"), block.opening)
			first, _, _ := strings.Cut(rows, "\n")
			if !stands || !strings.HasSuffix(rows, block.closing) || i > 0 && lines[row.Line-1] != first {
				t.Fatalf("chunk %d, said to be on line %d: %q", i, row.Line, row.Record.Text)
			}
			seen += strings.Count(rows, block.row[:4])
		}
		if seen != 1000 {
			t.Errorf("the chunks have %d rows", seen)
		}
	}
}

func FuzzFrontMatter(f *testing.F) { fuzzReader(f, Markdown, meaningfulNotes) }

func FuzzOtherStores(f *testing.F) { fuzzReader(f, JSON, meaningfulRows) }
