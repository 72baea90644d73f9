//go:build ci

package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// It mounts a small file system, which needs root.
func TestFullDisk(t *testing.T) {
	s := newEmbeddedSite(t)
	if err := errors.Join(os.Mkdir(s.dir, 0o700), unix.Mount("tmpfs", s.dir, "tmpfs", 0, "size=24m,mode=0700")); err != nil {
		t.Fatalf("mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { _ = unix.Unmount(s.dir, unix.MNT_DETACH) })
	ballast := filepath.Join(s.dir, "ballast")
	rideOutNoRoom(t, s, func(*server) {
		if err := os.WriteFile(ballast, make([]byte, 22<<20), 0o600); err != nil {
			t.Fatal(err)
		}
	}, func(*server) {
		if err := os.Remove(ballast); err != nil {
			t.Fatal(err)
		}
	})
}
