package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// rideOutNoRoom writes until the disk refuses, and requires that reads go on and that writes resume after free.
func rideOutNoRoom(t *testing.T, s *site, squeeze, free func(*server)) {
	srv, c := s.serveStdio()
	write := func(n int) error {
		text := fmt.Sprintf("parcel N%d ", n) + strings.Repeat("and so on ", 2000)
		return c.call("memory_upsert", map[string]any{"records": []any{
			map[string]string{"id": fmt.Sprint(n, "a"), "text": text}, map[string]string{"id": fmt.Sprint(n, "b"), "text": text},
		}}, nil)
	}
	wantBatches := func(n int) {
		t.Helper()
		var described struct{ Count int }
		var found struct{ Results []struct{ ID string } }
		c.mustCall("collection_describe", `{}`, &described)
		c.mustCall("memory_query", fmt.Sprintf(`{"query": "N%d", "mode": "keyword"}`, n-1), &found)
		if described.Count != 2*n || len(found.Results) != 2 {
			t.Fatalf("after %d acknowledged batches of two there are %d records, and the last batch is %v", n, described.Count, found.Results)
		}
	}
	if err := write(0); err != nil {
		t.Fatal(err)
	}
	squeeze(srv)
	acknowledged := 1
	err := write(acknowledged)
	for ; err == nil && acknowledged < 500; err = write(acknowledged) {
		acknowledged++
	}
	if !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), "space") {
		t.Fatalf("with no room a write gave %v", err)
	}
	wantBatches(acknowledged)
	if err := c.call("snapshot_create", `{}`, nil); err != nil && !fault.Is(err, fault.Unavailable) {
		t.Errorf("with no room a snapshot gave %v", err)
	}
	wantBatches(acknowledged)

	free(srv)
	if err := write(acknowledged); err != nil {
		t.Fatalf("with room again a write gave %v", err)
	}
	srv.kill()
	_, c = s.serveStdio()
	wantBatches(acknowledged + 1)
	s.mustRun("check")
	s.mustRun("audit", "verify")
}

// A limit on the size of files fails writes as a full disk does, and needs no privilege.
func TestFilesThatCannotGrow(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	limit := func(size uint64) func(*server) {
		return func(srv *server) {
			if err := unix.Prlimit(srv.pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil); err != nil {
				t.Fatal(err)
			}
		}
	}
	rideOutNoRoom(t, newSite(t), limit(1<<20), limit(unix.RLIM_INFINITY))
}

func TestReadOnlyDirectoryIsAClearRefusal(t *testing.T) {
	pgtest.OnlyEmbedded(t)
	s := newSite(t)
	s.mustRun("remember", "the parcel is in the shed")
	setModes := func(file, folder fs.FileMode) {
		err := filepath.WalkDir(s.dir, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				return os.Chmod(path, folder)
			}
			return errors.Join(err, os.Chmod(path, file))
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	setModes(0o444, 0o555)
	cmd := s.command("remember", "the key is under the mat")
	if os.Geteuid() == 0 { // root may write anyway, so another user tries
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		if err := errors.Join(os.Chmod(filepath.Dir(s.home), 0o755), os.Chmod(s.home, 0o755), os.Chmod(buildDir, 0o755)); err != nil {
			t.Fatal(err)
		}
	}
	o := finish(t, cmd)
	setModes(0o600, 0o700)
	if o.code != 1 || !strings.Contains(o.stderr, "read-only") {
		t.Errorf("got %v", o)
	}
	if found := s.mustRun("recall", "parcel key"); !strings.Contains(found, "shed") || strings.Contains(found, "under the mat") {
		t.Errorf("afterwards the store holds %q", found)
	}
}
