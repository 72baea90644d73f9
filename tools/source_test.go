package tools

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/tools/internal/link"
)

var document = fields{"id": "handbook", "text": strings.Repeat("Lunch is at noon. ", 3000)}

func withLinks(c *rigConfig) {
	c.gate.Links = LinkConfig{PublicURL: "https://memory.example/", Secret: func() []byte { return []byte(rigSecret) }}
}

func (u user) linkToken() string {
	u.Helper()
	hit := u.call("memory_query", `{"query":"lunch"}`).Results[0]
	token, ok := strings.CutPrefix(hit.SourceURL, "https://memory.example/v1/sources/")
	if !ok {
		u.Fatalf("the link is %q", hit.SourceURL)
	}
	return token
}

func (r *rig) follow(token string) (string, error) {
	return r.Source(r.Context(), Visitor(auth.Credential{Surface: auth.SurfaceHTTP}), token)
}

func TestLinkServesTheWholeTextInAnyProcess(t *testing.T) {
	r := newRig(t, withLinks)
	r.member("acme", "Editor").store(document, fields{"id": "short", "text": "Tea is at four."})
	u := r.member("acme", "Viewer")
	if got := u.call("memory_list", `{}`); strings.Count(got.raw, "source_url") != 1 {
		t.Errorf("only the cut record should have a link: %.300s", got.raw)
	}
	token := u.linkToken()
	r.trail() // which commits what this process has queued
	other := openRig(t, r.dir, withLinks)
	if text, err := other.follow(token); err != nil || text != document["text"] {
		t.Errorf("got %d bytes, %v", len(text), err)
	}
	trail := other.trail()
	if e := trail[len(trail)-1]; e.Action != "source_read" || e.Result != "ok" || e.Tenant != "acme" || e.Principal != "jwt:#Viewer@acme" || e.CredentialKind != "source_link" {
		t.Errorf("audited %+v", e)
	}
	signer, err := link.NewSigner([]byte(rigSecret))
	r.must(err)
	grant, _ := signer.Open(token, time.Now())
	if left := time.Until(grant.Expires); left > 24*time.Hour || left < 23*time.Hour {
		t.Errorf("the link lasts %s", left)
	}
	grant.Expires = time.Now().Add(-time.Second)
	for _, dead := range []string{signer.Sign(grant), token[:len(token)-4], ""} {
		if _, err := r.follow(dead); !fault.Is(err, fault.NotFound) {
			t.Errorf("a dead link gave %v", err)
		}
	}
}

func TestLinkDiesWithItsRecord(t *testing.T) {
	r := newRig(t, withLinks)
	u := r.owner()
	for tool, arguments := range map[string]string{
		"memory_delete":     `{"ids":"handbook"}`,
		"memory_update":     `{"id":"handbook","text":"Now confidential."}`,
		"collection_delete": `{"collection":"default"}`,
	} {
		u.store(document)
		token := u.linkToken()
		u.call(tool, arguments)
		_, atOnce := r.follow(token)
		u.store(document)
		if _, later := r.follow(token); !fault.Is(atOnce, fault.NotFound) || !fault.Is(later, fault.NotFound) {
			t.Errorf("after %s: %v, and once stored again: %v", tool, atOnce, later)
		}
	}
}

func TestResultComesWithoutALinkThatCannotBeMade(t *testing.T) {
	weak := newRig(t, withLinks, func(c *rigConfig) { c.gate.Links.Secret = func() []byte { return []byte("short") } }).owner()
	keyed := newRig(t, withLinks).owner()
	keyed.key = bytes.Repeat([]byte{7}, 32)
	keyed.call("collection_create", `{"kms":"caller"}`)
	for _, u := range []user{weak, keyed, newRig(t).owner()} {
		u.store(document)
		if got := u.call("memory_get", `{"ids":"handbook"}`).Records[0]; !got.Truncated || got.SourceURL != "" {
			t.Errorf("truncated is %t and the link %q", got.Truncated, got.SourceURL)
		}
	}
}

func TestBadLinkConfigIsRefused(t *testing.T) {
	r := newRig(t)
	for _, links := range []LinkConfig{
		{Lifetime: 7*24*time.Hour + 1}, {Lifetime: -1}, {PublicURL: "memory.example"}, {PublicURL: "https://me:pw@memory.example"}, {PublicURL: "https://memory.example/?a"},
	} {
		if _, err := NewGate(Config{Memory: r.memory, Auth: r.auth, Links: links}); err == nil {
			t.Errorf("%+v was accepted", links)
		}
	}
}

func TestCollectionUserGetsNoLinks(t *testing.T) {
	r := newRig(t, withLinks, func(c *rigConfig) {
		c.memory.MasterKeys = func() [][]byte { return [][]byte{bytes.Repeat([]byte{7}, 32)} }
	})
	owner := r.member("acme", "Owner")
	owner.store(document)
	owner.linkToken()
	made, err := r.Administer(t.Context(), owner.caller(), Call{Name: "user_create", Arguments: []byte(`{"collection":"default","permissions":["read"]}`)})
	r.must(err)
	var created struct {
		Key string `json:"api_key"`
	}
	r.must(json.Unmarshal(made, &created))
	if got := r.bearer(created.Key).call("memory_get", `{"ids":"handbook"}`).Records[0]; !got.Truncated || got.SourceURL != "" {
		t.Errorf("truncated is %t and the link %q", got.Truncated, got.SourceURL)
	}
}

func TestLinkSpendsItsTenantsAllowance(t *testing.T) {
	r := newRig(t, withLinks, func(c *rigConfig) { c.auth.TenantRate = auth.Rate{PerSecond: 0.001, Burst: 3} })
	u := r.member("acme", "Editor")
	u.store(document)
	token := u.linkToken()
	_, err := r.follow(token)
	r.must(err)
	if _, err := r.follow(token); !fault.Is(err, fault.RateLimited) {
		t.Errorf("past the tenant's limit, a link gave %v", err)
	}
	u.refused("whoami", `{}`, fault.RateLimited)
}
