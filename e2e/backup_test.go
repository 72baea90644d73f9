package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

func TestBackupOfARunningServerRestoresMemoriesAndKeys(t *testing.T) {
	s := newSite(t, "SCRUBJAY_ENCRYPTION_KEY="+fixedKey(1))
	key := s.mustRun("keys", "create", "--name", "agent", "--tenant", "acme", "--role", "Editor")
	s.serveHTTP("--auth").connect(key).mustCall("memory_upsert", `{"records": [{"text": "the parcel is in the shed"}]}`, nil)
	file := filepath.Join(s.home, "backup")
	s.mustRun("backup", file)

	fresh := newSite(t)
	if o := fresh.run("restore", file); o.code != 1 || !strings.Contains(o.stderr, "SCRUBJAY_ENCRYPTION_KEY") {
		t.Errorf("without the key: %v", o)
	}
	fresh = fresh.with("SCRUBJAY_ENCRYPTION_KEY=" + fixedKey(1))
	if o := fresh.run("restore", file, "--read-only"); o.code != 1 || !strings.Contains(o.stderr, "--read-only") {
		t.Errorf("with --read-only: %v", o)
	}
	fresh.mustRun("restore", file)
	if checked := fresh.mustRun("check"); checked != "checked 1 record in 1 collection" {
		t.Errorf("check printed %q", checked)
	}
	if found := fresh.mustRun("recall", "--auth", "--token", key, "parcel"); !strings.Contains(found, "shed") {
		t.Errorf("the restored key found %q", found)
	}
	if o := fresh.run("restore", file); o.code != 1 || !strings.Contains(o.stderr, "not empty") {
		t.Errorf("a second restore: %v", o)
	}
}

func TestPlainStoreIsEncryptedInPlace(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	plain := newSite(t)
	plain.mustRun("remember", "--id", "canary-id", "the canary is in the shed")
	keyed := plain.with("SCRUBJAY_ENCRYPTION_KEY=" + fixedKey(1))
	keyed.mustRun("encryption", "enable")
	err := filepath.WalkDir(plain.dir, func(path string, entry os.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); strings.Contains(string(data), "canary") {
			t.Errorf("%s is readable", entry.Name())
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []*site{plain, plain.with("SCRUBJAY_ENCRYPTION_KEY=" + fixedKey(2))} {
		if o := s.run("remember", "more"); o.code != 1 || !strings.Contains(o.stderr, "SCRUBJAY_ENCRYPTION_KEY") {
			t.Errorf("without the right key: %v", o)
		}
	}
	if found := keyed.mustRun("recall", "where is the bird"); !strings.Contains(found, "shed") || strings.Contains(found, "more") {
		t.Errorf("found %q", found)
	}
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	s := newSite(t)
	s.mustRun("remember", "the parcel is in the shed")
	path := filepath.Join(s.dir, "memory.db")
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	data[63] = 99 // the last byte of SQLite's user_version
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	o := s.run("remember", "more")
	if after, _ := os.ReadFile(path); o.code != 1 || !strings.Contains(o.stderr, "format version 99") || string(after) != string(data) {
		t.Errorf("got %v", o)
	}
}
