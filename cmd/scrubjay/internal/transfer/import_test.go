package transfer

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

func TestImportingAgainChangesNothing(t *testing.T) {
	r := newRig(t)
	r.write("a.csv", "text,created_at\ntea,2020-01-01\ncoffee,\ntea,2020-01-01\n")
	r.write("b.jsonl", `{"id":"x","text":"milk"}`+"\n"+`{"text":"old","expires_at":"2020-01-01"}`)
	r.write("c.md", "# A\nsame\n# A\nsame\n")
	r.write("memory.jsonl", `{"type":"entity","name":"Ada","entityType":"person","observations":["Takes tea"]}`)
	r.imports(Import{}, r.files, Imported{Created: 6, Repeated: 1, Expired: 1})
	before := r.export(Export{})
	r.imports(Import{}, r.files, Imported{Unchanged: 6, Repeated: 1, Expired: 1})
	if after := r.export(Export{}); after != before {
		t.Errorf("from\n%s\nto\n%s", before, after)
	}
}

func TestAChangedFileReplacesItsChunks(t *testing.T) {
	r := newRig(t)
	path := r.write("a/notes.md", "one\n***\ntwo\n***\nthree")
	r.write("b/notes.md", "one")
	r.imports(Import{}, r.files, Imported{Created: 4})
	source := must(json.Marshal(must(filepath.EvalSymlinks(path))))
	r.tool("memory_upsert", fmt.Sprintf(`{"records":[{"id":"x-y","text":"cites it","metadata":{"source":%s}}]}`, source))

	r.write("a/notes.md", "one\n***\nfour")
	t.Chdir(filepath.Join(r.files, "b"))
	r.imports(Import{Preview: func(formats.Line) error { return nil }}, path, Imported{Created: 2, Removed: 2})
	r.imports(Import{}, "../a/./notes.md", Imported{Created: 1, Unchanged: 1, Removed: 2})
	r.holds("one", "one", "cites it", "four")

	r.imports(Import{}, r.write("a/notes.md", ""), Imported{Created: 1, Removed: 2})
	r.holds("one", "cites it", "notes")
}

func TestOldChunksOutliveAFailure(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, r.write("a.md", "old"), Imported{Created: 1})
	full := func(ctx context.Context, name string, arguments json.RawMessage) (json.RawMessage, error) {
		if name == ImportOperation {
			return nil, fault.New(fault.QuotaExceeded, "full")
		}
		return r.gate(ctx, name, arguments)
	}
	if _, err := r.try(Import{Gate: full}, Search{}, r.write("a.md", "new")); !fault.Is(err, fault.QuotaExceeded) || !strings.Contains(err.Error(), "a.md:1") {
		t.Errorf("got %v", err)
	}
	r.imports(Import{}, r.write("a.md", "new\n***\nNUL \x00"), Imported{Created: 1, BadRows: 1}, "a.md:3: it holds a NUL", "its old chunks stay")
	r.imports(Import{}, r.write("a.md", "\xcf\xf0\xe8\xe2\xe5\xf2"), Imported{BadFiles: 1}, "--encoding")
	r.holds("old", "new")
}

func TestAStreamReplacesOnlyWhatItIsNamedFor(t *testing.T) {
	r := newRig(t)
	for _, s := range []struct{ source, text string }{{"", "one"}, {"", "two"}, {"", "two"}, {"wiki", "three"}, {"wiki", "four"}} {
		must(r.try(Import{}, Search{Stdin: strings.NewReader(s.text), Source: s.source}, "-"))
	}
	r.holds("one", "two", "four")
}

func TestAMovedFolderKeepsItsSource(t *testing.T) {
	r := newRig(t)
	must(r.try(Import{}, Search{Source: "wiki"}, filepath.Dir(r.write("here/a.md", "old"))))
	must(r.try(Import{}, Search{Source: "wiki/a.md"}, r.write("there/a.md", "new")))
	r.holds("new")
}

func TestAFolderSaysWhatItSkips(t *testing.T) {
	r := newRig(t)
	for name, content := range map[string]string{".git/a.md": "a", ".env.txt": "a", "a.png": "a", "b.txt": "\x00\x01\x02\x03", "sub/c.md": "kept"} {
		r.write(name, content)
	}
	saying := []string{"hidden: .env.txt, .git", "another format: a.png", "b.txt: skipped"}
	if os.Symlink(r.write(".outside/d.md", "a"), filepath.Join(r.files, "link.md")) == nil {
		saying = append(saying, "links or special files: link.md")
	}
	r.imports(Import{}, r.files, Imported{Created: 1}, saying...)
	r.imports(Import{}, filepath.Join(r.files, "b.txt"), Imported{BadFiles: 1}, "not text")
}

