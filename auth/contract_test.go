package auth_test

import (
	"crypto/rand"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// These tests need no fake clock, so that they also run on PostgreSQL.

func TestOddTextMatchesNothing(t *testing.T) {
	s, ctx := newSite(t, allowSignup), t.Context()
	must(s.Signup(ctx, ada))
	key := must(s.CreateKey(ctx, s.root, auth.KeySpec{Name: "k", Tenant: "a", Collection: "notes"}))
	must(s.DefineRole(ctx, s.root, role("a", "Scribe", auth.Write)))
	binding := s.bind(auth.SubjectID("", "ada"), "Viewer", "a", "")
	for _, odd := range []string{"\x00", "\xff", "\x1a"} {
		fails(t, errOf(s.Login(ctx, auth.Password{Email: ada.Email + odd, Password: ada.Password})), fault.InvalidCredentials)
		fails(t, errOf(s.RevokeKey(ctx, s.root, key.ID+odd)), fault.NotFound)
		fails(t, errOf(s.Keys(ctx, s.root, auth.KeyPage{After: key.ID + odd})), fault.NotFound)
		fails(t, errOf(s.Unbind(ctx, s.root, binding.ID+odd)), fault.NotFound)
		fails(t, errOf(s.CreateKey(ctx, s.root, auth.KeySpec{Name: "k", Tenant: "a", Role: "Scribe" + odd})), fault.InvalidArgument)
		fails(t, errOf(s.CreateKey(ctx, s.root, auth.KeySpec{Name: odd, Tenant: "a"})), fault.InvalidArgument)
		fails(t, s.RevokeToken(ctx, s.root, auth.Revocation{JTI: odd}), fault.InvalidArgument)
		succeeds(t, s.RevokeToken(ctx, s.root, auth.Revocation{JTI: "kept", Issuer: odd}))
		succeeds(t, s.ForgetCollection(ctx, "a", "notes"+odd))
		succeeds(t, errOf(s.Quota(ctx, odd)))
		if n := len(must(s.Keys(ctx, s.root, auth.KeyPage{Tenant: odd}))) + len(must(s.Bindings(ctx, s.root, "a"+odd))); n > 0 {
			t.Errorf("%q lists %d rows", odd, n)
		}
		holds(t, s.who(sign(claims{"sub": "ada" + odd, "tenant_id": "a", "role": "Scribe" + odd, "jti": "kept"})), "a", "")
		s.refuses(key.Secret+odd, "not a key")
	}
	s.who(key.Secret)
}

// oddTokens have claims that PostgreSQL could not keep as text, or in a b-tree.
func oddTokens() []string {
	var long strings.Builder
	for range 150 {
		long.WriteString(rand.Text())
	}
	return []string{
		sign(claims{"sub": "ada", "jti": "a\x00b"}), sign(claims{"sub": "ada\x00", "jti": "a"}),
		sign(claims{"sub": "ada", "jti": `\x61`}), sign(claims{"sub": long.String(), "jti": long.String()}),
	}
}

func TestATokenWithOddClaimsLogsOut(t *testing.T) {
	s := newSite(t)
	for _, token := range oddTokens() {
		succeeds(t, s.Logout(t.Context(), s.who(token)))
		s.refuses(token, "revoked")
	}
	s.who(sign(claims{"sub": "ada", "jti": "a"}))
	s.who(sign(claims{"sub": "ada", "jti": "a\x00c"}))
}

func TestRepeatingARevocationKeepsTheLatestExpiry(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	db := must(s.config.OpenStore(ctx))
	defer db.Close()
	soon, later, never := time.Now().Add(time.Hour).Truncate(time.Second), time.Now().Add(2*time.Hour).Truncate(time.Second), time.Time{}
	for _, step := range [][2]time.Time{{soon, soon}, {later, later}, {soon, later}, {never, never}, {later, never}} {
		succeeds(t, s.RevokeToken(ctx, s.root, auth.Revocation{JTI: "j", ExpiresAt: step[0]}))
		if rows := must(db.Revocations(ctx, "j")); len(rows) != 1 || !rows[0].ExpiresAt.Equal(step[1]) {
			t.Errorf("after revoking until %v the rows are %v", step[0], rows)
		}
	}
}

func TestWritersOfSeveralProcessesTakeTurns(t *testing.T) {
	auth.LimitKeys(t, 5)
	s, ctx := newSite(t), t.Context()
	var writers sync.WaitGroup
	for _, server := range []*site{s, s.beside(), s.beside()} {
		for range 4 {
			writers.Go(func() {
				if _, err := server.CreateKey(ctx, s.root, auth.KeySpec{Name: "k", Tenant: "full"}); err != nil && !fault.Is(err, fault.QuotaExceeded) {
					t.Error(err)
				}
				if _, err := server.RegenerateKey(ctx, s.root, "pair", "notes", "key1"); err != nil {
					t.Error(err)
				}
			})
		}
	}
	writers.Wait()
	full, pair := must(s.Keys(ctx, s.root, auth.KeyPage{Tenant: "full", Limit: 99})), must(s.Keys(ctx, s.root, auth.KeyPage{Tenant: "pair", Limit: 99}))
	kept := len(pair)
	if live := slices.DeleteFunc(pair, func(k auth.Key) bool { return !k.RevokedAt.IsZero() }); len(full) != 5 || kept != 5 || len(live) != 1 {
		t.Errorf("the tenants have %d and %d keys, and %d values of key1 work", len(full), kept, len(live))
	}
}

func TestARevocationBitesAtOnceOnABusyServer(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	busy, stop := s.beside(), make(chan struct{})
	var callers sync.WaitGroup
	defer callers.Wait()
	defer close(stop)
	for range 3 {
		callers.Go(func() {
			for {
				select {
				case <-stop:
					return
				default:
					_, _ = busy.try(envKey) // keeps a read of the generation in flight
				}
			}
		})
	}
	for range 10 {
		key := s.key("a", "")
		busy.who(key.Secret)
		must(s.RevokeKey(ctx, s.root, key.ID))
		busy.refuses(key.Secret, "revoked")
	}
}
