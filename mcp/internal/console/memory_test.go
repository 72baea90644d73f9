package console_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/mcp"
)

func TestSearch(t *testing.T) {
	s := newServer(t)
	s.remember("nuts", "Mara cannot eat peanuts", object{"kind": "food"})
	s.remember("long", strings.Repeat("The weather stays mild. ", 9000)+"The vault code is with Ines.", object{"kind": "note"})
	b := s.as("Viewer")
	b.get("/ui?q=peanut").shows("hybrid search", "<mark>peanuts</mark>", `class="score"`)
	b.get("/ui?q=vault&mode=keyword").shows("keyword search", "<mark>vault</mark> code").lacks("Mara")
	b.get("/ui?q=allergy&mode=vector").shows("vector search", "Mara")
	b.get("/ui?q=zebra&mode=keyword").is(200).shows("Nothing matches")
	b.get("/ui?filter=" + url.QueryEscape(`{"kind":"food"}`)).shows("Mara").lacks("weather")
	for filter, advice := range map[string]string{`{kind}`: "not valid JSON", `[1]`: "must be a JSON object", `{"a":{"$near":1}}`: "$near"} {
		b.get("/ui?q=mara&filter="+url.QueryEscape(filter)).is(400).shows(advice, `value="`+filter+`"`, `value="mara"`)
	}
	b.get("/ui?collection=defaults").is(404).shows("nearest names")
}

func TestPagesKeepTheFilterAndMissNothing(t *testing.T) {
	s := newServer(t)
	var records []object
	for i := range 60 {
		records = append(records, object{"text": fmt.Sprintf("note %02d.", i), "metadata": object{"odd": i%2 == 1}})
	}
	s.do("memory_upsert", object{"records": records})
	first := s.as("Viewer").get("/ui?filter=" + url.QueryEscape(`{"odd":true}`))
	second := first.click("Older").lacks("Older")
	for i := range 60 {
		if got := strings.Count(first.html+second.html, fmt.Sprintf("note %02d.", i)); got != i%2 {
			t.Errorf("note %d is shown %d times", i, got)
		}
	}
	second.click("Newest").shows("note 59.")
}

func TestAnyIDAndMarkupStayText(t *testing.T) {
	s := newServer(t)
	b := s.as("Editor")
	const markup = `</textarea><script>alert("x")</script>`
	for _, id := range []string{markup, "..", "a/b?c=d&e#f", " padded ", "100%+", "line\nfeed\r", "鳥🐦"} {
		s.remember(id, "Look: "+markup, object{markup: markup})
		shown := b.get("/ui").lacks("<script").click("Look").lacks("<script").shows("<code>"+id+"</code>", "Look: "+markup)
		shown.click("Correct").lacks("<script").submit("/ui/memory/edit", "text", "new").follow().shows("Changes saved")
		if r := s.stored(id); r["text"] != "new" || r["metadata"].(object)[markup] != markup {
			t.Errorf("%q holds %v", id, r)
		}
		shown.submit("/ui/memory/delete").follow().shows("Memory deleted")
		shown.submit("/ui/memory/delete").follow().shows("deleted already")
		b.get("/ui/memory?id=" + url.QueryEscape(id)).is(404)
	}
}

func TestAdd(t *testing.T) {
	s := newServer(t, func(c *setup) { c.auth.Quota.Records = 3 })
	form := s.as("Editor").get("/ui").click("Add a memory")
	form.submit("/ui/memory/add", "id", "a", "text", "Mara cannot\neat peanuts", "metadata", `{"R&D": "<1>"}`).follow().shows("Memory added", `"R&D": "<1>"`)
	form.submit("/ui/memory/add", "id", "a", "text", "my words").is(409).shows("this id already", "my words")
	form.submit("/ui/memory/add", "text", "my words", "metadata", "{oops").is(400).shows("not valid JSON", "my words", "{oops")
	form.submit("/ui/memory/add", "text", "").is(400).lacks("records[0]")
	if got := s.stored("a")["text"]; got != "Mara cannot\neat peanuts" {
		t.Errorf("stored %q", got)
	}
	form.submit("/ui/memory/add", "text", "Mara cannot eat peanuts!").follow().click("An older memory").shows("<code>a</code>")
	form.submit("/ui/memory/add", "text", "elsewhere", "collection", "new one").follow().shows("<bdi>new one</bdi>")
	form.submit("/ui/memory/add", "text", "one too many").is(429).shows("one too many")
}

func TestEditChangesOnlyWhatWasTouched(t *testing.T) {
	s := newServer(t)
	b := s.as("Editor")
	const mixed = "\nLF\nCRLF\r\nCR\r end \n"
	s.remember("a", mixed, json.RawMessage(`{"big":12345678901234567890,"none":null,"deep":{"a":1,"b":2},"gone":true}`))
	b.get("/ui/memory/edit?id=a").submit("/ui/memory/edit").follow().shows("Nothing was changed", "<dd>1</dd>")
	const wanted = `{"big":12345678901234567890,"deep":{"a":1,"c":[3]},"none":null}`
	b.get("/ui/memory/edit?id=a").submit("/ui/memory/edit", "metadata", wanted).follow().shows("Changes saved")
	if r := s.stored("a"); r["text"] != mixed || string(sure(json.Marshal(r["metadata"]))) != wanted {
		t.Errorf("stored %q", r)
	}
	b.get("/ui/memory/edit?id=a").submit("/ui/memory/edit", "text", "").is(400).shows("Text is empty")

	for old, want := range map[string]string{"a\r\nb": "c\r\nd", "a\nb": "c\nd", "a": "c\nd"} {
		s.remember("a", old, nil)
		if b.get("/ui/memory/edit?id=a").submit("/ui/memory/edit", "text", "c\nd").is(303); s.stored("a")["text"] != want {
			t.Errorf("%q became %q", old, s.stored("a")["text"])
		}
	}
}

