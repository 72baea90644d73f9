package console

import (
	"cmp"

	"github.com/scrubjay-mcp/scrubjay/auth"
)

// This file says what a page offers its caller. The gate decides what they get.

// Caller is nil on the pages that a visitor sees.
func (v *visit) Caller() *auth.Principal { return v.caller.Principal() }

// SignedIn reports whether the request came with a session, which may have ended.
func (v *visit) SignedIn() bool { return v.MaySignIn() && v.session() != "" }

// MaySignIn reports whether the server takes credentials.
func (v *visit) MaySignIn() bool { return v.console.Owner == nil && v.console.Gate.RequiresAuth() }

// Tenant is the one that the address names, or else one in which the caller holds something.
func (v *visit) Tenant() string {
	p := v.Caller()
	home := p.Tenant()
	if held := p.Tenants(); !p.Member(home) && len(held) > 0 {
		home = held[0]
	}
	return cmp.Or(v.query.Get("tenant"), home)
}

// MaySwitch reports whether the caller may have another tenant to go to.
func (v *visit) MaySwitch() bool { return v.Caller().Global() || len(v.Caller().Tenants()) > 1 }

// Offers reports whether the server would run a tool or an operation for the caller anywhere.
func (v *visit) Offers(name string) bool { return v.console.Gate.Offers(v.caller, name) }

// Holds reports whether the caller holds a capability somewhere in the tenant.
func (v *visit) Holds(c auth.Capability) bool { return v.Caller().CanWithin(c, v.Tenant()) }

// holdsOn asks about one collection, or with none about the whole tenant.
func (v *visit) holdsOn(c auth.Capability, collection string) bool {
	return v.Caller().Can(c, v.Tenant(), collection)
}

// MayWrite reports whether the caller can change a collection's memories.
func (v *visit) MayWrite(collection string) bool {
	return v.Offers("memory_upsert") && v.holdsOn(auth.Write, collection) && !v.Exposed()
}

// MayGrant reports whether the caller can change keys and bindings.
func (v *visit) MayGrant() bool { return v.Offers("key_create") && v.Holds(auth.ManageUsers) }

// MayAudit reports whether the caller can read the tenant's audit trail.
func (v *visit) MayAudit() bool { return v.Offers(auditOperation) && v.holdsOn(auth.Admin, "") }

type accountPage struct {
	Kind    string
	Tenants []tenantRow
}

type tenantRow struct {
	Name string
	// Held is on the whole tenant, and OnCollections is by collection.
	Held          []auth.Capability
	OnCollections map[string][]auth.Capability
}

func showAccount(v *visit) error {
	var listed struct{ Tenants []tenantRow }
	if err := v.administer("tenant_list", nil, &listed); err != nil {
		return err
	}
	p := v.Caller()
	for i := range listed.Tenants {
		row := &listed.Tenants[i]
		row.Held, row.OnCollections = p.Capabilities(row.Name, ""), map[string][]auth.Capability{}
		for _, collection := range p.Collections(row.Name) {
			row.OnCollections[collection] = p.Capabilities(row.Name, collection)
		}
	}
	return v.render("account", "Your access", accountPage{credentialKinds[p.Kind()], listed.Tenants}, nil)
}

var credentialKinds = map[string]string{
	"local": "Owner of the store", "anonymous": "None", "api_key": "API key", "root_key": "Root key",
	"jwt": "Token", "login": "Password", "certificate": "Client certificate",
}
