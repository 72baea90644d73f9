package auth_test

import (
	"bytes"
	"crypto/sha256"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

var readOnly = []auth.Capability{auth.Read}

func TestAKeysLifeAsASecondProcessSeesIt(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	other, first := s.beside(), s.key("acme", "")
	listed := func() []auth.Key { return must(other.Keys(ctx, other.root, auth.KeyPage{Tenant: "acme"})) }
	if got := listed()[0]; !strings.HasPrefix(first.Secret, "sj_") || !got.LastUsedAt.IsZero() || !got.CreatedAt.Equal(first.CreatedAt) {
		t.Errorf("a new key is listed as %+v", got)
	}
	s.bind(first.PrincipalID(), "Viewer", "partner", "")
	holds(t, other.who(first.Secret), "acme", editing)

	second := must(s.RotateKey(ctx, s.root, first.ID))
	other.refuses(first.Secret, "revoked")
	holds(t, other.who(second.Secret), "acme", editing)
	holds(t, other.who(second.Secret), "partner", viewing)
	fails(t, errOf(s.RotateKey(ctx, s.root, first.ID)), fault.Conflict)

	for range 2 {
		must(s.RevokeKey(ctx, s.root, second.ID))
		other.refuses(second.Secret, "revoked")
	}
	if keys := listed(); len(keys) != 2 || slices.ContainsFunc(keys, func(k auth.Key) bool { return k.RevokedAt.IsZero() || k.LastUsedAt.IsZero() }) {
		t.Errorf("want two keys, used and revoked: %+v", keys)
	}
}

// files returns all that the data directory holds, after copying a database there.
func (s *site) files() (all []byte) {
	if s.config.DatabaseURL != "" {
		must(auth.Copy(s.t.Context(), s.config, auth.Config{Dir: s.config.Dir}))
	}
	for _, entry := range must(os.ReadDir(s.config.Dir)) {
		if !strings.HasSuffix(entry.Name(), "-shm") { // Windows locks it
			all = append(all, must(os.ReadFile(filepath.Join(s.config.Dir, entry.Name())))...)
		}
	}
	return all
}

func TestKeysAreStoredAsHashes(t *testing.T) {
	peppered := func(peppers ...string) func(*auth.Config) {
		return func(c *auth.Config) { c.Secrets = func() auth.Secrets { return auth.Secrets{Peppers: peppers} } }
	}
	plain := newSite(t)
	one := plain.beside(peppered("one"))
	before, after := plain.key("acme", "").Secret, one.key("acme", "").Secret
	one.who(before)
	plain.beside(peppered("two", "one")).who(after)
	plain.beside(peppered("two")).refuses(after, "not a key")
	plain.refuses(after, "not a key")
	stored := plain.files()
	for key, unkeyed := range map[string]bool{before: true, after: false} {
		if sum := sha256.Sum256([]byte(key)); bytes.Contains(stored, []byte(key[3:])) || bytes.Contains(stored, sum[:]) != unkeyed {
			t.Errorf("a key is stored in the wrong form; want SHA-256: %v", unkeyed)
		}
	}
}

func TestKeysComeInPages(t *testing.T) {
	s := newSite(t)
	var want, got []string
	for range 5 {
		want = append(want, s.key("acme", "").ID)
		s.key("other", "")
	}
	for after := ""; ; after = got[len(got)-1] {
		page := must(s.Keys(t.Context(), s.root, auth.KeyPage{Tenant: "acme", After: after, Limit: 2}))
		if len(page) == 0 {
			break
		}
		for _, key := range page {
			got = append(got, key.ID)
		}
	}
	if slices.Sort(want); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("pages hold %v, want %v", got, want)
	}
	if all := must(s.Keys(t.Context(), s.root, auth.KeyPage{})); len(all) != 10 {
		t.Errorf("all tenants have %d keys", len(all))
	}
}

