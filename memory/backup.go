package memory

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/scrubjay-mcp/scrubjay/internal/disk"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/archive"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/kms"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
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
	return disk.SyncFolder(filepath.Dir(file))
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
