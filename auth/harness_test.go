package auth_test

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"go.uber.org/goleak"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	jwtSecret = "0123456789abcdef0123456789abcdef"
	rootKey   = "root-key-of-the-tests"
	envKey    = "configured-key-of-the-tests"
)

// site is an Authority with a JWT secret, a root key and a configured API key.
type site struct {
	*auth.Authority
	t      testing.TB
	config auth.Config
	root   *auth.Principal
}

func newSite(t testing.TB, edits ...func(*auth.Config)) *site {
	t.Helper()
	secrets := auth.Secrets{JWT: []string{jwtSecret}, RootKeys: []string{rootKey}, APIKeys: []string{envKey}}
	config := auth.Config{Dir: t.TempDir(), Enabled: true, Secrets: func() auth.Secrets { return secrets }}
	config.DatabaseURL = pgtest.For(t, config.Dir)
	return (&site{t: t, config: config}).beside(edits...)
}

// beside opens another Authority on the same store, as a second process would.
func (s *site) beside(edits ...func(*auth.Config)) *site {
	s.t.Helper()
	other := &site{t: s.t, config: s.config}
	for _, edit := range edits {
		edit(&other.config)
	}
	other.Authority = must(auth.Open(s.t.Context(), other.config))
	s.t.Cleanup(func() { succeeds(s.t, other.Close()) })
	other.root = must(other.Authenticate(s.t.Context(), auth.Credential{Surface: auth.SurfaceCLI}))
	return other
}

func (s *site) try(token string) (*auth.Principal, error) {
	return s.Authenticate(s.t.Context(), auth.Credential{Token: token, Surface: auth.SurfaceHTTP})
}

func (s *site) who(token string) *auth.Principal {
	s.t.Helper()
	p, err := s.try(token)
	succeeds(s.t, err)
	return p
}

func (s *site) refuses(token, saying string) {
	s.t.Helper()
	_, err := s.try(token)
	if fails(s.t, err, fault.Unauthorized); !strings.Contains(err.Error(), saying) || strings.Contains(err.Error(), token) {
		s.t.Fatalf("refused with %q, want %q and no credential", err, saying)
	}
}

func (s *site) key(tenant, role string) auth.NewKey {
	return must(s.CreateKey(s.t.Context(), s.root, auth.KeySpec{Name: "key", Tenant: tenant, Role: role}))
}

// holder returns a principal who holds just these capabilities in a tenant.
func (s *site) holder(tenant string, capabilities ...auth.Capability) *auth.Principal {
	return s.who(sign(claims{"sub": "holder", "tenant_id": tenant, "capabilities": capabilities}))
}

func (s *site) bind(principal, role, tenant, collection string) auth.Binding {
	return must(s.Bind(s.t.Context(), s.root, auth.Binding{Principal: principal, Role: role, Tenant: tenant, Collection: collection}))
}

type claims = jwt.MapClaims

// unexpired adds an hour's exp unless there is one, and drops the claims that are nil.
func unexpired(c claims) claims {
	all := claims{"exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, c)
	maps.DeleteFunc(all, func(_ string, v any) bool { return v == nil })
	return all
}

func sign(c claims) string { return signWith(jwtSecret, c) }

func signWith(secret string, c claims) string {
	return must(jwt.NewWithClaims(jwt.SigningMethodHS256, unexpired(c)).SignedString([]byte(secret)))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }

func succeeds(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t testing.TB, err error, code fault.Code) {
	t.Helper()
	if !fault.Is(err, code) {
		t.Fatalf("got %v, want %s", err, code)
	}
}

// holds checks all that p has at a scope, given as "", "tenant" or "tenant/collection".
func holds(t testing.TB, p *auth.Principal, scope, want string) {
	t.Helper()
	tenant, collection, _ := strings.Cut(scope, "/")
	got := strings.NewReplacer(`"`, "", ",", " ", "[", "", "]", "").Replace(string(must(json.Marshal(p.Capabilities(tenant, collection)))))
	if got != want {
		t.Errorf("%s holds [%s] on %q, want [%s]", p, got, scope, want)
	}
}

const (
	everything = "Admin Read Write ManageCollections ManageIndexes ViewMetrics ManageBackups ManageUsers"
	editing    = "Read Write ManageCollections ManageIndexes"
	viewing    = "Read ViewMetrics"
)
