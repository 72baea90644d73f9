//go:build ci

package e2e

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// This file builds the released binaries for the upgrade tests. Name such a test
// TestUpgrade…, so that the step "upgrade" of .ci/run finds it, and write it like this:
//
//	forEachRelease(t, func(t *testing.T, r release) {
//		current := newEmbeddedSite(t)
//		old := current.using(r) // the same store, with the release's binary
//		filled := fillStore(old)
//		// filled.server, of the release, is still running here.
//		filled.wantIntact(current)
//	})

// releases lists every released commit, oldest first.
var releases = []release{
	"92badc3b4293bc2680a37b612858c79a453c4cf7",
	"0ce756bdd4552a71f90539b8bb61945b7f6bb33a",
}

// release is the full hash of a released commit.
type release string

// isFirst reports whether the release's stores have format 1. Later ones' data directories have today's.
func (r release) isFirst() bool { return r == releases[0] }

// migrates reports whether the current binary changes the format of the release's stores of a kind.
func (r release) migrates(kind string) bool { return r.isFirst() || strings.Contains(kind, "postgres") }

// forEachRelease runs a test once for each release.
func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	for _, r := range releases {
		t.Run(string(r[:7]), func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

// using returns the same site, with its commands and servers run by a release's binary.
func (s *site) using(r release) *site {
	s.t.Helper()
	program, err := r.binary()
	if err != nil {
		s.t.Fatal(err)
	}
	other := s.with()
	other.program = program
	return other
}

// releaseBuilds lets parallel tests wait for one build.
var releaseBuilds sync.Mutex

// binary returns the path of the release's program. A commit never changes,
// so the program is kept in the user's cache folder between runs.
func (r release) binary() (string, error) {
	releaseBuilds.Lock()
	defer releaseBuilds.Unlock()
	if err := runTool("..", "git", "cat-file", "-e", string(r)+"^{commit}"); err != nil {
		return "", fmt.Errorf("the released commit %s is not in this clone; in a shallow one, run git fetch --unshallow: %w", r, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	program := filepath.Join(cache, "scrubjay-releases", string(r), "scrubjay.exe")
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	if err := r.build(program); err != nil {
		return "", fmt.Errorf("build the release %s: %w", r, err)
	}
	return program, nil
}

// build compiles the commit's source. The program gets its name only once it is complete.
func (r release) build(program string) error {
	if err := os.MkdirAll(filepath.Dir(program), 0o700); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(filepath.Dir(program), "build")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)

	archive, source, built := filepath.Join(scratch, "source.zip"), filepath.Join(scratch, "source"), filepath.Join(scratch, "built.exe")
	if err := runTool("..", "git", "archive", "--format=zip", "-0", "--output", archive, string(r)); err != nil {
		return err
	}
	files, err := zip.OpenReader(archive)
	if err != nil {
		return err
	}
	defer files.Close()
	if err := os.CopyFS(source, files); err != nil {
		return err
	}
	if err := runTool(source, "go", "build", "-buildvcs=false", "-o", built, "./cmd/scrubjay"); err != nil {
		return err
	}
	return os.Rename(built, program)
}

// runTool runs a program in a folder. Its error includes what the program printed.
func runTool(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", program, args[0], err, out)
	}
	return nil
}