func TestLongestTextIsReadAndSavedWhole(t *testing.T) {
	s := newServer(t)
	s.do("collection_create", object{"collection": "default", "embedder": "none"})
	text := strings.Repeat("\"é\n", 1<<18-1) + "end"
	s.remember("a", text, nil)
	s.as("Editor").get("/ui/memory?id=a").shows(text).click("Correct").submit("/ui/memory/edit", "text", text+"!").is(303)
	if s.stored("a")["text"] != text+"!" {
		t.Error("the text was altered")
	}
}

func TestConflictLosesNoTyping(t *testing.T) {
	s := newServer(t)
	s.remember("a", "first", nil)
	form := s.as("Editor").get("/ui/memory/edit?id=a")
	s.remember("a", "their words", nil)
	again := form.submit("/ui/memory/edit", "text", "my words", "metadata", `{"mine": 1}`).is(409).shows("their words", "my words", `{"mine": 1}`)
	if s.stored("a")["text"] != "their words" {
		t.Error("their change was overwritten")
	}
	again.submit("/ui/memory/edit").follow().shows("Changes saved", "my words")

	s.do("memory_delete", object{"ids": []string{"a"}})
	form.submit("/ui/memory/edit", "text", "my last words").is(409).shows("was deleted while").submit("/ui/memory/add").is(303)
	if s.stored("a")["text"] != "my last words" {
		t.Error("the text did not come back under its id")
	}
}

func TestPagesOfferOnlyWhatIsAllowed(t *testing.T) {
	s := newServer(t)
	s.remember("a", "hello", nil)
	s.do("memory_upsert", object{"collection": "inbox", "records": object{"text": "letter"}})
	s.as("Viewer").get("/ui").lacks("Add a memory", "Keys", "Bindings", "Audit", "(switch)").click("hello").lacks("Correct", "Delete")
	s.as("Editor").get("/ui").shows("Add a memory").lacks("Keys", "Audit").click("Collections").shows("inbox").lacks("Usage")
	s.as("Nobody").get("/ui").is(403).shows("may not read", "jwt:#ann").lacks("hello").get("/ui/account").shows("You hold nothing yet")

	key := func(permission string) *browser {
		return s.signedIn(s.do("key_create", object{"name": "k", "collection": "inbox", "permissions": []string{permission}})["key"].(string))
	}
	key("read").get("/ui").shows("letter").lacks("hello", "Add a memory")
	key("write").get("/ui").lacks("letter").click("Add a memory").submit("/ui/memory/add", "text", "dropped").follow().shows("Memory added")

	b := s.as("Owner")
	editable := b.get("/ui/memory/edit?id=a")
	b.url = newServer(t, func(c *setup) { c.dir, c.readOnly = s.dir, true }).url
	b.get("/ui").lacks("Add a memory").click("Keys").is(200).lacks("Create a key", "Revoke")
	editable.submit("/ui/memory/edit", "text", "my words").is(403).shows("read-only", "my words")
}

func TestTenantSwitch(t *testing.T) {
	s := newServer(t)
	s.do("memory_upsert", object{"tenant": "north", "records": object{"text": "snow"}})
	s.do("memory_upsert", object{"tenant": "south & co", "records": object{"text": "sand"}})
	b := s.signedIn(token(jwt.MapClaims{"tenants": []string{"north", "south & co"}}))
	b.get("/ui").shows("snow", "(switch)").get("/ui/account").click("south").lacks("snow").
		click("sand").click("Correct").submit("/ui/memory/edit", "text", "dunes").follow().click("Memories").shows("dunes")
	b.get("/ui?tenant=default").is(404)
}

func TestCallerHeldKey(t *testing.T) {
	s, key := newServer(t), bytes.Repeat([]byte{7}, 32)
	s.doWith(key, "memory_upsert", object{"collection": "diary", "records": object{"text": "dear diary"}})
	s.as("Owner").get("/ui").is(200).shows("held by its callers", "SCRUBJAY_COLLECTION_KEY").lacks("Add a memory").click("Collections").shows("caller-held key")
	b, link := s.owners(mcp.ConsoleConfig{CollectionKey: key})
	b.get(link).follow().shows("dear diary")
}

func TestUsageAgainstQuotas(t *testing.T) {
	s := newServer(t, func(c *setup) { c.auth.Quota = auth.Quota{Records: 1000, Collections: 1} })
	s.remember("a", "hello", nil)
	s.as("Viewer").get("/ui/collections").shows("<b>1</b> of 1,000", "no quota", `"card tight"`).click("default").shows("hello")
}

func TestFormsAreRepeatedOnlyWithinBounds(t *testing.T) {
	s := newServer(t, func(c *setup) { c.auth.AllowSignup = true })
	b := s.as("Editor")
	longest := "x" + strings.Repeat("\n", 1<<20-1) // six bytes each, as a browser sends them
	b.get("/ui/memory/add").submit("/ui/memory/add", "id", "long", "text", longest).is(http.StatusSeeOther)
	for name, p := range map[string]page{
		"text":  b.get("/ui/memory/add").submit("/ui/memory/add", "text", strings.Repeat("x", 4<<20)),
		"email": s.browser().get("/ui/sign-in").submit("/ui/sign-in", "email", strings.Repeat("x", 60_000), "password", "whatever"),
	} {
		if p.is(http.StatusRequestEntityTooLarge); len(p.html) > 20_000 {
			t.Errorf("a long %s came back in %d bytes", name, len(p.html))
		}
	}
}
