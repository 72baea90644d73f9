package mcp

import (
	"fmt"
	"strings"
	"testing"
)

// TestMatrixResources holds resources to the rule of memory_get, for every kind of caller.
func TestMatrixResources(t *testing.T) {
	for name, mode := range modes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, mode.configure)
			for _, c := range mode.contenders {
				w.furnish(foreignTenant)
				w.furnish(c.tenant())
				client, tenant := c.enter(w)
				w.furnish(tenant)
				for _, at := range []place{
					{tenant: foreignTenant, collection: "notes", named: true, foreign: true},
					{tenant: tenant, collection: "drafts", named: c.names},
					{tenant: tenant, collection: "notes", named: c.names},
				} {
					w.checkResourceReads(c, client, at)
				}
				w.checkResourceList(c, client)
			}
			w.checkNothingLeaked()
		})
	}
}

func (w *world) checkResourceReads(c contender, client peer, at place) {
	want := expected(c, probe{needs: "Read"}, at)
	for _, uri := range []string{"scrubjay://collection?", "scrubjay://record?id=a&"} {
		if uri += "collection=" + at.collection; at.named {
			uri += "&tenant=" + at.tenant
		}
		a := client.post(readLine(uri))
		got := "ok"
		if failure := errorCode.FindStringSubmatch(a.body); failure != nil {
			got = failure[1]
		}
		if shown := strings.Contains(a.body, fmt.Sprint(canaryText, " of ", at.tenant)); got != want || shown != (want == "ok") {
			w.t.Errorf("%s: %s: got %s, want %s: %.300s", c.name, uri, got, want, a.body)
		}
		if at.foreign && c.holds != everything {
			absent := client.post(readLine(strings.ReplaceAll(uri, foreignTenant, absentTenant)))
			if absent.status != a.status || strings.ReplaceAll(absent.body, absentTenant, foreignTenant) != a.body {
				w.t.Errorf("%s: %s tells whether the tenant exists: %s, against %s", c.name, uri, a.body, absent.body)
			}
		}
	}
}

// checkResourceList wants a collection listed exactly if the caller can read it without naming a tenant.
func (w *world) checkResourceList(c contender, client peer) {
	a := client.post(listResourcesLine)
	if got, want := outcomeOf(a), expected(c, probe{reach: anyCaller}, place{}); got != want {
		w.t.Errorf("%s: resources/list: got %s, want %s", c.name, got, want)
	}
	for _, collection := range []string{"notes", "drafts"} {
		uri := "scrubjay://collection?collection=" + collection
		if listed := strings.Contains(a.body, uri); listed != (outcomeOf(client.post(readLine(uri))) == "ok") {
			w.t.Errorf("%s: %s is listed: %t", c.name, collection, listed)
		}
		if completed := strings.Contains(client.post(completeLine(collection[:2], "")).body, `"`+collection+`"`); completed != strings.Contains(a.body, uri) {
			w.t.Errorf("%s: %s is completed: %t", c.name, collection, completed)
		}
		if foreign := client.post(completeLine("", foreignTenant)).body; c.holds != everything && strings.Contains(foreign, collection) {
			w.t.Errorf("%s: completes the names of another tenant: %s", c.name, foreign)
		}
	}
}