func TestBadKeySpecs(t *testing.T) {
	s := newSite(t)
	for name, spec := range map[string]auth.KeySpec{
		"no name":                   {Tenant: "a"},
		"an escape in the name":     {Tenant: "a", Name: "\x1b[2J"},
		"no tenant":                 {Name: "k", Role: "Owner"},
		"an unknown role":           {Name: "k", Tenant: "a", Role: "Admin"},
		"expired":                   {Name: "k", Tenant: "a", ExpiresAt: time.Now().Add(-time.Second)},
		"permissions on no place":   {Name: "k", Tenant: "a", Permissions: readOnly},
		"more than read and write":  {Name: "k", Tenant: "a", Collection: "c", Permissions: []auth.Capability{auth.ManageIndexes}},
		"permissions past the role": {Name: "k", Tenant: "a", Collection: "c", Role: "Viewer", Permissions: []auth.Capability{auth.Write}},
	} {
		if _, err := s.CreateKey(t.Context(), s.root, spec); !fault.Is(err, fault.InvalidArgument) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestACollectionsKeyNeverGainsMore(t *testing.T) {
	s := newSite(t)
	for role, want := range map[string]string{"Owner": "Read Write", "Viewer": "Read"} {
		key := must(s.CreateKey(t.Context(), s.root, auth.KeySpec{Name: "k", Tenant: "acme", Role: role, Collection: "notes"}))
		s.bind(key.PrincipalID(), "Owner", "", "")
		s.bind(key.PrincipalID(), "Owner", "acme", "notes")
		p := s.who(key.Secret)
		holds(t, p, "acme/notes", want)
		holds(t, p, "acme/other", "")
		holds(t, p, "acme", "")
	}
}

func TestKeyPair(t *testing.T) {
	s := newSite(t)
	regenerate := func(name string) string {
		return must(s.RegenerateKey(t.Context(), s.root, "acme", "notes", name)).Secret
	}
	one, two := regenerate("key1"), regenerate("key2")
	other := s.beside()
	other.who(one)
	again := regenerate("key1")
	other.refuses(one, "revoked")
	holds(t, other.who(again), "acme/notes", "Read Write")
	holds(t, other.who(two), "acme/notes", "Read Write")
	holds(t, other.who(two), "acme", "")
	fails(t, errOf(s.RegenerateKey(t.Context(), s.root, "acme", "notes", "key3")), fault.InvalidArgument)
	fails(t, errOf(s.RegenerateKey(t.Context(), s.root, "acme", "", "key1")), fault.InvalidArgument)
}

func TestCollectionUsers(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	user := must(s.CreateUser(ctx, s.root, auth.KeySpec{Tenant: "acme", Collection: "notes", Permissions: readOnly}))
	p := s.who(user.Secret)
	holds(t, p, "acme/notes", "Read")
	if id, secret, ok := p.CollectionUser(); !ok || id != user.ID || len(secret) != 32 || !bytes.Equal(secret, user.UserSecret) {
		t.Errorf("the user is %s, %v", id, ok)
	}
	if _, _, ok := s.who(envKey).CollectionUser(); ok {
		t.Error("a plain key is a user")
	}
	// A key's routes would leave the user's wraps behind.
	fails(t, errOf(s.RevokeKey(ctx, s.root, user.ID)), fault.NotFound)
	fails(t, errOf(s.RotateKey(ctx, s.root, user.ID)), fault.NotFound)
	fails(t, s.DeleteUser(ctx, s.root, "acme", "other", user.ID), fault.NotFound)
	succeeds(t, s.DeleteUser(ctx, s.root, "acme", "notes", user.ID))
	s.refuses(user.Secret, "revoked")
	if users := must(s.Users(ctx, s.root, auth.KeyPage{Tenant: "acme", Collection: "notes"})); len(users) != 0 {
		t.Errorf("still listed: %+v", users)
	}
	if bytes.Contains(s.files(), user.UserSecret) {
		t.Error("the user's secret is stored")
	}
}

func TestNothingOutlivesItsCollection(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	spec := auth.KeySpec{Name: "k", Tenant: "acme", Collection: "notes", Permissions: readOnly}
	gone := []auth.NewKey{must(s.CreateKey(ctx, s.root, spec)), must(s.CreateUser(ctx, s.root, spec)), must(s.RegenerateKey(ctx, s.root, "acme", "notes", "key1"))}
	kept := []auth.NewKey{s.key("acme", ""), must(s.RegenerateKey(ctx, s.root, "other", "notes", "key1"))}
	ada := sign(claims{"sub": "ada"})
	s.bind(s.who(ada).ID(), "Viewer", "acme", "notes")
	holds(t, s.who(ada), "acme/notes", viewing)

	succeeds(t, s.beside(func(c *auth.Config) { c.Enabled = false }).ForgetCollection(ctx, "acme", "notes"))
	for _, key := range gone {
		s.refuses(key.Secret, "revoked")
	}
	for _, key := range kept {
		s.who(key.Secret)
	}
	holds(t, s.who(ada), "acme/notes", "")
}

func TestEndedKeysGiveWayAtTheBound(t *testing.T) {
	auth.LimitKeys(t, 3)
	synctest.Test(t, func(t *testing.T) {
		s, ctx := newSite(t), t.Context()
		brief := auth.KeySpec{Name: "k", Tenant: "a", Collection: "notes", Permissions: readOnly, ExpiresAt: time.Now().Add(time.Hour)}
		mint := func() error { return errOf(s.CreateKey(ctx, s.root, auth.KeySpec{Name: "k", Tenant: "a"})) }
		must(s.RevokeKey(ctx, s.root, s.key("other", "").ID))
		user, old := must(s.CreateUser(ctx, s.root, brief)), s.key("a", "")
		must(s.CreateKey(ctx, s.root, brief))
		fails(t, mint(), fault.QuotaExceeded)

		successor := must(s.RotateKey(ctx, s.root, old.ID))
		s.refuses(old.Secret, "not a key")
		time.Sleep(time.Hour)
		succeeds(t, mint())
		fails(t, mint(), fault.QuotaExceeded)
		succeeds(t, s.DeleteUser(ctx, s.root, "a", "notes", user.ID))
		succeeds(t, mint())
		s.who(successor.Secret)
		if kept := must(s.Keys(ctx, s.root, auth.KeyPage{Tenant: "other"})); len(kept) != 1 {
			t.Errorf("another tenant is left with %+v", kept)
		}
	})
}
