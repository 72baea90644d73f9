package console_test

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

var mintedKey = regexp.MustCompile(`sj_[0-9a-f]{64}`)

func TestKeyIsShownOnceThenRotatedAndRevoked(t *testing.T) {
	s := newServer(t)
	b := s.as("Owner")
	form := b.get("/ui/keys").shows("No keys yet")
	form.submit("/ui/keys", "name", "<i>bot", "role", "Nobody").is(400).shows("no role", `value="<i>bot"`)
	first := mintedKey.FindString(form.submit("/ui/keys", "name", "<i>bot", "role", "Viewer", "lifetime", "86400").is(200).html)
	holder := s.signedIn(first)
	holder.get("/ui/account").shows("Expires", "ViewMetrics").lacks("Write")

	second := mintedKey.FindString(b.get("/ui/keys").shows("<i>bot", "until").lacks(first, "<i>").submit("/ui/keys/rotate").is(200).html)
	holder.get("/ui").is(303)
	holder = s.signedIn(second)
	b.get("/ui/keys").submit("/ui/keys/revoke").follow().shows("Key revoked").lacks("active")
	holder.get("/ui").is(303)
}

func TestBindings(t *testing.T) {
	s := newServer(t)
	key := s.do("key_create", object{"name": "bot", "role": "Viewer"})
	holder := s.signedIn(key["key"].(string))
	form := s.as("Owner").get("/ui/bindings").shows("No bindings yet").lacks("Globally")
	form.submit("/ui/bindings", "principal", "bot", "role", "Editor").is(400).shows(`value="bot"`, "<option selected>Editor")
	list := form.submit("/ui/bindings", "principal", key["principal"].(string), "role", "Editor").follow().shows("<bdi>bot</bdi>")
	holder.get("/ui").shows("Add a memory")
	list.submit("/ui/bindings/delete").follow().shows("Binding removed")
	holder.get("/ui").lacks("Add a memory")

	s.do("binding_create", object{"tenant": "other", "subject": "stranger", "role": "Viewer"})
	s.signedIn(rootKey).get("/ui/bindings").submit("/ui/bindings", "principal", "jwt:#boss", "role", "Owner", "global", "on").
		follow().shows("jwt:#boss", ">global<").lacks("stranger")
}

func TestKeysAndBindingsComeInPages(t *testing.T) {
	s := newServer(t)
	for range 52 {
		s.do("binding_create", object{"principal": s.do("key_create", object{"name": "k"})["principal"], "role": "Viewer"})
	}
	b := s.as("Owner")
	for path, next := range map[string]string{"/ui/keys": "Newer", "/ui/bindings": "Next"} {
		if first := b.get(path); rows(first) != 50 || rows(first.click(next)) != 2 {
			t.Errorf("%s has %d rows, and then %d", path, rows(first), rows(first.click(next)))
		}
	}
}

func rows(p page) int { return strings.Count(p.is(200).html, `<th scope="row">`) }

func TestKeeperOfOneCollection(t *testing.T) {
	s := newServer(t)
	s.do("role_define", object{"name": "Keeper", "capabilities": []string{"Read", "ManageUsers"}})
	s.do("binding_create", object{"subject": "ann", "role": "Keeper", "collection": "notes"})
	s.do("key_create", object{"name": "tenant-wide"})
	b := s.as("Nobody")
	b.get("/ui").click("Keys").is(200).lacks("tenant-wide", "Editor", "Owner").
		submit("/ui/keys", "name", "reader", "role", "Keeper", "collection", "notes").is(200).click("I have copied it").shows("reader")
	b.get("/ui/bindings").is(200).shows("Keeper", "This binding is your own")
}

func TestAuditFilters(t *testing.T) {
	s := newServer(t)
	for range 30 {
		s.remember("a", "private words", nil)
	}
	s.do("memory_upsert", object{"tenant": "other", "collection": "theirs", "records": object{"text": "x"}})
	s.as("Viewer").get("/ui/keys").is(403)
	b := s.as("Owner")
	today := time.Now().UTC()
	first := b.get("/ui/audit?action=memory_upsert").lacks("private words", "theirs")
	for name, counts := range map[string][2]int{
		"first page":  {rows(first), 50},
		"second page": {rows(first.click("Older")), 10},
		"refusals":    {rows(b.get("/ui/audit?result=forbidden&principal=jwt:%23ann")), 1},
		"until today": {rows(b.get("/ui/audit?result=allowed&until=" + today.Format(time.DateOnly))), 30},
		"days ahead":  {rows(b.get("/ui/audit?since=" + today.AddDate(0, 0, 2).Format(time.DateOnly)).shows("No entries match")), 0},
	} {
		if counts[0] != counts[1] {
			t.Errorf("%s: %d entries, want %d", name, counts[0], counts[1])
		}
	}
	b.get("/ui/audit?since=soon").is(400).shows(`value="soon"`)
	b.get("/ui/audit?everywhere=on&action=memory_upsert").lacks("theirs")
	s.signedIn(rootKey).get("/ui/audit?everywhere=on").shows("theirs")
	newServer(t, func(c *setup) { c.noAudit = true }).as("Owner").get("/ui/audit").is(404).shows("--no-audit")
}
