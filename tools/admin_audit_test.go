package tools

import (
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

func (u user) readAudit(arguments string) (page auditResult, err error) {
	raw, err := u.Administer(u.Context(), u.caller(), Call{Name: "audit_list", Arguments: []byte(arguments)})
	if err == nil {
		err = json.Unmarshal(raw, &page)
	}
	return page, err
}

// audited returns the tenant and the target of each entry of a whole listing, read two at a time.
func (u user) audited(filter string) (list []string) {
	u.Helper()
	for cursor := ""; ; {
		page, err := u.readAudit(fmt.Sprintf(`{%s,"limit":2,"cursor":%q}`, filter, cursor))
		u.must(err)
		for _, e := range page.Entries {
			if global := u.caller().Principal().Global(); global != (e.Seq > 0) {
				u.Errorf("seq is %d for a caller who is global: %v", e.Seq, global)
			}
			list = append(list, e.Tenant+"/"+e.Target)
		}
		if cursor = page.NextCursor; cursor == "" {
			return list
		}
	}
}

func TestAuditListKeepsToTheCallersTenant(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"a", "b", "c"} {
		for _, tenant := range []string{"acme", "globex"} {
			r.member(tenant, "Editor").call("collection_create", `{"collection":%q}`, name)
		}
	}
	const created = `"action":"collection_create","result":"ok"`
	acme := r.member("acme", "Owner")
	for want, got := range map[string][]string{
		"acme/c acme/b acme/a":                            acme.audited(created),
		"globex/c acme/c globex/b acme/b globex/a acme/a": r.owner().audited(created),
		"globex/c globex/b globex/a":                      r.owner().audited(created + `,"tenant":"globex"`),
		"":                                                acme.audited(created + `,"principal":"jwt:#Editor@globex"`),
	} {
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	first, err := acme.readAudit(`{"limit":1}`)
	r.must(err)
	for _, c := range []struct {
		user
		arguments string
		want      fault.Code
	}{
		{acme, `{"tenant":"globex"}`, fault.NotFound},
		{acme, fmt.Sprintf(`{"result":"ok","cursor":%q}`, first.NextCursor), fault.InvalidArgument},
		{r.member("globex", "Owner"), fmt.Sprintf(`{"cursor":%q}`, first.NextCursor), fault.InvalidArgument},
		{r.member("acme", "Editor"), `{}`, fault.Forbidden},
		{r.member("acme", "Viewer"), `{}`, fault.Forbidden},
		{r.keyHolder(auth.KeySpec{Tenant: "acme", Role: "Owner", Collection: "a"}), `{}`, fault.Forbidden},
	} {
		if _, err := c.readAudit(c.arguments); !fault.Is(err, c.want) {
			t.Errorf("%s: got %v, want %s", c.arguments, err, c.want)
		}
	}
}

func TestAuditListHidesOtherTenantsNamesAndPasts(t *testing.T) {
	r := newRig(t)
	r.owner().refused("memory_list", `{"tenant":"globex"}`, fault.NotFound)
	if got := r.member("default", "Owner").audited(`"action":"memory_list"`); !slices.Equal(got, []string{"default/"}) {
		t.Errorf("the Owner of default sees %q", got)
	}
	r.keyHolder(auth.KeySpec{Tenant: "acme"}).call("whoami", `{}`)
	_, err := r.Administer(t.Context(), r.owner().caller(), Call{Name: "tenant_delete", Arguments: []byte(`{"name":"acme"}`)})
	r.must(err)
	heir := r.keyHolder(auth.KeySpec{Tenant: "acme", Role: "Owner"})
	heir.call("whoami", `{}`)
	const filter = `"tenant":"acme","action":"whoami"`
	if own, all := heir.audited(filter), r.owner().audited(filter); len(own) != 1 || len(all) != 2 {
		t.Errorf("the new Owner sees %q of %q", own, all)
	}
}

func TestDefaultTenantsTrailHoldsNothingOfOthers(t *testing.T) {
	r := newRig(t)
	administer := func(u user, name, arguments string) (result struct{ ID string }) {
		raw, err := r.Administer(t.Context(), u.caller(), Call{Name: name, Arguments: []byte(arguments)})
		r.must(err)
		r.must(json.Unmarshal(raw, &result))
		return result
	}
	administer(r.owner(), "tenant_create", `{"name":"globex"}`)
	administer(r.owner(), "tenant_delete", `{"name":"globex"}`)
	key := administer(r.owner(), "key_create", `{"name":"bot","tenant":"acme"}`)
	administer(r.owner(), "key_revoke", fmt.Sprintf(`{"id":%q}`, key.ID))

	// A token that names no tenant is at home in default, though it holds nothing there.
	administer(r.owner(), "binding_create", `{"subject":"ada","role":"Editor","tenant":"acme"}`)
	ada := r.claiming(map[string]any{"sub": "ada"})
	ada.call("whoami", `{}`)
	if _, err := ada.try("memory_list", `{"collection":"acme-merger"}`); err == nil {
		t.Fatal("she read the tenant default")
	}

	page, err := r.member("default", "Owner").readAudit(`{}`)
	r.must(err)
	for _, e := range page.Entries {
		t.Errorf("the Owner of default sees %s %s %s by %s", e.Action, e.Target, e.Result, e.Principal)
	}
	if all := r.owner().audited(`"principal":"jwt:#ada"`); len(all) != 2 {
		t.Errorf("a global Admin sees %q", all)
	}
}

func TestAuditListNamesNoDatabase(t *testing.T) {
	closed, err := net.Listen("tcp", "127.0.0.1:0")
	r := newRig(t)
	r.must(err)
	r.must(closed.Close())
	r.audit, err = audit.Open(audit.Config{DatabaseURL: "postgres://role@" + closed.Addr().String() + "/ledger"})
	r.must(err)
	defer r.audit.Close()
	_, err = r.member("acme", "Owner").readAudit(`{}`)
	if f := fault.From(err); f.Code != fault.Unavailable || strings.Contains(f.Message, "127.0.0.1") || strings.Contains(f.Message, "ledger") {
		t.Errorf("got %s: %s", f.Code, f.Message)
	}
}