func TestOnlyTheRowsThatTheStoreRefusesAreLeftOut(t *testing.T) {
	r := newRig(t)
	lines := make([]string, 40)
	for i := range lines {
		lines[i] = fmt.Sprintf(`{"id":%d,"text":"a"}`, i)
	}
	lines[7] = `{"text":"a","k":"\u0000"}`
	lines[30] = `{"text":"a","k":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + "}"
	lines[35] = `{"id":2,"text":"b"}`
	r.imports(Import{}, r.write("a.jsonl", strings.Join(lines, "\n")), Imported{Created: 37, BadRows: 3},
		"a.jsonl:8: its metadata", "a.jsonl:31: its metadata", "a.jsonl:36: its id is that of a.jsonl:3")
}

func TestOneFileDoesNotOverwriteAnother(t *testing.T) {
	r := newRig(t)
	r.write("a.csv", "id,text\n1,tea")
	other := r.write("b.csv", "id,text\n1,milk")
	r.imports(Import{}, r.files, Imported{Created: 1, BadRows: 1}, "--id-prefix")
	r.imports(Import{}, other, Imported{BadRows: 1}, "b.csv:2: its id is taken by a record from a.csv", "--id-prefix", "--replace")
	r.imports(Import{Options: formats.Options{Fields: formats.Fields{IDPrefix: "b"}}}, other, Imported{Created: 1})
	r.holds("tea", "milk")

	r.imports(Import{}, r.write("a.csv", "id,text\n1,green tea"), Imported{Updated: 1})
	r.imports(Import{}, r.write("moved/a.csv", "id,text\n1,green tea"), Imported{Updated: 1})
	exported := r.write("export.jsonl", r.export(Export{}))
	r.imports(Import{Replace: true}, other, Imported{Updated: 1})
	r.holds("milk", "milk")
	r.imports(Import{}, exported, Imported{Updated: 1, Unchanged: 1})
	r.holds("green tea", "milk")

	r.tool("memory_upsert", `{"records":[{"id":"2","text":"by an agent"}]}`)
	r.imports(Import{}, r.write("c.csv", "id,text\n2,water"), Imported{Updated: 1}, "stored by other means")
}

func TestVectorsThatDoNotFit(t *testing.T) {
	r := newRig(t)
	path := r.write("v.tsv", "text\tvector\na\t[0,0]\nb\t[1,2]\nc\t[1,2,3]\nd\t\ne\t[2,1]\n")
	r.imports(Import{Collection: "own"}, path, Imported{Created: 2, BadRows: 3}, "v.tsv:2: its vector is all zeros", "matched by keywords", "v.tsv:4: its vector has 3", "v.tsv:5: it has no vector")

	path = r.write("v.tsv", "text\tvector\na\t[1,2]\nb\t[2,1]\n")
	r.tool("collection_create", `{"collection":"pinned","embedder":"builtin"}`)
	r.imports(Import{Collection: "pinned"}, path, Imported{BadRows: 2}, "--drop-vectors (2 rows, to line 3)")
	r.tool("memory_upsert", `{"records":[{"text":"embedded"}]}`)
	r.imports(Import{}, path, Imported{BadRows: 2}, "--drop-vectors (2 rows, to line 3)")
	r.imports(Import{Options: formats.Options{DropVectors: true}}, path, Imported{Created: 2})
}

func TestALimitIsWaitedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		refusing := func(code fault.Code, times int) Gate {
			return func(context.Context, string, json.RawMessage) (json.RawMessage, error) {
				if times--; times < 0 {
					return []byte("{}"), nil
				}
				return nil, &fault.Error{Code: code, RetryAfter: 7 * time.Second}
			}
		}
		start := time.Now()
		if err := refusing(fault.RateLimited, 50).call(t.Context(), "", nil, new(any)); err != nil || time.Since(start) != 350*time.Second {
			t.Errorf("%v after %v", err, time.Since(start))
		}
		if err := refusing(fault.Unavailable, 50).call(t.Context(), "", nil, new(any)); !fault.Is(err, fault.Unavailable) {
			t.Errorf("a server that stays busy: %v", err)
		}
	})
}

func TestAnEditedDocumentStaysInOrder(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, r.write("a.md", "one\n***\ntwo\n***\nthree"), Imported{Created: 3})
	r.imports(Import{}, r.write("a.md", "one\n***\nedited\n***\nthree"), Imported{Created: 1, Unchanged: 2, Removed: 1})
	thread := must(json.Marshal(formats.ThreadOf(r.path("a.md"))))
	var listed struct{ Records []struct{ Text string } }
	must(0, json.Unmarshal([]byte(r.tool("memory_list", `{"order":"occurred","thread":`+string(thread)+`}`)), &listed))
	if got := fmt.Sprint(listed.Records); got != "[{three} {edited} {one}]" {
		t.Errorf("newest first, the thread is %s", got)
	}
}

func TestWhatAnEarlierReleaseMadeOfARowIsReplaced(t *testing.T) {
	r := newRig(t)
	// These are the records of the first release. The last is corrected afterwards.
	r.tool("memory_upsert", `{"records":[{"text":"urgent","metadata":{"title":"Leak"}},{"text":"a","metadata":{"date":"2020-01-01"}},
		{"text":"1 found","metadata":{"results":[{"text":"b"}]}},{"text":"c","metadata":{"date":"2020-01-01"}}]}`)
	corrected := formats.Record{}
	corrected.Text, corrected.Metadata = "c", []byte(`{"date":"2020-01-01"}`)
	r.tool("memory_update", `{"id":"`+corrected.ContentID()+`","text":"corrected"}`)
	r.write("a.csv", "Title,Notes\nLeak,urgent")
	r.write("b.jsonl", `{"text":"a","date":"2020-01-01"}`+"\n"+`{"text":"c","date":"2020-01-01"}`)
	r.write("c.json", `{"message":"1 found","results":[{"text":"b"}]}`)
	r.imports(Import{}, r.files, Imported{Created: 4, Removed: 3})
	r.imports(Import{}, r.files, Imported{Unchanged: 4})
	r.holds("corrected", "Leak\nurgent", "a", "c", "b")
}

func TestARowThatIsMarkedAsDeletedGoes(t *testing.T) {
	r := newRig(t)
	r.imports(Import{}, r.write("a.csv", "id,text,deleted\n1,tea,\n2,milk,\n3,rye,"), Imported{Created: 3})
	r.tool("memory_update", `{"id":"2","text":"corrected"}`)
	r.tool("memory_delete", `{"ids":["3"]}`)
	r.imports(Import{}, r.write("a.csv", "id,text,deleted\n1,tea,true\n2,milk,true\n3,rye,"), Imported{Created: 1, Deleted: 2, Removed: 1}, "deleted here are back")
	r.holds("corrected", "rye")
}
