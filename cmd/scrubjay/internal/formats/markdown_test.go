package formats

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

var notes = []example{
	{
		name: "sections", content: "Intro\n# Ops #\n## Deploy\n\nOne.\n\nTwo.\n#hashtag\n\nRoll back\n---\nThree.\n\n- a\n---\n# Alone\n",
		want: []string{
			`{"text":"Intro","metadata":{"source":"S","line":1}}`,
			`{"text":"Ops > Deploy\n\nOne.\n\nTwo.\n#hashtag","metadata":{"source":"S","heading":"Ops > Deploy","line":5,"tags":["hashtag"]}}`,
			`{"text":"Ops > Roll back\n\nThree.\n\n- a","metadata":{"source":"S","heading":"Ops > Roll back","line":12}}`, `{"text":"Alone"`},
	},
	{name: "code", content: "# A\n````md\n```\n# inner\n\n```\n````\n# B\n~~~\n# open", want: []string{"{\"text\":\"A\\n\\n````md\\n```\\n# inner\\n\\n```\\n````\"", `{"text":"B\n\n~~~\n# open"`}},
	{name: "indented code", content: "    # a\n    b", want: []string{`{"text":"    # a\n    b"`}},
	{
		name: "front matter", content: "---\ntitle: Tea\nzip: 007\nn: 1.10\ntags: [a, '1']\nsource: web\nnone:\n---\nBody",
		want: []string{`{"text":"Tea\n\nBody","metadata":{"source":"S","heading":"Tea","line":9,"title":"Tea","zip":"007","n":1.10,"source_2":"web","none":null,"tags":["a","1"]}}`},
	},
	{name: "nothing else", content: "---\nphone: '123'\n---\n", want: []string{`{"text":"phone: 123"`}},
	{name: "a cycle", content: "---\na: &x [*x]\n---\nBody", want: []string{`{"text":"Body","metadata":{"source":"S","line":4,"a":["*x"]}}`}},
	{name: "bad front matter", content: "---\na: b: c\nd\n---\nBody", want: []string{`{"text":"a: b: c\nd"`, `{"text":"Body"`, "# the front matter is not YAML"}},
	{name: "a colon in a value", content: "---\ntitle: Trip: day one\ntags: [a]\n---\nBody", want: []string{`{"text":"Trip: day one\n\nBody","metadata":{"source":"S","heading":"Trip: day one","line":5,"title":"Trip: day one","tags":["a"]}}`}},
	{name: "a glob", content: "---\nglobs: *.go\n---\nBody", want: []string{`{"text":"Body","metadata":{"source":"S","line":4,"globs":"*.go"}}`}},
	{name: "a comment", content: "# A\n<!--\n# Old\n--> Live", want: []string{`{"text":"A\n\nLive"`}},
	{name: "a comment in code", content: "~~~\n<!-- a -->\n~~~", want: []string{`{"text":"~~~\n<!-- a -->\n~~~"`}},
	{name: "an open comment", content: "Live\n<!--\nOld", want: []string{`{"text":"Live"`, "# a comment has no closing"}},
	{name: "Obsidian's comment", content: "%%\nOld\n%%\n%% aside %% Live", want: []string{`{"text":"Live"`}},
	{name: "empty", content: "\n \n"},
}

func TestMarkdown(t *testing.T) { checkExamples(t, "f.md", notes) }

func TestPlainTextHasNoHeadings(t *testing.T) {
	long := strings.Repeat("word ", minChunk/5) + "end."
	checkExamples(t, "f.txt", []example{{content: "# a\n\n" + long + "\n\nb", want: []string{`{"text":"# a\n\nword`, `{"text":"b","metadata":{"source":"S","line":5}}`}}})
}

func TestTheIDsOfPiecesNeverChange(t *testing.T) {
	var ids []string
	for _, row := range read("f.md", "tea\n***\ntea", Options{}).rows {
		ids = append(ids, row.Record.ID)
	}
	if got := strings.Join(ids, " "); got != "8de0b3c47f11-a9f74d1ec36ebdeb 8de0b3c47f11-a9f74d1ec36ebdeb-2" {
		t.Errorf("got %s", got)
	}
}

func TestChunksHoldEveryCharacterOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	parts := []string{"word", "茶", "é", " ", ". ", "\n", "\n\n", "- ", strings.Repeat("茶", 700), strings.Repeat("long line ", peekSize/8)}
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), "") }
	for range 12 {
		var file, chunks strings.Builder
		for range 1 + random.IntN(60) {
			file.WriteString(parts[random.IntN(len(parts))])
		}
		lines := strings.Split(file.String(), "\n")
		for _, row := range read("f.txt", file.String(), Options{}).rows {
			text := row.Record.Text
			first, _, _ := strings.Cut(text, "\n")
			if len(text) > maxChunk+1 || !utf8.ValidString(text) || !strings.Contains(lines[row.Line-1], first) {
				t.Fatalf("a chunk of %d bytes, said to be on line %d: %.80q", len(text), row.Line, text)
			}
			chunks.WriteString(text)
		}
		if squeeze(chunks.String()) != squeeze(file.String()) {
			t.Fatalf("the chunks have %d bytes of %d", len(squeeze(chunks.String())), len(squeeze(file.String())))
		}
	}
}

func FuzzMarkdown(f *testing.F) { fuzzReader(f, Markdown, notes) }

func FuzzText(f *testing.F) { fuzzReader(f, Text, notes) }
