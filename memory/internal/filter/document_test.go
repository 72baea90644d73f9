package filter

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// If this fails, stored documents would give wrong answers: a migration must rewrite them.
func TestStoredDocuments(t *testing.T) {
	want, err := os.ReadFile("testdata/documents1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, object := range append(slices.Clone(fixtureObjects), `{"`+longName+`long":[false,0,"é"]}`) {
		got = append(got, Document(42, []byte(object)))
	}
	if !slices.Equal(got, strings.Fields(string(want))) {
		t.Errorf("the documents are\n%s", strings.Join(got, "\n"))
	}
}

func TestPathsOf(t *testing.T) {
	for object, want := range map[string][]string{
		`{}`: nil,
		`{"z":[{"b":1},{"b":2,"c":[[{"d":1}]]}],"z.b":null,"":0}`: {"", "z", "z.b", "z.c"},
		`{"` + longName + `":{"a":1,"ab":1}}`:                     {longName, longName + ".a"},
	} {
		if got := PathsOf([]byte(object)); !slices.Equal(got, want) {
			t.Errorf("PathsOf(%s) = %q, want %q", object, got, want)
		}
	}
}

// JSONB takes any JSON that is ASCII and has neither escapes nor numbers.
func FuzzDocument(f *testing.F) {
	for _, object := range append(slices.Clone(fixtureObjects), awkwardObjects...) {
		f.Add(int64(1), []byte(object))
	}
	plain := regexp.MustCompile(`^[-\w{}\[\]":,]+$`)
	f.Fuzz(func(t *testing.T, collection int64, metadata []byte) {
		document := Document(collection, metadata)
		var members map[string][]string
		if err := json.Unmarshal([]byte(document), &members); err != nil || !plain.MatchString(document) {
			t.Fatalf("%s: %v", document, err)
		}
		for name, values := range members {
			if len(values) == 0 || !slices.IsSorted(values) {
				t.Fatalf("the encoding lost the order of the values of %s: %q", name, values)
			}
		}
	})
}
