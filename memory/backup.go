package memory

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/archive"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/kms"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/snapshot"
)

// backupPlace is what the key of a backup is wrapped for.
const backupPlace = "backup"

// Backup writes every database of the data directory to a new file while
// writes go on. With a master key the whole file is sealed under it.
//
// In PostgreSQL the store reads only its own tables. There add, if set, is given the
// data directory that is to be packed, so that it can copy keys into it with auth.Copy.
func (s *Store) Backup(ctx context.Context, file string, add func(dir string) error) error {
	if _, err := os.Lstat(file); err == nil {
		return fault.New(fault.Conflict, "%s exists already; choose another name, or remove it first", file)
	}
	if err := s.backup(ctx, file, add); err != nil {
		return fault.Wrap(err, fault.Unavailable, "cannot write the backup %s: %v", file, err)
	}
	return nil
}

func (s *Store) backup(ctx context.Context, file string, add func(dir string) error) error {
	// Not in the data directory, where the copies that a crash leaves would never be forgotten.
	scratch, err := os.MkdirTemp(filepath.Dir(file), filepath.Base(file)+".partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if s.db.Postgres() {
		err = s.stageTables(ctx, scratch, add)
	} else {
		err = s.stageFiles(ctx, scratch)
	}
	if err != nil {
		return err
	}
	names, err := sqldb.Files(scratch)
	if err != nil {
		return err
	}
	var wrap archive.KeyFunc
	if s.providers.hasMasterKey() {
		wrap = func(key []byte) ([]byte, error) { return kms.Local(s.providers.masterKeys).Wrap(ctx, key, backupPlace) }
	}
	packed := filepath.Join(scratch, "backup")
	if err := writeDurably(packed, func(w io.Writer) error { return archive.Pack(w, scratch, names, wrap) }); err != nil {
		return err
	}
	if err := os.Rename(packed, file); err != nil {
		return err
	}
	return snapshot.SyncFolder(filepath.Dir(file))
}

func (s *Store) stageFiles(ctx context.Context, scratch string) error {
	dir := filepath.Dir(s.db.Path())
	names, err := sqldb.Files(dir)
	for i := 0; i < len(names) && err == nil; i++ {
		err = sqldb.Copy(ctx, filepath.Join(dir, names[i]), filepath.Join(scratch, names[i]))
	}
	return err
}

// stageTables makes scratch a data directory with what PostgreSQL holds, so that there is one format of backup.
func (s *Store) stageTables(ctx context.Context, scratch string, add func(dir string) error) error {
	staged, err := rows.Open(ctx, scratch)
	if err != nil {
		return err
	}
	_, err = copyRows(ctx, s.db, staged, nil)
	if err = cmp.Or(err, staged.Close()); err != nil || add == nil {
		return err
	}
	return add(scratch)
}

func writeDurably(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 256<<10)
	return cmp.Or(fill(w), w.Flush(), file.Sync(), file.Close())
}

// Restore unpacks a backup into dir, which must be empty or missing, and stays so
// if anything is wrong. Only a sealed backup needs masterKeys, as in Config.MasterKeys.
// To fill a PostgreSQL database, restore into a directory and Copy from there.
func Restore(ctx context.Context, file, dir string, masterKeys func() [][]byte) error {
	entries, err := os.ReadDir(dir)
	// A fresh volume has lost+found, and a restore that was killed leaves its scratch folder.
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "lost+found" || e.Name() == restoring })
	if len(entries) > 0 {
		return fault.New(fault.Conflict, "%s is not empty; restore into a new directory with --data-dir", dir)
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = restore(ctx, file, dir, masterKeys)
	}
	if err == nil {
		return nil
	}
	code := fault.InvalidArgument
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path != file { // the directory's fault, not the backup's
		code = fault.Unavailable
	}
	return fault.Wrap(err, code, "cannot restore %s: %v", file, err)
}

const restoring = "restoring"

func restore(ctx context.Context, file, dir string, masterKeys func() [][]byte) error {
	in, err := os.Open(file)
	if err != nil {
		return err
	}
	defer in.Close()
	scratch := filepath.Join(dir, restoring)
	if err := cmp.Or(os.RemoveAll(scratch), os.MkdirAll(scratch, 0o700)); err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	var names []string
	unwrap := func(key []byte) ([]byte, error) { return kms.Local(masterKeys).Unwrap(ctx, key, backupPlace) }
	err = archive.Unpack(in, unwrap, func(name string, content io.Reader) error {
		if names = append(names, name); !strings.HasSuffix(name, sqldb.Suffix) {
			return fmt.Errorf("it holds %q, which is no database", name)
		}
		return writeDurably(filepath.Join(scratch, name), func(w io.Writer) error {
			_, err := io.Copy(w, content)
			return cmp.Or(err, ctx.Err())
		})
	})
	if err == nil && !slices.Contains(names, rows.File) {
		err = errors.New("it holds no memories")
	}
	if err == nil {
		err = readyRestored(ctx, scratch)
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = os.Rename(filepath.Join(scratch, names[i]), filepath.Join(dir, names[i]))
	}
	return cmp.Or(err, snapshot.SyncFolder(dir))
}

// readyRestored refuses a database that is too new, and has it forget the snapshots, which a backup leaves out.
func readyRestored(ctx context.Context, dir string) error {
	db, err := rows.Open(ctx, dir)
	if err != nil {
		return err
	}
	return cmp.Or(db.Write(ctx, func(tx *sqldb.Tx) error { return rows.DisownSnapshots(ctx, tx) }), db.Close())
}
