package auth_test

import (
	"bytes"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/auth/internal/token"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

var ada = auth.Password{Email: "ada@example.com", Password: "caf\u00e9 engine 1843", Peer: netip.MustParseAddr("192.0.2.1")}

func allowSignup(c *auth.Config) { c.AllowSignup = true }

func TestSignupAndLogin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		closed, ctx := newSite(t, func(c *auth.Config) { c.Secrets = nil }), t.Context()
		fails(t, errOf(closed.Signup(ctx, ada)), fault.Forbidden)
		s := closed.beside(allowSignup)
		first := must(s.Signup(ctx, ada))
		fails(t, errOf(s.Signup(ctx, auth.Password{Email: "Ada@Example.com", Password: "another password"})), fault.Conflict)
		bob := must(s.Signup(ctx, auth.Password{Email: "default@example.com", Password: ada.Password}))

		login := must(closed.Login(ctx, auth.Password{Email: " ADA@example.com", Password: "cafe\u0301 engine 1843"}))
		p := s.who(login.Token)
		holds(t, p, first.Tenant, everything)
		for _, foreign := range []string{"", "default", bob.Tenant} {
			holds(t, p, foreign, "")
		}
		if p.ID() != first.Principal || p.Subject() != ada.Email || p.Tenant() != first.Tenant {
			t.Errorf("logged in as %s, %s, of %s", p.ID(), p.Subject(), p.Tenant())
		}
		succeeds(t, closed.Logout(ctx, p))
		s.refuses(login.Token, "revoked")

		time.Sleep(24*time.Hour - time.Second)
		s.who(first.Token)
		time.Sleep(time.Second)
		s.refuses(first.Token, "expired")
		if stored := s.files(); bytes.Contains(stored, []byte("engine 1843")) || !bytes.Contains(stored, []byte("$argon2id$")) {
			t.Error("the password is not stored as argon2id alone")
		}
	})
}

func TestBadSignups(t *testing.T) {
	s := newSite(t, allowSignup)
	for _, given := range []auth.Password{
		{Email: "ada", Password: ada.Password}, {Email: "Ada <ada@example.com>", Password: ada.Password},
		{Email: "ada@example.com\x00", Password: ada.Password}, {Email: ada.Email, Password: "1234567"},
	} {
		fails(t, errOf(s.Signup(t.Context(), given)), fault.InvalidArgument)
	}
}

func TestGuessingIsThrottledAlikeForAnyEmail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, ctx := newSite(t, allowSignup), t.Context()
		must(s.Signup(ctx, ada))
		guesser := netip.MustParseAddr("198.51.100.7")
		for i := range 11 {
			known := errOf(s.Login(ctx, auth.Password{Email: ada.Email, Password: "a wrong guess", Peer: guesser}))
			unknown := errOf(s.Login(ctx, auth.Password{Email: "nobody@example.com", Password: "a wrong guess", Peer: guesser}))
			fails(t, known, map[bool]fault.Code{true: fault.InvalidCredentials, false: fault.RateLimited}[i < 10])
			if unknown == nil || known.Error() != unknown.Error() {
				t.Fatalf("%v, but for an unknown email %v", known, unknown)
			}
		}
		right := auth.Password{Email: ada.Email, Password: ada.Password, Peer: guesser}
		fails(t, errOf(s.Login(ctx, right)), fault.RateLimited)
		must(s.Login(ctx, ada))
		time.Sleep(61 * time.Second)
		must(s.Login(ctx, right))
	})
}

func TestALoginCannotBeForged(t *testing.T) {
	s := newSite(t, allowSignup)
	login, stolen := must(s.Signup(t.Context(), ada)), claims{}
	_, _, err := jwt.NewParser().ParseUnverified(login.Token, stolen)
	succeeds(t, err)
	holds(t, s.who(sign(stolen)), login.Tenant, "")

	db := must(s.config.OpenStore(t.Context()))
	defer db.Close()
	s.refuses(must(token.SignLogin(db.LoginKey, stolen["sub"].(string), login.Tenant, time.Now(), login.ExpiresAt)), "ended")
}
