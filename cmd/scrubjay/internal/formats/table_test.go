package formats

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

const tea = `{"id":"007","text":"tea, no sugar","metadata":{"the_topic":"food"}}`

var tables = []example{
	{name: "clean", content: "id,text,the_topic\n007,\"tea, no sugar\",food\n", want: []string{tea}},
	{name: "semicolons", content: " ID ;Content;The Topic\n\n;;\n007;tea, no sugar;food", want: []string{tea}},
	{name: "tabs", content: "id\ttext\tthe_topic\t\n007\ttea, no sugar\tfood\n", want: []string{tea}},
	{name: "a hint", content: "sep=:\nid:text:the_topic\n=\"007\":tea, no sugar:food:\n", want: []string{tea}},
	{name: "a title", content: "Notes,,\nMade, today\n\nid,text,the_topic\n007,\"tea, no sugar\",food\n", want: []string{tea, "# line 1 is above", "# line 2 is above"}},
	{name: "a bare title", content: "Notes\nid;text;the_topic\n007;tea, no sugar;food\n", want: []string{tea, "# line 1 is above"}},
	{name: "a title and a bad row", content: "Notes\nid,text\n1,a,b\n2,c", want: []string{"!3 it has 3 cells", `{"id":"2"`, "# line 1 is above"}},
	{name: "a line in a cell is no header", content: "id,remark\n1,\"a\nNotes\nb\"", want: []string{"!! no header names"}},
	{name: "pandas' index", content: ",text\n0,a", want: []string{`{"text":"a","metadata":{"column_1":0}}`}},
	{name: "joined", content: "id,text\n1,a\nid,text\n", want: []string{`{"id":"1"`, "# line 3 repeats"}},
	{name: "one column", content: "text\ntea, no sugar\n\"a\"\"b\"\n\"Hi\" she said", want: []string{`{"text":"tea, no sugar"}`, `{"text":"a\"b"}`, `{"text":"\"Hi\" she said"}`}},
	{
		name: "types", content: "text,zip,n,long,code,small,ok,tags,,n\n42,01234,1.10,12345678901234567890,12E3,1e-05,TRUE,\"[\"\"a\"\"]\",x,y",
		want: []string{`{"text":"42","metadata":{"zip":"01234","n":1.10,"long":12345678901234567890,"code":"12E3","small":1e-05,"ok":true,"tags":["a"],"column_9":"x","n_2":"y"}}`},
	},
	{name: "strings", content: "text,zip\na,90210", options: Options{Fields: Fields{Strings: []string{"Zip"}}}, want: []string{`{"text":"a","metadata":{"zip":"90210"}}`}},
	{name: "local numbers", content: "text;a;b\nx;1,5;1.200", want: []string{`{"text":"x","metadata":{"a":"1,5","b":1.200}}`, `# column "a"`, `# column "b"`}},
	{name: "a rounded id", content: "id,text\n1.23457E+17,a", want: []string{"!2 its id is a long number"}},
	{
		name: "vectors", content: "text,embedding\na,\"[0.5, -1]\"\nb,\"[ 0.5\n -1. ]\"\nc,\"{0.5,-1}\"\nd,[0.5 ... 1]\ne,\"[nan, 1]\"\nf,north",
		want: []string{`{"text":"a","vector":[0.5,-1]}`, `{"text":"b","vector":[0.5,-1]}`, `{"text":"c","vector":[0.5,-1]}`, `!6 "embedding" was cut`, `!7 "embedding" has NaN`, `!8 "embedding" is not`},
	},
	{name: "other values", content: "text,values\na,honesty", want: []string{`{"text":"a","metadata":{"values":"honesty"}}`}},
	{name: "metadata", content: "text,metadata,k\na,\"{\"\"m\"\":1}\",2", want: []string{`{"text":"a","metadata":{"m":1,"k":2}}`}},
	{
		name: "times", content: "text,Created At,expires_at\na,5 Mar 2024,2020-01-01\nb,01/02/2024,",
		want: []string{`{"text":"a","metadata":{"expires_at":"2020-01-01"},"created_at":"2024-03-05T00:00:00Z","updated_at":"2024-03-05T00:00:00Z","occurred_at":"2024-03-05T00:00:00Z"}`,
			`{"text":"b","metadata":{"created_at":"01/02/2024"}}`, `# "created_at" is kept`},
	},
	{
		name: "bad rows", content: "id,text\n1,\"two\nlines\"\n2,a,b\n3\n4,\n5,\"open\n6,a 5\" disk\n7,\"open\n8,last",
		want: []string{`{"id":"1","text":"two\nlines"}`, "!4 it has 3 cells", "!5 it has 1 of", "!6 its text is empty", "!7 a quoted cell", `{"id":"6","text":"a 5\" disk"}`, "!9 a quoted cell", `{"id":"8"`},
	},
	{name: "a long row", content: "id,text\n1," + strings.Repeat("a", maxLine) + "\n2,b", want: []string{"!2 the row is over", `{"id":"2"`}},
	{
		name: "mapped", content: "Key,Q,A,When,text\nk,Why?,Because,1700000000,t\nl,How?,,soon,t",
		options: Options{Fields: Fields{Text: []string{"q", "a"}, ID: "key", CreatedAt: "when", IDPrefix: "faq-"}},
		want:    []string{`{"id":"faq-k","text":"Why?\nBecause","metadata":{"text":"t"},"created_at":"2023-11-14T22:13:20Z"`, `!3 "when" is not a time`},
	},
	{name: "a wrong flag", content: "id,text\n1,a", options: Options{Fields: Fields{ID: "key"}}, want: []string{`!! there is no column "key"; the columns are "id", "text"`}},
	{name: "a cell is no header", content: "id,kind,remark\n1,note,a\n2,note,b", want: []string{"!! no header names"}},
	{name: "empty", content: "\n,,\n"},
}

func TestTables(t *testing.T) { checkExamples(t, "f.csv", tables) }

func TestWhatEncodingCSVWritesIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, delimiter := range ",;\t|" {
		var file strings.Builder
		w := csv.NewWriter(&file)
		w.Comma, w.UseCRLF = delimiter, random.IntN(2) == 0
		rows := [][]string{{"id", "text"}}
		for i := range 3000 {
			text := "a"
			for range random.IntN(30) {
				text += string([]rune("\"\n,;\t| é")[random.IntN(8)])
			}
			rows = append(rows, []string{fmt.Sprint(i), text + "z"})
		}
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		got := read("f.csv", file.String(), Options{})
		if len(got.rows) != len(rows)-1 {
			t.Fatalf("%q: %d rows, %v", delimiter, len(got.rows), got.err)
		}
		for i, row := range got.rows {
			if row.Err != nil || row.Record.Text != rows[i+1][1] {
				t.Fatalf("%q: got %+v, want %q", delimiter, row, rows[i+1])
			}
		}
	}
}

func FuzzTable(f *testing.F) { fuzzReader(f, CSV, tables) }
