package transfer

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

func (r *rig) path(name string) string { return filepath.Join(r.files, name) }

func (r *rig) move(from, to string) { must(0, os.Rename(r.path(from), r.path(to))) }

func (r *rig) remove(names ...string) {
	for _, name := range names {
		must(0, os.RemoveAll(r.path(name)))
	}
}

func TestAFolderSkipsWhatGitWould(t *testing.T) {
	r := newRig(t)
	for name, content := range map[string]string{
		".git/info/exclude": "mine.md", ".gitignore": "build/\n*.log.md\nasked/", "docs/.gitignore": "\ufeffdraft*\r\n!draft-kept.md\r\n",
		"docs/build/a.md": "a", "docs/a.log.md": "a", "docs/mine.md": "a", "docs/draft.md": "a", "docs/env/pyvenv.cfg": "", "docs/env/a.md": "a", "docs/venv/a.md": "a",
		"docs/draft-kept.md": "kept", "asked/a.md": "asked for",
	} {
		r.write(name, content)
	}
	r.imports(Import{}, r.path("docs"), Imported{Created: 1}, "takes them): a.log.md, build, draft.md, mine.md", "installed packages: env, venv")
	r.imports(Import{}, r.path("asked"), Imported{Created: 1})
	if done := must(r.try(Import{}, Search{NoIgnore: true}, r.path("docs"))); done.Created != 4 {
		t.Errorf("got %+v", done)
	}
}

func TestFilesThatAreGoneAreReportedAndPruned(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"notes/a.md", "notes/b.md", "notes/sub/c.md", "notes2/d.md"} {
		r.write(name, "text of "+name)
	}
	r.imports(Import{}, r.files, Imported{Created: 4})
	r.imports(Import{}, r.write("notes/.hidden.md", "named"), Imported{Created: 1})
	r.remove("notes/sub/c.md", "notes2")
	r.move("notes/b.md", "notes/renamed.md")
	r.imports(Import{}, r.path("notes"), Imported{Created: 1, Unchanged: 1}, "2 chunks, which --prune removes: b.md, sub/c.md")
	r.imports(Import{Prune: true, Preview: func(formats.Line) error { return nil }}, r.path("notes"), Imported{Created: 2, Removed: 2})
	r.imports(Import{Prune: true}, r.path("notes"), Imported{Unchanged: 2, Removed: 2})
	r.holds("text of notes/a.md", "text of notes2/d.md", "named", "text of notes/b.md")
}

func TestWhatMayBeUnmountedIsNotPruned(t *testing.T) {
	r := newRig(t)
	for i := range 6 {
		r.write(fmt.Sprintf("notes/%d.md", i), "text")
	}
	r.write("notes/disk/a.md", "text")
	r.write("notes/disk/deep/b.md", "text")
	r.imports(Import{}, r.path("notes"), Imported{Created: 8})
	r.remove("notes/disk/a.md", "notes/disk/deep")
	r.imports(Import{Prune: true}, r.path("notes"), Imported{Unchanged: 6}, "disk: nothing in it is pruned")

	r.remove("notes")
	for _, folder := range []string{"missing", "empty"} {
		if _, err := (Search{Say: func(string) {}}).Find(t.Context(), []string{r.path("notes")}); err == nil {
			t.Errorf("a folder that is %s was taken", folder)
		}
		must(0, os.MkdirAll(r.path("notes"), 0o700))
	}
	r.write("notes/stray.md", "stray")
	r.imports(Import{Prune: true}, r.path("notes"), Imported{Created: 1}, "it lacks 8 of its 9 files")
	r.imports(Import{Prune: true, PruneAnyway: true}, r.path("notes"), Imported{Unchanged: 1, Removed: 8})
}

func TestAMoveMakesNoCopies(t *testing.T) {
	r := newRig(t)
	for name, text := range map[string]string{"a.md": "apples", "sub/b.md": "bread", "edited.md": "eggs", "lost.md": "leeks"} {
		r.write("here/"+name, text)
	}
	r.imports(Import{}, r.path("here"), Imported{Created: 4})
	r.imports(Import{}, filepath.Dir(r.write("copy/a.md", "apples")), Imported{Created: 1}) // the original is still there
	r.move("here", "there")
	r.write("there/edited.md", "endives")
	r.remove("there/lost.md")
	r.imports(Import{}, r.path("there"), Imported{Created: 4, Removed: 4}, "moved here from here", "--prune removes: lost.md")
	r.imports(Import{Prune: true}, r.path("there"), Imported{Unchanged: 3, Removed: 1})
	r.holds("apples", "apples", "endives", "bread")

	r.move("there/sub/b.md", "b.md")
	r.imports(Import{}, r.path("b.md"), Imported{Created: 1, Removed: 1})
}

func TestWatchTakesEachChangeOnce(t *testing.T) {
	r := &rig{T: t, files: t.TempDir()}
	r.write("notes/a.md", "one")
	r.write("notes/b.md", "one")
	synctest.Test(t, func(t *testing.T) {
		events := make(chan string, 100)
		search := Search{Say: func(line string) { events <- strings.TrimPrefix(line, r.files) }}
		var fail atomic.Bool
		watch := Watch{Search: search, Paths: []string{r.path("notes")}, Every: time.Second, Import: func(inputs []Input) error {
			event := "read"
			for _, input := range inputs {
				if !input.unchanged {
					event += " " + input.inside
				}
			}
			events <- event
			if fail.Swap(false) {
				return os.ErrDeadlineExceeded
			}
			return nil
		}}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go watch.Run(ctx, must(search.Find(ctx, watch.Paths)))
		then := func(want ...string) {
			t.Helper()
			time.Sleep(20*time.Second + time.Millisecond)
			var got []string
			for len(events) > 0 {
				got = append(got, <-events)
			}
			if !slices.EqualFunc(got, want, strings.HasSuffix) {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		then()
		r.write("notes/a.md", "edited")
		r.write("notes/c.md", "new")
		then("read a.md c.md")
		r.remove("notes/b.md")
		then("read")
		r.move("notes", "unmounted")
		then("nothing is removed, and it is still followed")
		r.move("unmounted", "notes")
		then()
		fail.Store(true)
		r.write("notes/a.md", "edited again")
		then("read a.md", "read a.md")
	})
}

func TestAPageThatWasStoredAsMarkupBecomesItsText(t *testing.T) {
	r := newRig(t)
	path := r.write("Page.HTML", "<title>Mill</title><p>Opens &lt;!-- at --&gt; nine #early</p>")
	r.imports(Import{Options: formats.Options{Format: formats.Markdown}}, path, Imported{Created: 1})
	r.imports(Import{}, r.files, Imported{Created: 1, Removed: 1})
	r.holds("Mill\n\nOpens <!-- at --> nine #early")
}
