package audit

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func rewrite(t *testing.T, s segment, change func(lines [][]byte) [][]byte) {
	t.Helper()
	text, err := os.ReadFile(s.path)
	must(t, err)
	must(t, os.WriteFile(s.path, bytes.Join(change(slices.Collect(bytes.Lines(text))), nil), 0o600))
}

// rewriteLog changes the lines of a log of one segment, and makes its head fit.
func rewriteLog(t *testing.T, dir string, change func(lines [][]byte) [][]byte) {
	t.Helper()
	url := pgtest.For(t, dir)
	if url == "" {
		rewrite(t, files(t, dir)[0], change)
		must(t, os.Remove(filepath.Join(folderOf(dir), headName)))
		return
	}
	var lines [][]byte
	for _, l := range storedLines(t, Config{DatabaseURL: url}) {
		lines = append(lines, l.raw)
	}
	script := "DELETE FROM scrubjay.audit_lines;"
	for i, raw := range change(lines) {
		l, _, _ := parseLine(raw)
		script += fmt.Sprintf(`INSERT INTO scrubjay.audit_lines VALUES (%d, '%s'); UPDATE scrubjay.audit_head SET seq = %[1]d, hash = '\x%[3]x';`, i+1, textOf(raw), l.Hash[:])
	}
	pgtest.Exec(t, url, script)
}

func problems(t *testing.T, check Check) []string {
	t.Helper()
	report, err := verify(t, check)
	must(t, err)
	return report.Problems
}

