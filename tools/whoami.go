package tools

import (
	"context"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
)

func init() {
	declareTool(declaration[struct{}, identity]{
		name: "whoami", title: "Show my access",
		description: "Show who you are, your tenants and what you may do.",
		scope:       scopeCaller, effect: reads,
		run: whoami,
	})
}

type identity struct {
	Subject      string            `json:"subject"`
	Principal    string            `json:"principal" doc:"your name in bindings and the audit log"`
	Kind         string            `json:"kind" doc:"the kind of credential"`
	Tenant       string            `json:"tenant" doc:"the tenant of a call that names none"`
	Tenants      []string          `json:"tenants"`
	Capabilities []auth.Capability `json:"capabilities" doc:"what you hold on the whole of that tenant"`
	Grants       []heldElsewhere   `json:"grants,omitempty" doc:"what you hold in other tenants and on single collections"`
	Global       bool              `json:"global,omitempty" doc:"you administer every tenant"`
	ExpiresAt    time.Time         `json:"expires_at,omitzero"`
}

type heldElsewhere struct {
	Tenant       string            `json:"tenant"`
	Collection   string            `json:"collection,omitempty"`
	Capabilities []auth.Capability `json:"capabilities"`
}

func whoami(_ context.Context, r *request, _ *struct{}) (identity, error) {
	p := r.principal
	me := identity{
		Subject: p.Subject(), Principal: p.ID(), Kind: p.Kind(), Tenant: p.Tenant(), Tenants: p.Tenants(),
		Capabilities: p.Capabilities(p.Tenant(), ""), Global: p.Global(), ExpiresAt: p.ExpiresAt().UTC(),
	}
	for _, tenant := range me.Tenants {
		if held := p.Capabilities(tenant, ""); tenant != me.Tenant && len(held) > 0 {
			me.Grants = append(me.Grants, heldElsewhere{tenant, "", held})
		}
		for _, collection := range p.Collections(tenant) {
			me.Grants = append(me.Grants, heldElsewhere{tenant, collection, p.Capabilities(tenant, collection)})
		}
	}
	return me, nil
}
