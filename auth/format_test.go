package auth_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// The credentials of the fixture, which open nothing else.
const (
	fixtureKey        = "sj_6723a1868acac3756d97ba5f3ffb9fb5c8d37322cf43837a7102faa4561f315d"
	fixtureRevokedKey = "sj_ba768ed648a1cec7fc982eede6442d1902204abd7499acc0c0b11b15a4563f77"
	fixtureUser       = "sj_a2e0fdb3e526c2247d938807e2541d31db7ccbd7095a69b556c6057b95b1e8ca"
	fixtureUserSecret = "2cfa793b2ee7f5c46f822972a9bd61df0595a73cc182a0d06ecc989d15c09186"
)

// fixtureDir holds a store that the first format version wrote, marked as the given version.
func fixtureDir(t *testing.T, version uint32) string {
	file := must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile("testdata/access-v1.db.gz")))))))
	binary.BigEndian.PutUint32(file[60:], version) // SQLite's user_version
	dir := t.TempDir()
	succeeds(t, os.WriteFile(filepath.Join(dir, "access.db"), file, 0o600))
	return dir
}

func TestTheFirstFormatOpens(t *testing.T) {
	opensAsTheFixture(t, newSite(t, func(c *auth.Config) {
		if c.Dir = fixtureDir(t, 1); c.DatabaseURL != "" {
			must(auth.Copy(t.Context(), auth.Config{Dir: c.Dir}, *c))
		}
	}))
}

func TestTheFirstFormatOfTheTablesOpens(t *testing.T) {
	pgtest.OnlyPostgres(t)
	s := newSite(t, func(c *auth.Config) {
		pgtest.Exec(t, c.DatabaseURL, string(must(os.ReadFile("testdata/access-v1.sql"))))
	})
	opensAsTheFixture(t, s)
	pgtest.Exec(t, s.config.DatabaseURL, `UPDATE scrubjay.versions SET version = 999`)
	if _, err := auth.Open(t.Context(), s.config); err == nil || !strings.Contains(err.Error(), "upgrade scrubjay") {
		t.Errorf("newer tables give %v", err)
	}
}

func opensAsTheFixture(t *testing.T, s *site) {
	holds(t, s.who(fixtureKey), "acme/notes", "Read Write ViewMetrics Export")
	s.refuses(fixtureRevokedKey, "revoked")
	s.refuses(sign(claims{"jti": "stolen"}), "revoked")
	if _, secret, _ := s.who(fixtureUser).CollectionUser(); hex.EncodeToString(secret) != fixtureUserSecret {
		t.Error("a user's secret has changed, so their wraps no longer open")
	}
	login := must(s.Login(t.Context(), ada))
	holds(t, s.who(login.Token), login.Tenant, everything)
	if quota := must(s.Quota(t.Context(), "acme")); quota.Records != 7 {
		t.Errorf("the quota is %+v", quota)
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	if _, err := auth.Open(t.Context(), auth.Config{Dir: fixtureDir(t, 999), Enabled: true}); err == nil || !strings.Contains(err.Error(), "upgrade scrubjay") {
		t.Errorf("got %v", err)
	}
}
