package transfer

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

const fixture = "../formats/testdata/export1.jsonl"

func TestTheFixtureOfVersion1LosesNothing(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, fixture, Imported{Created: 3})
	r.imports(Import{}, fixture, Imported{Unchanged: 3})
	asVersion1 := strings.NewReplacer(`,"history_days":0`, "", `"scrubjay":2`, `"scrubjay":1`)
	if got, want := asVersion1.Replace(r.export(Export{})), readFixture(fixture); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestAStoreIsTheSameAfterExportAndImport(t *testing.T) {
	from := newRig(t)
	from.tool("collection_create", `{"collection":"many","embedder":"none","description":"Over a page"}`)
	var many []string
	for i := range 600 {
		many = append(many, fmt.Sprintf(`{"id":"%d","text":"record %d"}`, 1000-i, i))
	}
	from.tool("memory_upsert", `{"collection":"many","records":[`+strings.Join(many, ",")+`]}`)
	from.tool("collection_create", `{"collection":"long","embedder":"none"}`)
	for i := range 4 {
		from.tool("memory_upsert", fmt.Sprintf(`{"collection":"long","records":[{"text":"%d%s"}]}`, i, strings.Repeat(" ", 1<<20-1)))
	}
	from.tool("memory_upsert", `{"records":[{"id":"a","text":"tea\r\n<&> \u2028 🍵","metadata":{"z":"<\u00e9>","n":1e400},"ttl_seconds":9999},
		{"id":"b","text":"`+strings.Repeat("Ada writes programs for the engine. ", 200)+`"}]}`)
	from.tool("memory_update", `{"id":"a","text":"coffee\r\n<&> \u2028 ☕"}`)
	want := from.export(Export{AllVectors: true})
	if strings.Count(want, `"vector":[`) != 2 || strings.Count(want, "\n") != 606 || len(want) < 4<<20 {
		t.Fatalf("the export has %d lines and %d bytes", strings.Count(want, "\n"), len(want))
	}
	for _, file := range []string{from.export(Export{}), want} {
		to := newRig(t)
		to.imports(Import{}, to.write("all.jsonl", file), Imported{Created: 606})
		if to.export(Export{AllVectors: true}) != want {
			t.Error("the copy's export differs")
		}
		const page = `{"collection":"many","limit":5}`
		if a, b := from.tool("memory_list", page), to.tool("memory_list", page); a != b {
			t.Errorf("the copy lists\n%s\nfor\n%s", b, a)
		}
	}
}

func TestAnExportGoesWhereItIsTold(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, fixture, Imported{Created: 3})
	path := r.write("points.jsonl", r.export(Export{Collection: "points", Filter: []byte(`{"text":"not the text"}`)}))
	r.imports(Import{Collection: "copy"}, path, Imported{Created: 1})
	r.imports(Import{Collection: "embedded", Options: formats.Options{DropVectors: true}}, path, Imported{Created: 1})
	for name, want := range map[string]string{"copy": `"dimension":2,"metric":"dot"`, "embedded": `"metric":"cosine","embedder":"builtin"`} {
		if got := r.tool("collection_describe", `{"collection":"`+name+`"}`); !strings.Contains(got, want) {
			t.Errorf("%s is %s", name, got)
		}
	}
	r.imports(Import{Collection: "empty"}, path, Imported{BadRows: 1}, "keeps its metric, euclidean", "have 4")

	unknown := r.write("unknown.jsonl", `{"text":"a","collection":"c","settings":{"embedder":"remote","metric":"cosine"},"scrubjay":1}`)
	if _, err := r.try(Import{}, Search{}, unknown); err == nil || !strings.Contains(err.Error(), "make it first") {
		t.Errorf("an embedder that is not here: %v", err)
	}
}

func TestAFolderOfMarkdownImportsAsItWasExported(t *testing.T) {
	r, folder := newRig(t), t.TempDir()
	r.tool("memory_upsert", `{"records":[{"id":"../old","text":"Lives in Berlin\r\n"},{"text":"Lives in Lisbon","supersedes":["../old"],"metadata":{"n":1e3}},
		{"text":"?","thread":"../.."},{"text":"---\nscrubjay: 9\n---","thread":"../..","occurred_at":"2020-01-01T00:00:00Z"}]}`)
	for _, name := range []string{"con", "venv", "a/b", "A:B"} {
		r.tool("memory_upsert", `{"collection":"`+name+`","records":[{"vector":[1,2.5]}]}`)
	}
	r.tool("collection_create", `{"collection":"empty","description":"nothing yet"}`)
	done := must(Export{Gate: r.gate, Begin: func(int64) {}, Advance: func(int64) {}}.ToFolder(t.Context(), folder))
	if _, err := os.Stat(filepath.Join(folder, "default", "0000002 Lives in Lisbon.md")); err != nil || done.Records != 8 {
		t.Fatalf("got %+v, %v", done, err)
	}
	r.imports(Import{}, folder, Imported{Unchanged: 8})
	other := newRig(t)
	other.imports(Import{}, folder, Imported{Created: 8})
	if got, want := other.export(Export{}), r.export(Export{}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
