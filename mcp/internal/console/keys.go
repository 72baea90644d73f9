package console

import (
	"cmp"
	"strings"
	"time"
)

// rowsPerPage is the length of a table of keys, bindings or audit entries.
const rowsPerPage = 50

type key struct {
	ID, Name, Principal, Role, Collection string
	Permissions                           []string
	CreatedAt                             time.Time `json:"created_at"`
	ExpiresAt                             time.Time `json:"expires_at"`
	LastUsedAt                            time.Time `json:"last_used_at"`
	RevokedAt                             time.Time `json:"revoked_at"`
	// Secret is set only by the call that mints the key.
	Secret string `json:"key"`
}

// State is "active", "expired" or "revoked".
func (k key) State() string {
	switch {
	case !k.RevokedAt.IsZero():
		return "revoked"
	case !k.ExpiresAt.IsZero() && k.ExpiresAt.Before(time.Now()):
		return "expired"
	}
	return "active"
}

type keysPage struct {
	Keys       []key
	NextCursor string `json:"next_cursor"`
	Roles      []role
}

func showKeys(v *visit) error { return v.renderKeys(nil) }

func (v *visit) renderKeys(problem error) (err error) {
	var p keysPage
	if err := v.administer("key_list", arguments{"tenant": v.Tenant(), "collection": v.managedCollection(), "limit": rowsPerPage, "cursor": v.query.Get("cursor")}, &p); err != nil {
		return cmp.Or(problem, err)
	}
	if p.Roles, err = v.grantableRoles(); err != nil {
		return cmp.Or(problem, err)
	}
	return v.render("keys", "API keys", p, problem)
}

func createKey(v *visit) error {
	return v.mint("key_create", arguments{
		"tenant": v.Tenant(), "name": strings.TrimSpace(v.form.Get("name")), "role": v.form.Get("role"),
		"collection": strings.TrimSpace(v.form.Get("collection")), "ttl_seconds": v.form.Get("lifetime"),
	})
}

func rotateKey(v *visit) error { return v.mint("key_rotate", arguments{"id": v.query.Get("id")}) }

// mint answers the form itself with the secret, which is thus in no address or
// cookie. The page makes no other call, since one that failed would lose it.
func (v *visit) mint(operation string, args arguments) error {
	var minted key
	if err := v.administer(operation, args, &minted); err != nil {
		return v.renderKeys(err)
	}
	return v.render("minted", "Your new key", minted, nil)
}

func revokeKey(v *visit) error {
	if err := v.administer("key_revoke", arguments{"id": v.query.Get("id")}, nil); err != nil {
		return v.renderKeys(err)
	}
	return v.redirect(v.Link("/keys", "collection", v.query.Get("collection"), "cursor", v.query.Get("cursor"), "done", "revoked"))
}
