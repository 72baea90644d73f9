package tools

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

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
