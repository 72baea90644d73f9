//go:build ci

package e2e

import (
	"os"
	"path/filepath"
	"testing"
)

func TestBackupOfADatabaseRestoresIntoEitherKind(t *testing.T) {
	scratch, shelf := t.TempDir(), t.TempDir()
	source := newEmbeddedSite(t).on(emptyDatabase(t))
	file := filepath.Join(shelf, "backup")
	for _, command := range [][]string{{"backup", file}, {"check"}, {"encryption", "enable"}} {
		source.says(1, "there is no store in the database", command...)
	}
	source.says(1, "there is no audit log in the database", "audit", "verify")
	questions := furnish(source)
	source = source.with(firstMasterKey)
	want := source.answers(questions)
	source.says(0, "from the database", "backup", file)

	database := newEmbeddedSite(t, "TMPDIR="+scratch).on(emptyDatabase(t))
	database.says(1, "SCRUBJAY_ENCRYPTION_KEY", "restore", file)
	database = database.with(firstMasterKey)
	for _, target := range []*site{database, newEmbeddedSite(t, firstMasterKey)} {
		target.says(0, "restored into", "restore", file)
		target.wantAnswers(questions, want)
		target.says(0, "in 2 collections", "check")
		target.mustRun("remember", "something new")
		target.says(1, "is not empty", "restore", file)
	}
	keyed := database.on(emptyDatabase(t))
	keyed.mustRun("keys", "create", "--name", "stranger", "--tenant", "acme", "--role", "Viewer", "--no-audit")
	keyed.says(1, "is not empty", "restore", file)
	keyed.says(0, "0 records", "check")
	for dir, want := range map[string]int{scratch: 0, shelf: 1, source.home: 0, database.home: 0} {
		if left, err := os.ReadDir(dir); err != nil || len(left) != want {
			t.Errorf("%s holds %v, %v", dir, left, err)
		}
	}
}

func TestDatabaseIsEncryptedAndRotatedInPlace(t *testing.T) {
	plain := newEmbeddedSite(t).on(emptyDatabase(t))
	plain.mustRun("remember", "the parcel is in the shed")
	plain.with(firstMasterKey).says(0, "encrypted 1 collection\nnote: the old rows stay", "encryption", "enable")
	plain.says(1, "SCRUBJAY_ENCRYPTION_KEY", "recall", "parcel")
	second := plain.with("SCRUBJAY_ENCRYPTION_KEY=" + fixedKey(2))
	second.with("SCRUBJAY_PREVIOUS_ENCRYPTION_KEYS="+fixedKey(1)).says(0, "1 collection", "encryption", "rotate")
	second.says(0, "checked 1 record in 1 collection", "check")
	held := second.with("SCRUBJAY_COLLECTION_KEY=" + fixedKey(3))
	held.says(0, "moved", "encryption", "move", "caller")
	held.says(0, "shed", "recall", "parcel")
	second.says(1, "key", "recall", "parcel")
}