// Later appends, with the rotation that they bring, must not cover any of these up.
func TestTamperingIsFound(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	edit := func(file int, change func([][]byte) [][]byte) func(*testing.T, []segment) {
		return func(t *testing.T, s []segment) { rewrite(t, s[file], change) }
	}
	remove := func(from, to int) func(*testing.T, []segment) {
		return func(t *testing.T, segments []segment) {
			for _, s := range segments[from:to] {
				must(t, os.Remove(s.path))
			}
		}
	}
	for name, tamper := range map[string]func(*testing.T, []segment){
		"an edited entry": edit(1, func(l [][]byte) [][]byte {
			l[3] = bytes.Replace(l[3], []byte("ada"), []byte("bob"), 1)
			return l
		}),
		"a field after the hash": edit(1, func(l [][]byte) [][]byte {
			l[3] = bytes.Replace(l[3], []byte("}\n"), []byte(`,"result":"forbidden"}`+"\n"), 1)
			return l
		}),
		"a removed entry":      edit(1, func(l [][]byte) [][]byte { return slices.Delete(l, 3, 4) }),
		"a repeated entry":     edit(1, func(l [][]byte) [][]byte { return slices.Insert(l, 3, l[3]) }),
		"swapped entries":      edit(1, func(l [][]byte) [][]byte { l[3], l[4] = l[4], l[3]; return l }),
		"a long foreign line":  edit(1, func(l [][]byte) [][]byte { return slices.Insert(l, 3, append(make([]byte, 1<<17), '\n')) }),
		"a cut start":          edit(0, func(l [][]byte) [][]byte { return l[2:] }),
		"a cut end":            edit(2, func(l [][]byte) [][]byte { return l[:len(l)-1] }),
		"a lost last newline":  edit(2, func(l [][]byte) [][]byte { l[len(l)-1] = bytes.TrimSpace(l[len(l)-1]); return l }),
		"an emptied last file": edit(2, func([][]byte) [][]byte { return nil }),
		"the first file gone":  remove(0, 1),
		"a middle file gone":   remove(1, 2),
		"the last file gone":   remove(2, 3),
		"every file gone":      remove(0, 3),
		"swapped files": func(t *testing.T, s []segment) {
			must(t, errors.Join(os.Rename(s[0].path, s[0].path+"~"), os.Rename(s[1].path, s[0].path), os.Rename(s[0].path+"~", s[1].path)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := Config{Dir: t.TempDir(), MaxBytes: minMaxBytes}
			fill(t, cfg, 65)
			if report := intact(t, Check{Dir: cfg.Dir}); report.Files != 3 {
				t.Fatalf("%d files, want 3", report.Files)
			}
			tamper(t, files(t, cfg.Dir))
			if len(problems(t, Check{Dir: cfg.Dir})) == 0 {
				t.Error("it was not found")
			}
			fill(t, Config{Dir: cfg.Dir, MaxBytes: 256 << 10}, 120)
			if len(problems(t, Check{Dir: cfg.Dir})) == 0 {
				t.Error("it was not found after more appends")
			}
		})
	}
}

func TestEveryChangedByteIsFound(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	dir := t.TempDir()
	fill(t, Config{Dir: dir, Keys: keys(keyA)}, 1)
	path := files(t, dir)[0].path
	text, err := os.ReadFile(path)
	must(t, err)
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	defer f.Close()
	for at, original := range text {
		for _, changed := range []byte{original ^ 0x01, original ^ 0x20, original} {
			_, err := f.WriteAt([]byte{changed}, int64(at))
			must(t, err)
			report, err := Verify(t.Context(), Check{Dir: dir, Keys: [][]byte{keyA}})
			if passed := err == nil && len(report.Problems) == 0; passed != (changed == original) {
				t.Fatalf("byte %d as %q: %v, %q", at, changed, err, report.Problems)
			}
		}
	}
}

// forge edits an entry and makes every hash fit, as someone without the key could.
func forge(t *testing.T, dir string, keepMACs bool) {
	rewriteLog(t, dir, func(lines [][]byte) [][]byte {
		var prev digest
		for i, raw := range lines {
			l, _, err := parseLine(raw)
			must(t, err)
			if i == 2 {
				l.Principal = "someone else"
			}
			if i >= 2 && !keepMACs {
				l.KeyID = ""
			}
			body := l.appendBody(nil)
			l.Hash = chainHash(prev, body)
			lines[i], prev = l.appendSeal(body), l.Hash
		}
		return lines
	})
}

func TestRewrittenChain(t *testing.T) {
	dir := t.TempDir()
	fill(t, Config{Dir: dir, Keys: keys(keyA)}, 5)
	keyed := Check{Dir: dir, Keys: [][]byte{keyA}}
	head := intact(t, keyed).Head

	forge(t, dir, true)
	mentions(t, problems(t, keyed), "MAC")
	mentions(t, intact(t, Check{Dir: dir}).Caveats, "a key that was not given")
	mentions(t, problems(t, Check{Dir: dir, Head: head}), "rewritten")

	fill(t, Config{Dir: dir}, 1)
	forge(t, dir, false)
	mentions(t, intact(t, keyed).Caveats, "5 lines from entry 3 to entry 7 have no key")
	keyed.RequireKey = true
	mentions(t, problems(t, keyed), "have no key")
}

func TestKeptHeadFindsACutEnd(t *testing.T) {
	dir := t.TempDir()
	fill(t, Config{Dir: dir}, 5)
	head := intact(t, Check{Dir: dir}).Head
	rewriteLog(t, dir, func(l [][]byte) [][]byte { return l[:3] })
	mentions(t, intact(t, Check{Dir: dir}).Caveats, "cut off the end")
	mentions(t, problems(t, Check{Dir: dir, Head: head}), "its end was removed")
	if _, err := Verify(t.Context(), Check{Dir: dir, Head: "6:abc"}); err == nil {
		t.Error("a malformed head was accepted")
	}
}

func TestKeyAddedThenRotated(t *testing.T) {
	dir := t.TempDir()
	var current [][]byte
	l := open(t, Config{Dir: dir, Keys: func() [][]byte { return current }})
	for _, current = range [][][]byte{nil, {keyA}, {keyB, keyA}} {
		must(t, l.Append(Entry{Principal: "ada", Result: resultAllowed}))
	}
	for want, given := range [][][]byte{nil, {keyB}, {keyA, keyB}} {
		if report := intact(t, Check{Dir: dir, Keys: given}); report.Keyed != int64(want) {
			t.Errorf("%d keys vouch for %d lines", len(given), report.Keyed)
		}
	}
}

func TestFixture(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	report := intact(t, Check{Dir: "testdata/v1", Keys: [][]byte{keyA}})
	all := entries(t, "testdata/v1")
	if report.Files != 2 || report.Lines != 6 || report.Keyed != 4 || len(all) != 3 {
		t.Fatalf("%+v with %d entries", report, len(all))
	}
	if all[0].Principal != "key:ada" || all[1].Target != "café\n\x1b" || all[2].Count != 41 {
		t.Errorf("the entries are %+v", all)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	fill(t, Config{Dir: dir}, 1)
	rewriteLog(t, dir, func(l [][]byte) [][]byte { return append(l, []byte(`{"v":2,"seq":"three"}`+"\n")) })
	_, verifyErr := verify(t, Check{Dir: dir})
	_, listErr := open(t, Config{Dir: dir}).List(t.Context(), Query{})
	url := pgtest.For(t, dir)
	if url != "" {
		pgtest.Exec(t, url, "UPDATE scrubjay.versions SET version = version + 1")
	}
	l, err := Open(Config{Dir: dir, DatabaseURL: url})
	must(t, err)
	defer l.Close()
	for _, err := range []error{verifyErr, listErr, l.Append(Entry{Principal: "ada", Result: resultAllowed})} {
		if err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("got %v", err)
		}
	}
}

func TestChangedLinesAreFoundThoughTheHeadFits(t *testing.T) {
	for want, change := range map[string]func([][]byte) [][]byte{
		"edited":                func(l [][]byte) [][]byte { l[3] = bytes.Replace(l[3], []byte("ada"), []byte("bob"), 1); return l },
		"removed":               func(l [][]byte) [][]byte { return slices.Delete(l, 3, 4) },
		"repeated":              func(l [][]byte) [][]byte { return slices.Insert(l, 3, l[3]) },
		"reordered":             func(l [][]byte) [][]byte { l[3], l[4] = l[4], l[3]; return l },
		"its start was removed": func(l [][]byte) [][]byte { return l[2:] },
		"not an audit entry":    func(l [][]byte) [][]byte { return slices.Insert(l, 3, []byte("{}\n")) },
	} {
		dir := t.TempDir()
		fill(t, Config{Dir: dir}, 6)
		rewriteLog(t, dir, change)
		mentions(t, problems(t, Check{Dir: dir}), want)
	}
}
