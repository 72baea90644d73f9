package mcp

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func TestSessionBelongsToItsPrincipal(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	r := newRig(t, withAuth)
	key, revoke := r.newKey()
	ann := r.serveHTTP(HTTPConfig{}).as(key).inSession()
	stranger, unknown := ann.as(member("bob", "default", "Owner")), ann.with("Mcp-Session-Id", "mcp-session-00000000-0000-0000-0000-000000000000")
	for _, method := range []string{http.MethodPost, http.MethodGet, http.MethodDelete} {
		stranger.do(method, mcpPath, pingLine).fails(404, "not_found").has(unknown.do(method, mcpPath, pingLine).fails(404, "not_found").body)
		ann.with("Authorization", "").do(method, mcpPath, pingLine).fails(401, "unauthorized")
	}
	ann.get(mcpPath).fails(405, "invalid_argument")
	ann.call("whoami", `{}`).succeeds()
	revoke()
	ann.call("whoami", `{}`).fails(401, "unauthorized")
}

func TestSessionIsDeadAfterDelete(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	p := newRig(t).serveHTTP(HTTPConfig{}).inSession()
	p.do(http.MethodDelete, mcpPath, "").expect(200)
	for _, method := range []string{http.MethodPost, http.MethodGet, http.MethodDelete} {
		p.do(method, mcpPath, pingLine).fails(404, "not_found")
	}
	p.post(callLine(1, "whoami", `{}`, modernMeta)).succeeds().hasHeader("Mcp-Session-Id", "")
	p.inSession().post(pingLine).expect(200)
	p.post(`{"jsonrpc":"2.0","id":1,"method":"initialize","params":7}`).has(`"error"`).hasHeader("Mcp-Session-Id", "")
}

func TestSessionsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := newSessions(4, 2)
		quiet, first, second := table.open("quiet", "quiet"), table.open("busy", "busy"), table.open("busy", "busy")
		table.use(first, "busy")
		table.open("busy", "busy")
		if !table.use(first, "busy") || table.use(second, "busy") || !table.use(quiet, "quiet") {
			t.Fatal("a principal at its bound should lose its own least used session")
		}
		for _, owner := range []string{"a", "b", "c"} {
			time.Sleep(time.Second)
			table.use(quiet, "quiet")
			table.open(owner, owner)
		}
		if table.count() != 4 || table.use(first, "busy") {
			t.Fatalf("%d sessions", table.count())
		}
		time.Sleep(sessionIdle - time.Second)
		table.use(quiet, "quiet")
		time.Sleep(time.Second)
		if table.count() != 1 || len(table.byOwner) != 1 || len(table.byParty) != 1 || !table.use(quiet, "quiet") {
			t.Fatal("only the session in use should be left")
		}
	})
}

func TestTenantWithManyKeysEvictsOnlyItsOwnSessions(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	r := newRig(t, withAuth)
	e := sure(newEdge(r.gate, HTTPConfig{Logger: r.log}))
	e.sessions.limit = 4
	server := httptest.NewServer(e)
	defer server.Close()
	p := peer{t: t, url: server.URL, client: server.Client(), header: http.Header{"Content-Type": {"application/json"}}}
	quiet, first := p.as(member("bob", "globex", "Editor")).inSession(), p.as(member("ann", "acme", "Owner")).inSession()
	for _, subject := range []string{"a", "b", "c", "d", "e"} {
		p.as(member(subject, "acme", "Editor")).inSession()
		p.as(member(subject+"2", "globex", "no such role")).inSession()
	}
	quiet.post(pingLine).expect(200)
	first.post(pingLine).fails(404, "not_found")
}

func TestCancellationReachesOnlyOwnCall(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	stall := newStall(t)
	p := newRig(t, withAuth, stall.byDefault).serveHTTP(HTTPConfig{})
	ann, bob := p.as(member("ann", "acme", "Editor")), p.as(member("bob", "globex", "Editor"))
	session, withdrawn := ann.inSession(), ann.inSession()
	hold := func(p peer, meta ...string) func() answer {
		result := p.later(callLine(7, "memory_upsert", holdArguments, meta...))
		<-stall.entered
		return result
	}
	others := []func() answer{hold(session), hold(ann), hold(ann, modernMeta)}
	own := hold(withdrawn)

	for _, canceller := range []peer{bob, bob.inSession(), ann} {
		canceller.post(cancelLine(7)).expect(202)
		canceller.post(cancelLine(7, modernMeta)).expect(202)
	}
	bobInHerSession := session.as(member("bob", "globex", "Editor"))
	bobInHerSession.post(cancelLine(7)).fails(404, "not_found")
	bobInHerSession.post(cancelLine(7, modernMeta)).expect(202)

	withdrawn.post(cancelLine(7)).expect(202)
	own().toolFails("unavailable")
	stall.resume()
	for _, result := range others {
		result().succeeds()
	}
}
