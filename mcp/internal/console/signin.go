package console

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// maxEmail is the longest that an account has, and so the most of a stranger's that is shown again.
const maxEmail = 254

type signInPage struct {
	Passwords bool
	// Provider is the host of the OpenID provider, if there is one.
	Provider    string
	Email, Next string
}

// turnAway sends a caller who has no good credential to sign in.
func (v *visit) turnAway(reason error) error {
	if !fault.Is(reason, fault.Unauthorized) || v.console.Owner != nil {
		return reason
	}
	done := ""
	if v.SignedIn() {
		done = "ended"
		v.setSession("")
	}
	if v.path() == "/sign-out" {
		return v.redirect(v.Link("/sign-in", "done", "signed-out"))
	}
	if v.r.Method == http.MethodPost {
		return fault.New(fault.Unauthorized, "your session has ended, so nothing was done; sign in from another tab, then reload this one to send the form again")
	}
	next := v.r.URL.RequestURI()
	if next == v.console.base {
		next = ""
	}
	return v.redirect(v.console.address("/sign-in", "next", next, "done", done))
}

// ownPage returns next if that is one of the console's pages, and else the first page.
func (c *Console) ownPage(next string) string {
	u, err := url.Parse(next)
	if err != nil || !slices.ContainsFunc(c.pages(), func(p page) bool {
		return !p.public && p.method == http.MethodGet && u.Path == c.base+p.path
	}) {
		return c.base
	}
	return (&url.URL{Path: u.Path, RawQuery: u.Query().Encode()}).String()
}

func showSignIn(v *visit) error { return v.offerSignIn(v.query.Get("next"), nil) }

func (v *visit) offerSignIn(next string, problem error) (err error) {
	p := signInPage{Email: clip(maxEmail, v.form.Get("email"))}
	if next != "" {
		p.Next = v.console.ownPage(next)
	}
	if p.Passwords, err = v.console.Gate.TakesPasswords(v.r.Context()); err != nil {
		return err
	}
	if v.console.provider != nil {
		p.Provider = v.console.provider.host
	}
	return v.render("sign-in", "Sign in", p, problem)
}

func signIn(v *visit) error {
	login := struct{ Token string }{strings.TrimSpace(v.form.Get("key"))}
	var err error
	if v.form.Has("password") {
		err = v.administer("login", arguments{"email": v.form.Get("email"), "password": v.form.Get("password")}, &login)
	} else if login.Token == "" {
		err = fault.New(fault.InvalidArgument, "paste an API key or a token")
	}
	if err != nil {
		return v.offerSignIn(v.query.Get("next"), err)
	}
	return v.startSession(login.Token, v.query.Get("next"))
}

func (v *visit) startSession(token, next string) error {
	credential := v.credential
	credential.Token = token
	session, err := v.console.Gate.StartSession(v.r.Context(), credential)
	if err != nil {
		return v.offerSignIn(next, err)
	}
	v.setSession(session)
	return v.redirect(v.console.ownPage(next))
}

func signOut(v *visit) error {
	if v.SignedIn() {
		if err := v.console.Gate.EndSession(v.r.Context(), v.caller, v.session()); err != nil {
			return err
		}
		v.setSession("")
	}
	return v.redirect(v.console.address("/sign-in", "done", "signed-out"))
}
