package auth_test

import (
	"os"
	"reflect"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// emptyPlace is a database if the suite runs on PostgreSQL.
func emptyPlace(t *testing.T) auth.Config {
	return auth.Config{Dir: t.TempDir(), DatabaseURL: pgtest.URL(t)}
}

func at(place auth.Config) func(*auth.Config) {
	return func(c *auth.Config) { c.Dir, c.DatabaseURL = place.Dir, place.DatabaseURL }
}

// listings is all that an administrator can see.
func (s *site) listings() []any {
	ctx := s.t.Context()
	return []any{
		must(s.Keys(ctx, s.root, auth.KeyPage{})), must(s.Users(ctx, s.root, auth.KeyPage{})),
		must(s.Tenants(ctx, s.root)), must(s.Roles(ctx, s.root, "a")), must(s.Bindings(ctx, s.root, "")),
	}
}

func TestACopyGoesThereAndBack(t *testing.T) {
	s, ctx := newSite(t, allowSignup), t.Context()
	login, key, revoked, loggedOut := must(s.Signup(ctx, ada)), s.key("a", "Viewer"), s.key("a", ""), oddTokens()
	must(s.RevokeKey(ctx, s.root, revoked.ID))
	must(s.CreateUser(ctx, s.root, auth.KeySpec{Tenant: "a", Collection: "notes", Permissions: readOnly}))
	must(s.DefineRole(ctx, s.root, role("a", "Scribe", auth.Write)))
	must(s.CreateTenant(ctx, s.root, "b", auth.Limits{Rate: new(0.1), Bytes: new(int64(1 << 40))}))
	s.bind(s.who(envKey).ID(), "Scribe", "a", "")
	s.who(key.Secret)
	for _, token := range loggedOut {
		succeeds(t, s.Logout(ctx, s.who(token)))
	}

	for _, place := range []auth.Config{{Dir: t.TempDir()}, emptyPlace(t)} {
		succeeds(t, s.beside(at(place)).Close()) // which gives it secrets of its own
		want := s.listings()
		rows := must(auth.Copy(ctx, s.config, place))
		if s = s.beside(at(place)); rows < 15 || !reflect.DeepEqual(s.listings(), want) {
			t.Errorf("%d rows list as %+v, want %+v", rows, s.listings(), want)
		}
		holds(t, s.who(login.Token), login.Tenant, everything)
		holds(t, s.who(must(s.Login(ctx, ada)).Token), login.Tenant, everything)
		holds(t, s.who(key.Secret), "a", viewing)
		holds(t, s.who(envKey), "a", "Write") // its id rests on the salt
		for _, token := range append(loggedOut, revoked.Secret) {
			s.refuses(token, "revoked")
		}
	}
}

func TestACopyIsDoneOnceAndOverwritesNothing(t *testing.T) {
	s, place, ctx := newSite(t), emptyPlace(t), t.Context()
	key := s.key("a", "")
	succeeds(t, errOf(auth.Copy(ctx, s.Config(), place)))
	s.who(key.Secret)
	s.listings() // which records the use
	if rows, err := auth.Copy(ctx, s.config, place); rows != 2 || err != nil {
		t.Errorf("a second copy gives %d, %v", rows, err)
	}
	must(s.RevokeKey(ctx, s.root, key.ID))
	fails(t, errOf(auth.Copy(ctx, s.Config(), place)), fault.Conflict)
	s.beside(at(place)).who(key.Secret)

	other := newSite(t)
	succeeds(t, other.RevokeToken(ctx, other.root, auth.Revocation{JTI: "stolen"}))
	fails(t, errOf(auth.Copy(ctx, s.Config(), other.config)), fault.Conflict)
	fails(t, errOf(auth.Copy(ctx, s.Config(), auth.Config{})), fault.InvalidArgument)
}

func TestADirectoryWithNoStoreIsCopiedAsEmpty(t *testing.T) {
	s, bare := newSite(t), auth.Config{Dir: t.TempDir()}
	if rows, err := auth.Copy(t.Context(), bare, s.config); rows != 0 || err != nil {
		t.Errorf("got %d, %v", rows, err)
	}
	s.key("a", "")
	fails(t, errOf(auth.Copy(t.Context(), bare, s.config)), fault.Conflict)
	if files := must(os.ReadDir(bare.Dir)); len(files) > 0 {
		t.Errorf("the source holds %v", files)
	}
}

func TestADamagedCopyIsUndone(t *testing.T) {
	pgtest.OnlyPostgres(t)
	s, target := newSite(t), newSite(t)
	s.key("a", "Viewer")
	pgtest.Exec(t, target.config.DatabaseURL, `
		CREATE FUNCTION damage() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.role := 'Owner'; RETURN NEW; END $$;
		CREATE TRIGGER damage BEFORE INSERT ON scrubjay.keys FOR EACH ROW EXECUTE FUNCTION damage()`)
	fails(t, errOf(auth.Copy(t.Context(), s.Config(), target.config)), fault.Internal)
	if tenants := must(target.Tenants(t.Context(), target.root)); len(tenants) > 0 {
		t.Errorf("the target holds %v", tenants)
	}
}
