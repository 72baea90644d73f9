package formats

import (
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

func TestVersion2OfTheMarkdownExportIsRead(t *testing.T) {
	fixture, err := os.ReadFile("testdata/export2.md")
	if err != nil {
		t.Fatal(err)
	}
	const want = `{"id":"tea","text":"Ada takes tea.\n\n---\n# No sugar","metadata":{"n":1.10},"version":2,"created_at":"2026-01-31T09:00:00Z"`
	edited := strings.NewReplacer(`{"n":1.10}`, "\n  n: 1.10", `"`, "").Replace(string(fixture))
	checkExamples(t, "f.md", []example{
		{name: "as written", content: string(fixture), want: []string{want}},
		{name: "as an editor saves it", content: edited, want: []string{want}},
		{name: "with a key added", content: strings.Replace(string(fixture), "\n", "\ntags: [a]\n", 1), want: []string{"!1 it has a key"}},
		{name: "newer", content: strings.Replace(string(fixture), "scrubjay: 2", "scrubjay: 3", 1), want: []string{"!! line 1 is in version 3"}},
		{name: "damaged", content: "---\nscrubjay: 2\nid\n---\n", want: []string{"!! it is a file of an export, and its front matter is damaged"}},
	})
}

func FuzzMarkdownExport(f *testing.F) {
	for _, text := range []string{"a", "\n---\n\n", " a\r\nb\x1b[0m\u0085\n\ufeff\x1a", "é\u2028"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		read("f.md", "---\nscrubjay: 2\n"+text, Options{})
		if !utf8.ValidString(text) || text == "" {
			return
		}
		line := LineOf("c", &Record{Record: recordjson.Record{ID: text, Text: text, Metadata: encode(map[string]string{"k": text}), Version: 1}})
		got := read("f.md", string(line.Markdown()), Options{})
		if len(got.rows) != 1 || got.rows[0].Record == nil || got.rows[0].Record.Text != text || got.rows[0].Record.ID != text {
			t.Fatalf("%q came back as %q", text, got.lines())
		}
	})
}
