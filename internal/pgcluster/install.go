package pgcluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
)

// These are paths inside the chroot.
const (
	binDir     = "/usr/lib/postgresql/17/bin"
	libDir     = "/usr/lib/postgresql/17/lib"
	shareDir   = "/usr/share/postgresql/17"
	scratchDir = "/var/tmp"
)

// install is the chroot that holds PostgreSQL, and the account that runs it there.
type install struct {
	root     string
	uid, gid int
}

var account = regexp.MustCompile(`(?m)^postgres:[^:]*:(\d+):(\d+):`)

func findInstall() (install, error) {
	cache, err := os.UserCacheDir()
	in := install{root: filepath.Join(cache, "scrubjay-ci", "trixie")}
	accounts, readErr := os.ReadFile(in.outside("/etc/passwd"))
	ids := account.FindStringSubmatch(string(accounts))
	if ids == nil || os.Geteuid() != 0 {
		return in, errors.Join(errors.New("a cluster of its own needs Linux, root, and a run of .ci/postgres install"), err, readErr)
	}
	in.uid, _ = strconv.Atoi(ids[1])
	in.gid, _ = strconv.Atoi(ids[2])
	return in, nil
}

// outside turns a path inside the chroot into the machine's.
func (in install) outside(parts ...string) string {
	return filepath.Join(in.root, filepath.Join(parts...))
}

func (in install) makeDir() (string, error) {
	dir, err := os.MkdirTemp(in.outside(scratchDir), "cluster")
	if err != nil {
		return "", err
	}
	return path.Join(scratchDir, filepath.Base(dir)), os.Chown(dir, in.uid, in.gid)
}

func (in install) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.SysProcAttr = "/", []string{}, in.confinement()
	return cmd
}

func (in install) run(ctx context.Context, name string, args ...string) error {
	if out, err := in.command(ctx, path.Join(binDir, name), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", name, err, out)
	}
	return nil
}

// bareCopy lays out the server under dir with no extensions, and returns its
// path. PostgreSQL looks for its files relative to its program.
func (in install) bareCopy(dir string) (string, error) {
	program := path.Join(binDir, "postgres")
	errs := []error{
		os.MkdirAll(in.outside(dir, binDir), 0o755),
		os.MkdirAll(in.outside(dir, shareDir, "extension"), 0o755),
		os.Link(in.outside(program), in.outside(dir, program)),
	}
	for _, kept := range []string{libDir, shareDir + "/timezonesets", shareDir + "/tsearch_data"} {
		errs = append(errs, os.Symlink(kept, in.outside(dir, kept)))
	}
	return path.Join(dir, program), errors.Join(errs...)
}
