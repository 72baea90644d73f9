//go:build ci

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
)

// storeKinds make an empty site of each kind.
var storeKinds = map[string]func(*testing.T) *site{
	"plain":              func(t *testing.T) *site { return newEmbeddedSite(t) },
	"encrypted":          func(t *testing.T) *site { return newEmbeddedSite(t, firstMasterKey) },
	"postgres":           func(t *testing.T) *site { return newEmbeddedSite(t).on(emptyDatabase(t)) },
	"encrypted postgres": func(t *testing.T) *site { return newEmbeddedSite(t, firstMasterKey).on(emptyDatabase(t)) },
}

func TestUpgradeKeepsEverything(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for kind, newStore := range storeKinds {
			t.Run(kind, func(t *testing.T) {
				t.Parallel()
				testUpgradeOf(t, r, newStore)
			})
		}
	})
}

// testUpgradeOf has a release fill a store, back it up and export it, and opens all three with the current binary.
func testUpgradeOf(t *testing.T, r release, newStore func(*testing.T) *site) {
	current := newStore(t)
	old := current.using(r)
	filled := fillStore(old)
	backup := filepath.Join(old.home, "store.backup") // sealed, if the store is encrypted
	old.mustRun("backup", backup)
	exports := map[string]string{}
	for _, tenant := range []string{"acme", "globex"} {
		exports[tenant] = filepath.Join(old.home, tenant+".jsonl")
		old.mustRun("export", "--tenant", tenant, exports[tenant])
	}
	// A kill leaves the most to the next binary: a write-ahead log, and snapshots that are behind the rows.
	filled.server.kill()

	t.Run("store", func(t *testing.T) {
		filled.wantIntact(current.in(t))
	})
	t.Run("backup", func(t *testing.T) {
		restored := newStore(t)
		restored.mustRun("restore", backup)
		filled.wantContents(restored)
	})
	t.Run("export", func(t *testing.T) {
		imported := newStore(t)
		for tenant, file := range exports {
			imported.mustRun("import", "--tenant", tenant, file)
		}
		_, root := imported.serveForUpgrade()
		wantReplies(root, filled.records)
		wantQueriesAnswered(root)
		imported.mustRun("check")
	})
}

// in returns the same site, for use in a subtest.
func (s *site) in(t testing.TB) *site {
	other := s.with()
	other.t = t
	return other
}

// wantIntact opens the filled store at a site, and requires all of it to be there and to work.
// It writes too, so call it once.
func (f *filledStore) wantIntact(s *site) {
	s.t.Helper()
	f.wantContents(s)
	s.auditHead(f.auditedHead)
	trail := strings.Split(s.mustRun("audit", "tail", "-n", "0"), "\n")
	released := strings.Split(f.auditTrail, "\n")
	if len(trail) <= len(released) {
		s.t.Fatalf("the audit log had %d entries, and has %d after more calls", len(released), len(trail))
	}
	for i, entry := range released {
		if lost := lostFields(s.t, entry, trail[i]); lost != nil {
			s.t.Errorf("audit entry %d: %q", i, lost)
		}
	}
}

// wantContents is wantIntact without the audit log, which a backup leaves out.
func (f *filledStore) wantContents(s *site) {
	s.t.Helper()
	s.mustRun("check")
	for command, released := range f.listings {
		current := s.mustRun(strings.Fields(command + " --json")...)
		if lost := lostFields(s.t, released, current, "last_used_at"); lost != nil {
			s.t.Errorf("%s: %q", command, lost)
		}
	}
	srv, root := s.serveForUpgrade()
	wantReplies(root, f.records)
	wantReplies(root, f.collections)
	wantQueriesAnswered(root)
	f.wantCredentialsHonoured(srv)
	wantWritesTaken(srv.connect(f.scribeKey))
	srv.stop()
	s.mustRun("check")
}

func wantReplies(root *session, released map[toolRequest]string) {
	root.t.Helper()
	for request, reply := range released {
		if lost := lostFields(root.t, reply, root.reply(request)); lost != nil {
			root.t.Errorf("%s %s: %q", request.tool, request.arguments, lost[:min(len(lost), 10)])
		}
	}
}

// bestHit returns the id of a query's first result in the tenant acme, or "" if there is none.
func bestHit(s *session, arguments string) string {
	s.t.Helper()
	var reply struct{ Results []struct{ ID string } }
	s.mustCall("memory_query", `{"tenant":"acme",`+arguments+`}`, &reply)
	if len(reply.Results) == 0 {
		return ""
	}
	return reply.Results[0].ID
}

