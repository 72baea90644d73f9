//go:build ci

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// runIn runs a tool that must succeed, and returns its output.
func runIn(t *testing.T, dir string, env []string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", args, err, out)
	}
	return strings.TrimSpace(string(out))
}

// tryInstalled uses a binary as a newcomer would: with no setting, and then through a client.
func tryInstalled(t *testing.T, program, version string) {
	s := newEmbeddedSite(t, "SCRUBJAY_DATA_DIR=")
	wantOutcome(t, s.runAs(program, "--version"), 0, "scrubjay ", version)
	wantOutcome(t, s.runAs(program, "remember", "I can't eat peanuts"), 0, "created")
	wantOutcome(t, s.runAs(program, "recall", "food allergies"), 0, "I can't eat peanuts")
	p := readPasted(t, "claude-desktop", s.runAs(program, "setup", "claude-desktop").stdout, "")
	p.Env = map[string]string{"HOME": s.home}
	wantRecalled(t, p.connect(t), "I can't eat peanuts")
}

// TestInstallFromAClone builds the last commit, and not the files beside it.
func TestInstallFromAClone(t *testing.T) {
	t.Parallel()
	clone, bin := t.TempDir(), t.TempDir()
	runIn(t, clone, nil, "git", "clone", "--quiet", "file://"+inClone(t, "."), ".")
	runIn(t, clone, nil, "git", "tag", "v1.999.0")
	runIn(t, clone, []string{"GOBIN=" + bin, "GOFLAGS=-buildvcs=auto"}, "go", "install", "./cmd/scrubjay") // Go's default
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	tryInstalled(t, filepath.Join(bin, "scrubjay"), "v1.999.0")
}

// TestInstallFromAnArchive makes this platform's archive as .goreleaser.yaml describes it.
func TestInstallFromAnArchive(t *testing.T) {
	t.Parallel()
	var release struct {
		Builds []struct {
			Main, Binary        string
			Env, Flags, LDFlags []string
		}
		Archives []struct{ Files []string }
	}
	text, err := os.ReadFile(inClone(t, ".goreleaser.yaml"))
	if err == nil {
		err = yaml.Unmarshal([]byte(strings.ReplaceAll(string(text), "{{ .Version }}", "1.2.3")), &release)
	}
	if err != nil {
		t.Fatal(err)
	}
	root, dist, target, build := inClone(t, "."), t.TempDir(), t.TempDir(), release.Builds[0]
	flags := slices.DeleteFunc(build.Flags, func(flag string) bool { return flag == "-trimpath" }) // which would compile every dependency again
	runIn(t, root, build.Env, slices.Concat([]string{"go", "build", "-o", filepath.Join(dist, build.Binary), "-ldflags", strings.Join(build.LDFlags, " ")}, flags, []string{build.Main})...)
	runIn(t, dist, nil, append([]string{"tar", "-czf", "archive.tar.gz", build.Binary, "-C", root}, release.Archives[0].Files...)...)

	unpacked := strings.Fields(runIn(t, target, nil, "tar", "-xvzf", filepath.Join(dist, "archive.tar.gz")))
	if !slices.Contains(unpacked, "LICENSE") || !slices.Contains(unpacked, "NOTICE") {
		t.Errorf("the archive holds %q", unpacked)
	}
	tryInstalled(t, filepath.Join(target, "scrubjay"), "v1.2.3")
}
