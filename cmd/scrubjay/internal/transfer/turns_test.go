package transfer

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// zipOf takes the name and the content of each file in turn.
func zipOf(files ...string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for ; len(files) > 0; files = files[2:] {
		must(must(w.Create(files[0])).Write([]byte(files[1])))
	}
	must(0, w.Close())
	return packed.String()
}

func gzipOf(content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write([]byte(content)))
	must(0, w.Close())
	return packed.String()
}

func transcript(project string, prompts ...string) (lines string) {
	for _, prompt := range prompts {
		lines += fmt.Sprintf(`{"type":"user","sessionId":%q,"cwd":"/srv/%[1]s","message":{"role":"user","content":%q}}`+"\n", project, prompt)
	}
	return lines
}

func TestImportingAConversationAgainAddsOnlyNewTurns(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, r.write("s.jsonl", transcript("shop", "yes", "delete me", "yes", "PASSWORD=sesame")), Imported{Created: 4, Secrets: 1})
	r.tool("memory_delete", `{"collection":"conversations","purge":true,"ids":["`+strings.Split(strings.Split(r.export(Export{}), "\n")[1], `"`)[3]+`"]}`)
	path := r.write("s.jsonl", transcript("shop", "yes", "delete me", "yes", "PASSWORD=sesame", "new"))
	r.imports(Import{}, path, Imported{Created: 1, Unchanged: 3, Deleted: 1, Secrets: 1})
	r.holds("yes", "yes", "PASSWORD=[redacted password]", "new")
	r.imports(Import{Replace: true}, path, Imported{Created: 1, Unchanged: 4, Secrets: 1})
	r.imports(Import{ExcludeProjects: []string{"Payroll"}}, r.write("p.jsonl", transcript("payroll", "a")+transcript("payroll/api", "b")), Imported{Excluded: 2})
}

func TestATranscriptIsKnownHoweverItIsSaved(t *testing.T) {
	r := newRig(t)
	plain := transcript("shop", "café")
	r.imports(Import{}, r.write("s.jsonl", plain), Imported{Created: 1})
	for name, content := range map[string]string{
		"S.JSONL.GZ": gzipOf(plain), "no-extension": "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"), "a.zip": zipOf("b.zip", zipOf("s.jsonl.gz", gzipOf(plain))),
		"utf16.txt": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)),
	} {
		r.imports(Import{}, r.write(name, content), Imported{Unchanged: 1})
		if done, err := r.try(Import{}, Search{Stdin: strings.NewReader(content)}, "-"); err != nil || done.Unchanged != 1 {
			t.Errorf("%s as a stream: %+v, %v\n%s", name, done, err, r.said)
		}
	}
}

func TestOnlyTheConversationsOfAChatExportAreStored(t *testing.T) {
	files := []string{
		"gpt/chat.html", "<p>PASSWORD=sesame</p>", "gpt/user.json", `{"text":"ada@example.com"}`, "gpt/files/upload.md", "an upload",
		"gpt/conversations.json", `[{"id":"c","current_node":"a","mapping":{"a":{"message":{"author":{"role":"user"},"content":{"content_type":"text","parts":["roses"]}}}}}]`,
		"slack/oven/2022-02-03.json", `[{"type":"message","user":"U1","text":"<@U1> bread","ts":"1643861106.000200"}]`, "slack/users.json", `[{"id":"U1","name":"ada"}]`,
		"notes.md", "a note",
	}
	r := newRig(t)
	r.imports(Import{}, r.write("all.zip", zipOf(files...)), Imported{Created: 3}, "the rest of a chat export: gpt/chat.html, gpt/files/upload.md", "user.json")
	r.holds("roses", "@ada bread", "a note")

	r = newRig(t)
	for ; len(files) > 0; files = files[2:] {
		r.write(files[0], files[1])
	}
	r.imports(Import{}, r.files, Imported{Created: 3})
	r.holds("roses", "@ada bread", "a note")
}

func TestAnArchiveIsReadAsAFolder(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, r.write("n.zip", zipOf("a.md", "one", "b.md", "two", "__MACOSX/._a.md", "x", "c.png", "x")), Imported{Created: 2}, "hidden: __MACOSX", "format: c.png")
	r.imports(Import{Prune: true}, r.write("n.zip", zipOf("a.md", "three")), Imported{Created: 1, Removed: 2})
	r.write("beside.md", "beside")
	r.imports(Import{Prune: true}, r.files, Imported{Created: 1}, "name one to import it): n.zip")
	r.holds("three", "beside")

	whole := zipOf("a.md", "four")
	r.imports(Import{}, r.write("cut.zip", whole[:len(whole)-9]), Imported{BadFiles: 1}, "damaged or cut short")
	r.imports(Import{}, r.write("deep.zip", zipOf("a.zip", zipOf("b.zip", zipOf("c.zip", whole)))), Imported{BadFiles: 1}, "inside 3 others")
}

func TestRowsAreRedactedOnlyWhenAsked(t *testing.T) {
	r := newRig(t)
	path := r.write("a.md", "PASSWORD=sesame")
	r.imports(Import{}, path, Imported{Created: 1}, "looks like a password")
	r.imports(Import{Redact: true}, path, Imported{Created: 1, Secrets: 1, Removed: 1})
	path = r.write("a.csv", "text,password\nrouter,sesame")
	r.imports(Import{}, path, Imported{Created: 1})
	r.imports(Import{Redact: true}, path, Imported{Created: 1, Secrets: 1, Removed: 1})
	if stored := r.export(Export{}); strings.Contains(stored, "sesame") {
		t.Errorf("the store has %s", stored)
	}
}
