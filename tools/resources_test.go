package tools

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

type shownResource struct {
	URI, ID, Text, Name string
	Records             []shownResource
	NextURI             string `json:"next_uri"`
}

// read also holds every resource to the size of a reply.
func (u user) read(uri string) (shown shownResource) {
	u.Helper()
	content, err := u.ReadResource(u.Context(), u.caller(), uri, u.key)
	u.must(err)
	if size := utf8.RuneCount(content); size > defaultMaxChars {
		u.Errorf("a resource has %d characters", size)
	}
	u.must(json.Unmarshal(content, &shown))
	return shown
}

func TestEveryIDHasAURIThatReadsIt(t *testing.T) {
	u := newRig(t).owner()
	ids := []string{".", "..", "a/../b", "a b+c", "100%", "%41", "x&tenant=y", "#?;=", "null", "[1]", `"q"`, "007", " ", "\n", "é", "e\u0301", "🐦"}
	for i := range 2 * recordsPerPage {
		ids = append(ids, fmt.Sprint(i, strings.Repeat("語", 170)))
	}
	var records []fields
	for _, id := range ids {
		records = append(records, fields{"id": id, "text": "of " + id + "."})
	}
	collection := "../?&" + strings.Repeat("語", 40)
	u.call("memory_upsert", `{"tenant":"a/b c","collection":%q,"records":%s}`, collection, asJSON(records))

	var found []string
	for uri := "scrubjay://collection?" + (url.Values{"tenant": {"a/b c"}, "collection": {collection}}).Encode(); uri != ""; {
		page := u.read(uri)
		for _, listed := range page.Records {
			if got := u.read(listed.URI); got.ID != listed.ID || got.Text != "of "+got.ID+"." || got.URI != listed.URI {
				t.Errorf("%s reads %+v, want the id %q", listed.URI, got, listed.ID)
			}
			found = append(found, listed.ID)
		}
		uri = page.NextURI
	}
	slices.Sort(ids)
	if slices.Sort(found); !slices.Equal(found, ids) {
		t.Errorf("the pages hold %q", found)
	}
}

func TestLongRecordIsReadInParts(t *testing.T) {
	u, text := newRig(t).owner(), strings.Repeat("A jay \"caches\" 🌰.\n", 4000)
	u.store(fields{"id": "long", "text": text})
	whole := ""
	for uri := "scrubjay://record/?id=long"; uri != ""; {
		part := u.read(uri)
		whole, uri = whole+part.Text, part.NextURI
	}
	if whole != text {
		t.Errorf("read %d bytes of %d", len(whole), len(text))
	}
}

func TestResourcesComeInPages(t *testing.T) {
	r := newRig(t)
	editor := r.member("acme", "Editor")
	for i := range collectionsPerPage + 1 {
		editor.call("collection_create", `{"collection":"c %03d"}`, i)
	}
	first, cursor, err := r.Resources(t.Context(), editor.caller(), "")
	r.must(err)
	second, end, err := r.Resources(t.Context(), editor.caller(), cursor)
	r.must(err)
	if len(first) != collectionsPerPage || len(second) != 1 || end != "" || editor.read(second[0].URI).Name != "c 100" {
		t.Errorf("got %d, then %v and the cursor %q", len(first), second, end)
	}
	if _, _, err := r.Resources(t.Context(), r.member("acme", "Viewer").caller(), cursor); !fault.Is(err, fault.InvalidArgument) {
		t.Errorf("another caller's cursor: %v", err)
	}
}

func TestBadResourceURIs(t *testing.T) {
	u := newRig(t).owner()
	u.store(fields{"id": "a", "text": "a"})
	for uri, want := range map[string]fault.Code{
		"":                                     fault.NotFound,
		"file:///canary":                       fault.NotFound,
		"scrubjay://canary?id=a":               fault.NotFound,
		"scrubjay://record?id=b":               fault.NotFound,
		"scrubjay://collection?collection=b":   fault.NotFound,
		"scrubjay://record":                    fault.InvalidArgument,
		"scrubjay://record?id=a&canary=1":      fault.InvalidArgument,
		"scrubjay://record?id=a&id=canary":     fault.InvalidArgument,
		"scrubjay://record?id=a#canary":        fault.InvalidArgument,
		"scrubjay://record?id=canary%":         fault.InvalidArgument,
		"scrubjay://record?id=canary%ff":       fault.InvalidArgument,
		"scrubjay://record?id=canary%00":       fault.InvalidArgument,
		"scrubjay://record?id=a&text_offset=x": fault.InvalidArgument,
		"scrubjay://collection?cursor=canary":  fault.InvalidArgument,
	} {
		_, err := u.ReadResource(t.Context(), u.caller(), uri, nil)
		if !fault.Is(err, want) || strings.Contains(err.Error(), "canary") {
			t.Errorf("%q: got %v, want %s", uri, err, want)
		}
		if trail := u.trail(); trail[len(trail)-1].Action != "resources/read" || trail[len(trail)-1].Result != string(want) {
			t.Errorf("%q is audited as %+v", uri, trail[len(trail)-1])
		}
	}
}

func FuzzResourceURI(f *testing.F) {
	f.Add("scrubjay://record?collection=a%20b&id=..&text_offset=3")
	f.Add("scrubjay://collection/?tenant=a+b&cursor=")
	f.Fuzz(func(t *testing.T, uri string) {
		kind, values, err := parseResourceURI(uri)
		if err != nil {
			return
		}
		again, same, err := parseResourceURI(resourceURI(kind, values))
		if err != nil || again != kind || !maps.Equal(same, values) {
			t.Errorf("%q became %q (%v)", values, same, err)
		}
	})
}