// wantQueriesAnswered looks only at the best hit, since scores and the lower ranks may improve between releases.
func wantQueriesAnswered(root *session) {
	root.t.Helper()
	for arguments, want := range map[string]string{
		`"collection":"notes","query":"what does Ada drink"`:                    "tea",
		`"collection":"notes","query":"oolong","mode":"keyword"`:                "tea",
		`"collection":"notes","query":"green zeppelin moment","mode":"keyword"`: "", // edited, deleted and expired
		`"collection":"notes","query":"rental contract","mode":"vector"`:        "lease",
		// The first release's own indexes have none of the next three.
		`"collection":"notes","query":"Quillon","mode":"keyword"`:                    "titled",
		`"collection":"notes","query":"Versicherung","mode":"keyword"`:               "titled",
		`"collection":"notes","query":"9fceb02","mode":"keyword"`:                    "titled",
		`"collection":"notes","query":"Morwenna lighthouse"`:                         "minutes",
		`"collection":"notes","query":"lease","filter":{"big":12345678901234567890}`: "tea",
		`"collection":"bulk","query":"p123x","mode":"keyword"`:                       "b123",
		`"collection":"bulk","query":"parcel","filter":{"shelf":9}`:                  "",
		`"collection":"vectors","vector":[4,4,4]`:                                    "z",
		`"collection":"vectors","vector":[0,0.2,1]`:                                  "y",
	} {
		if got := bestHit(root, arguments); got != want {
			root.t.Errorf("the query %s finds %q, want %q", arguments, got, want)
		}
	}
}

func (f *filledStore) wantCredentialsHonoured(srv *server) {
	t := srv.t
	t.Helper()
	for name, key := range map[string]string{"a key": f.scribeKey, "a key pair": f.pairKey, "a collection user": f.userKey} {
		if got := bestHit(srv.connect(key), `"collection":"notes","query":"oolong"`); got != "tea" {
			t.Errorf("%s finds %q", name, got)
		}
	}
	err := srv.connect(f.userKey).call("memory_delete", `{"collection":"notes","ids":["tea"]}`, nil)
	if codeOf(err) != "forbidden" {
		t.Errorf("a delete by a user who may only read: %v", err)
	}
	var login struct{ Token string }
	srv.mustPost("/auth/login", "", upgradeAccount, &login)
	for _, c := range []struct {
		name, token string
		want        int
	}{
		{"the release's login", f.loginToken, http.StatusOK},
		{"a new login", login.Token, http.StatusOK},
		{"a revoked key", f.revokedKey, http.StatusUnauthorized},
	} {
		status, reply, err := srv.fetch(http.MethodGet, "/auth/me", c.token, "")
		if status != c.want {
			t.Errorf("%s: got %d %s, want %d: %v", c.name, status, reply, c.want, err)
		}
	}
}

// wantWritesTaken adds a record, and edits and deletes some that the release wrote.
func wantWritesTaken(scribe *session) {
	scribe.t.Helper()
	var stored struct{ Records []struct{ Version int64 } }
	scribe.mustCall("memory_get", `{"collection":"notes","ids":["tea"]}`, &stored)
	edit := fmt.Sprintf(`{"collection":"notes","id":"tea","text":"Ada drinks rooibos","if_version":%d}`, stored.Records[0].Version)
	scribe.mustCall("memory_update", edit, nil)
	scribe.mustCall("memory_upsert", `{"collection":"notes","records":[{"id":"bike","text":"the bicycle is in the cellar"}]}`, nil)
	scribe.mustCall("memory_delete", `{"collection":"notes","ids":["minutes"]}`, nil)
	for word, want := range map[string]string{"rooibos": "tea", "oolong": "", "bicycle": "bike", "Morwenna": ""} {
		if got := bestHit(scribe, `"collection":"notes","mode":"keyword","query":"`+word+`"`); got != want {
			scribe.t.Errorf("after the writes, %s finds %q, want %q", word, got, want)
		}
	}
}

func TestUpgradeFailsWithoutTheReleasedCommit(t *testing.T) {
	_, err := release(strings.Repeat("0123456789", 4)).binary()
	if err == nil || !strings.Contains(err.Error(), "is not in this clone") {
		t.Errorf("got %v", err)
	}
}
