package console

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
)

type role struct {
	Name         string
	Capabilities []auth.Capability
}

type binding struct {
	ID, Principal, Role, Tenant, Collection string
	CreatedAt                               time.Time `json:"created_at"`
}

type bindingsPage struct {
	Bindings []binding
	Roles    []role
	// Keys give names to the principals that are keys.
	Keys []key
	// NextCursor counts bindings, which the gate lists all at once.
	NextCursor string
}

// NameOf returns the name of a principal that is one of the tenant's keys.
func (p bindingsPage) NameOf(principal string) string {
	if i := slices.IndexFunc(p.Keys, func(k key) bool { return k.Principal == principal }); i >= 0 {
		return p.Keys[i].Name
	}
	return ""
}

// managedCollection is empty for a caller who manages the whole tenant's users, and otherwise one whose users they manage.
func (v *visit) managedCollection() string {
	if managed := v.ManagedCollections(); len(managed) > 0 {
		return managed[max(slices.Index(managed, v.query.Get("collection")), 0)]
	}
	return ""
}

// ManagedCollections is empty unless the caller manages the users of single collections alone.
func (v *visit) ManagedCollections() []string {
	return slices.DeleteFunc(v.Caller().Collections(v.Tenant()), func(name string) bool {
		return v.holdsOn(auth.ManageUsers, "") || !v.holdsOn(auth.ManageUsers, name)
	})
}

// grantableRoles leaves out those that hold more than the caller does.
func (v *visit) grantableRoles() ([]role, error) {
	var listed struct{ Roles []role }
	err := v.administer("role_list", arguments{"tenant": v.Tenant()}, &listed)
	return slices.DeleteFunc(listed.Roles, func(r role) bool {
		return slices.ContainsFunc(r.Capabilities, func(c auth.Capability) bool { return !v.Holds(c) })
	}), err
}

func showBindings(v *visit) error { return v.renderBindings(nil) }

func (v *visit) renderBindings(problem error) (err error) {
	var p bindingsPage
	if p.Roles, err = v.grantableRoles(); err != nil {
		return cmp.Or(problem, err)
	}
	args := arguments{"tenant": v.Tenant()}
	if v.Caller().Global() {
		args = nil // for the global bindings, which come only with those of every tenant
	}
	if err := v.administer("binding_list", args, &p); err != nil {
		return cmp.Or(problem, err)
	}
	p.Bindings = slices.DeleteFunc(p.Bindings, func(b binding) bool { return b.Tenant != "" && b.Tenant != v.Tenant() })
	skipped, _ := strconv.Atoi(v.query.Get("cursor")) // anything else is the first page
	skipped = min(max(skipped, 0), len(p.Bindings))
	if p.Bindings = p.Bindings[skipped:]; len(p.Bindings) > rowsPerPage {
		p.Bindings, p.NextCursor = p.Bindings[:rowsPerPage], strconv.Itoa(skipped+rowsPerPage)
	}
	if v.holdsOn(auth.ManageUsers, "") {
		if err := v.administer("key_list", arguments{"tenant": v.Tenant()}, &p); err != nil {
			return cmp.Or(problem, err)
		}
	}
	return v.render("bindings", "Bindings", p, problem)
}

func createBinding(v *visit) error {
	args := arguments{
		"principal": strings.TrimSpace(v.form.Get("principal")), "role": v.form.Get("role"), "collection": strings.TrimSpace(v.form.Get("collection")),
	}
	if v.form.Has("global") {
		args["global"] = true
	} else {
		args["tenant"] = v.Tenant()
	}
	return v.changeBindings("binding_create", args, "bound")
}

func deleteBinding(v *visit) error {
	return v.changeBindings("binding_delete", arguments{"id": v.query.Get("id")}, "unbound")
}

func (v *visit) changeBindings(operation string, args arguments, done string) error {
	if err := v.administer(operation, args, nil); err != nil {
		return v.renderBindings(err)
	}
	return v.redirect(v.Link("/bindings", "done", done))
}
