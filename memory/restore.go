package memory

import (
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

	"github.com/scrubjay-mcp/scrubjay/internal/disk"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/archive"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/kms"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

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
	return cmp.Or(err, disk.SyncFolder(dir))
}

// readyRestored refuses a database that is too new, and has it forget the snapshots, which a backup leaves out.
func readyRestored(ctx context.Context, dir string) error {
	db, err := rows.Open(ctx, dir)
	if err != nil {
		return err
	}
	return cmp.Or(db.Write(ctx, func(tx *sqldb.Tx) error { return rows.DisownSnapshots(ctx, tx) }), db.Close())
}
