package console

import (
	"crypto/rand"
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

const ownerCookie = "owner"

// Owner is the one caller of a console that a person has started for themselves.
type Owner struct {
	// Token, if set, is their credential in place of owning the store.
	Token         string
	CollectionKey []byte
}

// admission lets one browser in: the ticket, which shows in a terminal and in
// the browser's history, is traded once for a pass, which shows nowhere.
type admission struct {
	ticket, pass string
	spent        atomic.Bool
}

func newAdmission() *admission { return &admission{ticket: rand.Text(), pass: rand.Text()} }

// Entrance is the path and query of the link that lets an Owner in.
func (c *Console) Entrance() string { return c.address("/enter", "ticket", c.admission.ticket) }

func (v *visit) admitted() bool { return matches(v.console.admission.pass, v.cookie(ownerCookie)) }

func notAdmitted() error {
	return fault.New(fault.Unauthorized, "this console opens in the one browser that first follows its link; for a new link, stop scrubjay ui and run it again")
}

func enter(v *visit) error {
	if a := v.console.admission; !v.admitted() {
		if !matches(a.ticket, v.query.Get("ticket")) || !a.spent.CompareAndSwap(false, true) {
			return v.refuse(notAdmitted())
		}
		v.setCookie(ownerCookie, a.pass)
	}
	return v.redirect(v.console.base)
}

func (v *visit) authenticateOwner() (*tools.Caller, error) {
	if !v.admitted() {
		return nil, v.refuse(notAdmitted())
	}
	return v.console.Gate.Authenticate(v.r.Context(), auth.Credential{Token: v.console.Owner.Token, Surface: auth.SurfaceCLI})
}
