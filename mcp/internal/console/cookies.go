package console

import (
	"crypto/rand"
	"crypto/subtle"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/secureurl"
)

const (
	sessionCookie = "session"
	formCookie    = "form"
	formField     = "csrf"

	// A browser keeps 4,096 bytes of a cookie. These pieces hold the longest token, sealed.
	pieceSize, maxPieces = 3800, 6
)

// origin is the one by which the browser reaches the server.
func (v *visit) origin() string {
	switch {
	case v.console.PublicURL != "":
		return v.console.PublicURL
	case v.r.TLS != nil:
		return "https://" + v.r.Host
	}
	return "http://" + v.r.Host
}

func (v *visit) overTLS() bool { return v.r.TLS != nil || strings.HasPrefix(v.origin(), "https:") }

// private reports whether what is sent to an address is out of the network's sight.
func private(address string) bool {
	u, err := url.Parse(address)
	return err == nil && secureurl.Is(u)
}

// Exposed reports plain HTTP across a network, where a browser keeps no Secure cookie and so no form can work.
func (v *visit) Exposed() bool { return !v.overTLS() && !private("http://"+v.r.Host) }

// cookieName has, where browsers all honour it, the prefix that keeps a sibling host from planting the cookie.
func (v *visit) cookieName(name string) string {
	if v.overTLS() {
		return "__Host-scrubjay-" + name
	}
	return "scrubjay-" + name
}

func (v *visit) cookie(name string) string {
	if cookie, err := v.r.Cookie(v.cookieName(name)); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie keeps a value until the browser closes, or clears the cookie if the value is empty.
func (v *visit) setCookie(name, value string) {
	cookie := &http.Cookie{
		Name: v.cookieName(name), Value: value, Path: v.console.base,
		HttpOnly: true, Secure: true, SameSite: http.SameSiteLaxMode,
	}
	if v.overTLS() {
		cookie.Path = "/" // which the prefix demands
	} else if !v.Exposed() && isWebKit(v.r.UserAgent()) {
		cookie.Secure = false // Safari may drop a Secure cookie even on loopback, where no network could see it
	}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(v.w, cookie)
}

// isWebKit leaves out the browsers built on Chromium, which also name WebKit.
func isWebKit(agent string) bool {
	return strings.Contains(agent, "AppleWebKit/") && !strings.Contains(agent, "Chrome/")
}

func pieceName(i int) string { return sessionCookie + strconv.Itoa(i) }

func (v *visit) session() string {
	var joined strings.Builder
	for i := range maxPieces {
		joined.WriteString(v.cookie(pieceName(i)))
	}
	return joined.String()
}

// setSession clears the pieces that a longer session has left, and so all of them for an empty one.
func (v *visit) setSession(session string) {
	pieces := slices.Collect(slices.Chunk([]byte(session), pieceSize))
	for i := range maxPieces {
		if i < len(pieces) {
			v.setCookie(pieceName(i), string(pieces[i]))
		} else if v.cookie(pieceName(i)) != "" {
			v.setCookie(pieceName(i), "")
		}
	}
}

// FormToken is what each form repeats of a cookie that no other site can read.
func (v *visit) FormToken() string {
	if v.formToken == "" {
		if v.formToken = v.cookie(formCookie); v.formToken == "" {
			v.formToken = rand.Text()
			v.setCookie(formCookie, v.formToken)
		}
	}
	return v.formToken
}

func (v *visit) checkFormToken() error {
	switch {
	case v.Exposed():
		return fault.New(fault.Forbidden, "forms need HTTPS, or a loopback address; start the server with --tls-cert, or behind a TLS proxy with --public-url")
	case !matches(v.cookie(formCookie), v.form.Get(formField)):
		return fault.New(fault.Forbidden, "the form is out of date, or the browser keeps no cookies for this site; nothing was done, so load the page again")
	}
	return nil
}

// matches is false for a secret that is empty.
func matches(secret, given string) bool {
	return secret != "" && subtle.ConstantTimeCompare([]byte(secret), []byte(given)) == 1
}
