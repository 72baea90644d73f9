//go:build ci

package e2e

import (
	"archive/zip"
	"context"
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

const databasePassword = "a-password-that-must-not-show"

var firstMasterKey = "SCRUBJAY_ENCRYPTION_KEY=" + fixedKey(1)

// emptyDatabase returns the URL of a new database. The server trusts loopback, so any password will do.
func emptyDatabase(t *testing.T) string {
	address, err := url.Parse(pgtest.Require(t))
	if err != nil {
		t.Fatal(err)
	}
	if _, has := address.User.Password(); !has {
		address.User = url.UserPassword(address.User.Username(), databasePassword)
	}
	return address.String()
}

func (s *site) on(database string) *site { return s.with("SCRUBJAY_DATABASE_URL=" + database) }

// says runs a command, which must end with the code and say the phrase, and not the database's password.
func (s *site) says(code int, phrase string, args ...string) {
	s.t.Helper()
	if o := s.run(args...); o.code != code || !strings.Contains(o.String(), phrase) || strings.Contains(o.String(), databasePassword) {
		s.t.Fatalf("scrubjay %s, which should say %q: %v", strings.Join(args, " "), phrase, o)
	}
}

// The back ends rank alike, but not to the same score. Using a key changes when it was last used.
var unsteady = regexp.MustCompile(`"(score|last_used_at)": ?[^,}\n]+`)

func (s *site) answers(questions [][]string) (answers []string) {
	s.t.Helper()
	for _, q := range questions {
		answers = append(answers, unsteady.ReplaceAllString(s.run(q...).stdout, ""))
	}
	return answers
}

func (s *site) wantAnswers(questions [][]string, want []string) {
	s.t.Helper()
	for i, got := range s.answers(questions) {
		if got != want[i] {
			s.t.Errorf("%q now gives %s\nin place of %s", questions[i], got, want[i])
		}
	}
}

// auditHead verifies the log, and that it still holds an earlier head.
func (s *site) auditHead(earlier string) string {
	s.t.Helper()
	return regexp.MustCompile(`head: (\S+)`).FindStringSubmatch(s.mustRun("audit", "verify", "--head="+earlier))[1]
}

func (s *site) auditedResults(action string) string {
	s.t.Helper()
	var results []string
	for line := range strings.Lines(s.mustRun("audit", "tail", "-n", "0")) {
		var e audit.Entry
		if err := json.Unmarshal([]byte(line), &e); err != nil || strings.Contains(line, databasePassword) {
			s.t.Fatalf("%s: %v", line, err)
		}
		if e.Action == action {
			results = append(results, e.Result)
		}
	}
	return strings.Join(results, " ")
}

func (s *site) databaseFiles() (contents []string) {
	for _, name := range []string{"memory.db", "access.db"} {
		data, _ := os.ReadFile(filepath.Join(s.dir, name)) // one that is missing must stay so
		contents = append(contents, string(data))
	}
	return contents
}

// goesThereAndBack migrates a site without its master key, and asks the questions with it.
func goesThereAndBack(t *testing.T, home *site, questions [][]string) {
	want := home.with(firstMasterKey).answers(questions)
	head, files, database := home.auditHead(""), home.databaseFiles(), emptyDatabase(t)
	home.on(database).says(0, "copied and verified", "migrate", "to-database")
	if !slices.Equal(home.databaseFiles(), files) {
		t.Error("the source was changed")
	}
	there := newEmbeddedSite(t, firstMasterKey).on(database)
	there.wantAnswers(questions, want)
	head = there.auditHead(head)

	back := newEmbeddedSite(t)
	back.on(database).says(0, "copied and verified", "migrate", "to-directory")
	back.with(firstMasterKey).wantAnswers(questions, want)
	back.auditHead(head)
	for s, results := range map[*site]string{home: "allowed ok", there: "allowed ok allowed ok", back: "allowed ok allowed ok"} {
		if got := s.auditedResults("store_migrate"); got != results {
			t.Errorf("the log has %q, want %q", got, results)
		}
	}
}

func TestReleasedStoreMigratesThereAndBack(t *testing.T) {
	fixture, err := zip.OpenReader("../memory/testdata/store-1.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer fixture.Close()
	home := newEmbeddedSite(t)
	if err := os.CopyFS(home.dir, fixture); err != nil {
		t.Fatal(err)
	}
	questions := [][]string{
		{"call", "collection_list", `{"tenant":"acme"}`},
		{"call", "memory_list", `{"tenant":"acme","collection":"notes"}`},
		{"call", "memory_query", `{"tenant":"acme","collection":"notes","query":"spare key","top_k":1}`},
		{"call", "memory_query", `{"tenant":"acme","collection":"notes","query":"food","filter":{"z":12345678901234567890}}`},
		{"call", "memory_query", `{"tenant":"acme","collection":"vectors","vector":[1,2,2.5]}`},
		{"call", "memory_get", `{"tenant":"acme","collection":"vectors","ids":["a","b"],"include_vector":true}`},
		{"call", "memory_query", `{"tenant":"acme","collection":"sealed","query":"vehicle"}`},
		{"check"},
	}
	home.with(firstMasterKey).wantMentions(questions, "sealed", "peanuts", "flowerpot", "peanuts", `"b"`, `"vector"`, "tyres", "in 3 collections")
	goesThereAndBack(t, home, questions)
	for _, name := range []string{"plain.backup", "sealed.backup"} {
		restored := newEmbeddedSite(t, firstMasterKey).on(emptyDatabase(t))
		restored.mustRun("restore", filepath.Join(home.dir, name))
		restored.wantMentions(questions[1:3], "peanuts", "flowerpot")
	}
}

// wantMentions shows that questions have answers worth comparing.
func (s *site) wantMentions(questions [][]string, phrases ...string) {
	s.t.Helper()
	for i, answer := range s.answers(questions) {
		if !strings.Contains(answer, phrases[i]) {
			s.t.Fatalf("%q lacks %q: %s", questions[i], phrases[i], answer)
		}
	}
}

// furnish gives a site one of everything, and returns questions about it all.
func furnish(s *site) (questions [][]string) {
	s.t.Helper()
	s.mustRun("call", "memory_upsert", `{"tenant":"acme","records":[{"id":"lease","text":"the lease ends in May","ttl_seconds":86400},
		{"id":"brief","text":"gone in a moment","ttl_seconds":1},{"id":"tea","text":"Ada drinks green tea","metadata":{"who":["ada"],"n":1.50}}]}`)
	s.mustRun("call", "memory_update", `{"tenant":"acme","id":"tea","text":"Ada drinks black tea"}`)
	s = s.with(firstMasterKey)
	s.mustRun("call", "memory_upsert", `{"tenant":"acme","collection":"vault","records":[{"id":"code","text":"the safe opens with 4711","ttl_seconds":86400}]}`)
	s.mustRun("roles", "define", "Scribe", "--tenant", "acme", "--capabilities", "Read,Write")
	s.mustRun("bindings", "create", "--subject", "ada", "--tenant", "acme", "--role", "Scribe")
	s.mustRun("tenants", "update", "acme", "--max-records", "500")
	key := s.mustRun("keys", "create", "--name", "agent", "--tenant", "acme", "--role", "Scribe")
	user := s.mustRun("users", "create", "--tenant", "acme", "--collection", "vault", "--permissions", "read")
	revoked := s.mustRun("keys", "create", "--name", "leaver", "--tenant", "acme", "--role", "Viewer")
	s.mustRun("keys", "revoke", regexp.MustCompile(`key:([^"]+)`).FindStringSubmatch(s.mustRun("call", "whoami", "--token", revoked))[1])
	for strings.Contains(s.mustRun("call", "memory_list", "--token", key), "gone in a moment") { // for under a second
	}
	questions = [][]string{
		{"call", "memory_list", "--token", key},
		{"call", "memory_query", `{"query":"what does Ada drink","filter":{"who":"ada"}}`, "--token", key},
		{"call", "memory_query", `{"query":"safe","collection":"vault"}`, "--token", user},
		{"call", "memory_delete", `{"ids":["code"],"collection":"vault"}`, "--token", user},
		{"call", "memory_list", "--token", revoked},
		{"keys", "list", "--json"}, {"bindings", "list", "--json"}, {"roles", "list", "--tenant", "acme", "--json"}, {"tenants", "list", "--json"},
	}
	s.wantMentions(questions, "expires_at", "black tea", "4711", "forbidden", "revoked", "leaver", "ada", "Scribe", "500")
	return questions
}

func TestWholeStoreMigratesThereAndBack(t *testing.T) {
	home := newEmbeddedSite(t)
	goesThereAndBack(t, home, furnish(home))
}

func TestMigrateRefuses(t *testing.T) {
	home, used, database := newEmbeddedSite(t), emptyDatabase(t), emptyDatabase(t)
	home.says(1, "--database-url", "migrate", "to-database")
	home.on(database).says(1, "there is no store", "migrate", "to-database")
	home.mustRun("remember", "the parcel is in the shed")
	home.on(database).says(1, "there is no store in the database", "migrate", "to-directory")
	home.on(database).says(1, "read-only", "migrate", "to-database", "--read-only")
	owner := home.mustRun("keys", "create", "--name", "owner", "--role", "Owner")
	home.on(database).says(1, "Admin over all tenants", "migrate", "to-database", "--auth", "--token", owner)
	home.on(database).says(1, "", "migrate", "to-database", "--auth", "--token", "sj_unknown")

	home.on(used).mustRun("remember", "--no-audit", "the key is under the mat")
	for range 2 { // the second time, the target has an audit log too
		home.on(used).says(1, "holds data", "migrate", "to-database")
		home.on(used).says(0, "under the mat", "recall", "key")
		home.on(used).says(0, `"keys":[]`, "keys", "list", "--json")
	}
	home.on(used).says(1, "holds data", "migrate", "to-directory")
	if got := home.auditedResults("store_migrate"); got != "forbidden unauthorized allowed conflict allowed conflict" {
		t.Errorf("the log has %q", got)
	}
	root := strings.Repeat("r", 40)
	home.on(database).with("SCRUBJAY_ROOT_KEY="+root).says(0, "1 record in 1 collection", "migrate", "to-database", "--auth", "--token", root)
	home.on(database).says(1, "holds data", "migrate", "to-database")
}

// stalledMigration starts one that waits, with the memories and the keys copied, until release is called.
func stalledMigration(t *testing.T, home *site, database string) (migration *server, release func()) {
	if _, err := audit.Copy(t.Context(), audit.Config{Dir: home.dir}, audit.Config{DatabaseURL: database}, audit.CopyOptions{}); err != nil {
		t.Fatal(err)
	}
	conn, err := pgx.Connect(t.Context(), database)
	if err == nil {
		_, err = conn.Exec(t.Context(), "BEGIN; SELECT FROM scrubjay.audit_head FOR UPDATE")
	}
	if err != nil {
		t.Fatal(err)
	}
	release = func() { conn.Close(context.Background()) }
	t.Cleanup(release)
	migration = start(t, home.on(database).command("migrate", "to-database"))
	migration.awaitLog("copying the audit log")
	return migration, release
}

func TestKilledMigrationIsRunAgain(t *testing.T) {
	home, database := newEmbeddedSite(t), emptyDatabase(t)
	home.mustRun("remember", "the parcel is in the shed")
	key := home.mustRun("keys", "create", "--name", "agent", "--role", "Viewer")
	migration, release := stalledMigration(t, home, database)
	migration.kill()
	release()
	home.mustRun("recall", "--token", key, "parcel") // a read is no change
	home.on(database).says(0, "copied and verified", "migrate", "to-database")
	home.on(database).says(0, "shed", "recall", "--token", key, "parcel")
	home.on(database).auditHead("")
}

func TestMigrationNoticesAWriteToItsSource(t *testing.T) {
	for _, write := range [][]string{{"remember", "a late thought"}, {"keys", "create", "--name", "late", "--role", "Viewer"}} {
		home := newEmbeddedSite(t)
		home.mustRun("remember", "the parcel is in the shed")
		migration, release := stalledMigration(t, home, emptyDatabase(t))
		home.mustRun(append(write, "--no-audit")...)
		release()
		if code := migration.wait(); code != 1 || !strings.Contains(migration.log(), "was written to during the copy") {
			t.Errorf("after %q: exit %d: %s", write, code, migration.log())
		}
	}
}
