package configfile

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// withOurs has each file before and after "ours" is added to its "s".
var withOurs = map[string]string{
	`{"s":{}}`:      "{\"s\":{\n  \"ours\": 1\n}}",
	`{"s":{"a":0}}`: `{"s":{"a":0, "ours": 1}}`,
	"{\n\t\"s\": {\n\t\t\"a\": 0 // why\n\t}\n}":                                                         "{\n\t\"s\": {\n\t\t\"a\": 0, // why\n\t\t\"ours\": 1\n\t}\n}",
	"// top\r\n{\r\n    \"s\": {\r\n        \"a\": \"}\",\r\n        // \"b\": 1,\r\n    },\r\n} // end": "// top\r\n{\r\n    \"s\": {\r\n        \"a\": \"}\",\r\n        // \"b\": 1,\r\n        \"ours\": 1,\r\n    },\r\n} // end",
	"{\"s\": { // none yet\n}}":                                                                          "{\"s\": { // none yet\n  \"ours\": 1\n}}",
	`{"s":1,"s":{"a":0 /* , */}}`:                                                                        `{"s":1,"s":{"a":0, "ours": 1 /* , */}}`,
}

func TestAnEditOfJSONChangesOnlyItsOwnBytes(t *testing.T) {
	for before, after := range withOurs {
		j := must(ParseJSON(before))
		for range 2 {
			if must(0, j.Set(1, "s", "ours")); j.String() != after {
				t.Errorf("%q became\n%q, want\n%q", before, j, after)
			}
		}
		if must(0, j.Delete("s", "ours")); j.String() != before {
			t.Errorf("%q came back as %q", before, j)
		}
	}
	j := must(ParseJSON("{\"l\": [\n  1, // one\n  2, // two\n  3\n]}"))
	if must(0, j.Delete("l", 1)); j.String() != "{\"l\": [\n  1, // one\n   // two\n  3\n]}" {
		t.Errorf("got %q", j)
	}
	if j.Set(1, "l", "a") == nil || j.Append(1, "l", 0) == nil {
		t.Error("a value of another type was written over")
	}
}

func TestAnErrorQuotesNothing(t *testing.T) {
	_, inJSON := ParseJSON("{\n\"key\": sesame}")
	for _, err := range []error{inJSON, DecodeTOML("\nkey = sesame", new(any))} {
		if err == nil || !strings.Contains(err.Error(), "line 2") || strings.Contains(err.Error(), "sesame") {
			t.Errorf("got %v", err)
		}
	}
}

const config = "# mine\r\nnote = '''\r\n[s.ours]\r\n'''\r\n\r\n[s.other] # theirs\r\nargs = [\r\n  [\"a\"],\r\n]\r\n"

var table = []string{"s", "ours"}

func TestAnEditOfTOMLChangesOnlyItsOwnLines(t *testing.T) {
	added := must(SetTOMLKeys(config, table, []string{"a"}, "a = 1"))
	if added != config+"\r\n[s.ours]\r\na = 1\r\n" || must(DeleteTOMLTable(added, table)) != config {
		t.Errorf("got %q", added)
	}
	const edited = "[s.\"ours\"]\ntimeout = 5\na = [\n 0,\n]\n[s.ours.env]\nk = 'v'\n\n# next\n[t]\na = 0\n"
	if got := must(SetTOMLKeys(edited, table, []string{"a"}, "a = 1")); got != "[s.\"ours\"]\na = 1\ntimeout = 5\n[s.ours.env]\nk = 'v'\n\n# next\n[t]\na = 0\n" {
		t.Errorf("got %q", got)
	}
	if must(SetTOMLKeys(edited, table, []string{"a"}, "a = [0]")) != edited || must(DeleteTOMLTable(edited, table)) != "\n# next\n[t]\na = 0\n" {
		t.Error("an edit that changes nothing, or a deletion, went wrong")
	}
	if got, err := SetTOMLKeys("s = {ours = {a = 0}}", table, []string{"a"}, "a = 1"); err == nil {
		t.Errorf("an inline table became %q", got)
	}
}

func TestSavingKeepsALinkItsModeAndEachBackup(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must(0, os.WriteFile(target, []byte(byteOrderMark+"one"), 0o640))
	if os.Symlink(target, link) != nil {
		link = target // Windows may not allow one
	}
	for _, step := range [][3]string{{"one", "two", ".scrubjay-backup"}, {"two", "one", ".scrubjay-backup-2"}, {"one", "three", ".scrubjay-backup"}} {
		file := must(Open(link))
		file.Text = step[1]
		if backup := must(file.Save()); backup != link+step[2] || string(must(os.ReadFile(backup))) != byteOrderMark+step[0] {
			t.Fatalf("the backup of %s is %s", step[0], backup)
		}
	}
	if info := must(os.Stat(target)); string(must(os.ReadFile(target))) != byteOrderMark+"three" || runtime.GOOS != "windows" && info.Mode().Perm() != 0o640 {
		t.Errorf("the file has the mode %v, or other content", info.Mode())
	}
	file := must(Open(link))
	must(0, os.WriteFile(target, []byte("the client's"), 0o600))
	if _, err := file.Save(); err == nil || string(must(os.ReadFile(target))) != "the client's" {
		t.Errorf("a write since the file was opened was lost: %v", err)
	}
}

func FuzzJSON(f *testing.F) {
	for before := range withOurs {
		f.Add(before)
	}
	f.Fuzz(func(t *testing.T, text string) {
		j, err := ParseJSON(text)
		if err != nil || strings.Contains(text, "ours") || strings.Contains(text, `\u`) {
			return
		}
		var got int
		squeeze := func(text string) string { return strings.Join(strings.Fields(text), "") }
		before := squeeze(j.String())
		if err := j.Set(1, "ours"); err != nil || !j.Get(&got, "ours") || got != 1 {
			t.Fatalf("%q became %q: %v", text, j, err)
		}
		if err := j.Delete("ours"); err != nil || squeeze(j.String()) != before {
			t.Fatalf("%q came back as %q: %v", text, j, err)
		}
	})
}

func FuzzTOML(f *testing.F) {
	f.Add(config)
	f.Fuzz(func(t *testing.T, text string) {
		added, err := SetTOMLKeys(text, table, []string{"a"}, "a = 1")
		if err != nil {
			return
		}
		if again, err := SetTOMLKeys(added, table, []string{"a"}, "a = 1"); err != nil || again != added {
			t.Fatalf("%q became %q and then %q: %v", text, added, again, err)
		}
	})
}
