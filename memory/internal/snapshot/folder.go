package snapshot

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/disk"
	"github.com/scrubjay-mcp/scrubjay/internal/seal"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

const (
	suffix      = ".snapshot"
	draftSuffix = ".draft"
)

// Folder holds the snapshots of a data directory. A nil *Folder has none to Remove.
type Folder struct {
	Path string
	// Before, if set, runs before each file operation that writing a snapshot
	// takes, and fails it by returning an error. Tests inject faults here.
	Before func(operation string) error
}

func (f *Folder) do(operation string, fn func() error) error {
	if f.Before != nil {
		if err := f.Before(operation); err != nil {
			return err
		}
	}
	return fn()
}

func (f *Folder) path(name string) string { return filepath.Join(f.Path, filepath.Base(name)) }

// Draft is a snapshot that still has a temporary name.
type Draft struct {
	// A snapshot's Name is never used twice, so a name in the database identifies exactly one file.
	Name string
	Size int64

	folder *Folder
	file   *os.File
}

func newName() string { return strings.ToLower(rand.Text()) + suffix }

// Draft writes a snapshot to a temporary file. The key is nil for a plain
// collection. The caller must Sync and Publish the draft, or Discard it.
func (f *Folder) Draft(key *seal.Key, indexes func(*wire.Writer)) (*Draft, error) {
	name := newName()
	return f.draft(name, name, func(file io.Writer) error { return encode(file, name, key, indexes) })
}

// draft writes a file that will get the given name. Until then it is named after temporary, which must be new.
func (f *Folder) draft(name, temporary string, write func(io.Writer) error) (*Draft, error) {
	d := &Draft{Name: name, folder: f}
	err := f.do("mkdir", func() error { return os.MkdirAll(f.Path, 0o700) })
	if err != nil {
		return nil, err
	}
	err = f.do("create", func() (err error) {
		d.file, err = os.OpenFile(f.path(temporary+draftSuffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := write(draftWriter{d}); err != nil {
		d.Discard()
		return nil, err
	}
	return d, nil
}

type draftWriter struct{ *Draft }

func (w draftWriter) Write(p []byte) (n int, err error) {
	err = w.folder.do("write", func() (err error) {
		n, err = w.file.Write(p)
		return err
	})
	w.Size += int64(n)
	return n, err
}

// Sync puts the draft on disk.
func (d *Draft) Sync() error {
	if err := d.folder.do("sync", d.file.Sync); err != nil {
		return err
	}
	return d.folder.do("close", d.file.Close)
}

// Publish gives a synced draft its name, durably.
func (d *Draft) Publish() error {
	f := d.folder
	if err := f.do("rename", func() error { return os.Rename(d.file.Name(), f.path(d.Name)) }); err != nil {
		return err
	}
	return f.do("sync folder", func() error { return disk.SyncFolder(f.Path) })
}

// Discard removes the draft, published or not. If that fails, Sweep removes it later.
func (d *Draft) Discard() {
	d.Abandon()
	_ = d.folder.Remove(d.Name)
}

// Abandon removes a draft that has not been given its name.
func (d *Draft) Abandon() {
	_ = d.file.Close()
	_ = os.Remove(d.file.Name())
}

// Read decodes a snapshot. As with Decode, trust the result only if Read returns nil.
func (f *Folder) Read(name string, key *seal.Key, indexes func(r *wire.Reader, version uint32) error) error {
	file, err := os.Open(f.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return Decode(file, info.Size(), name, key, indexes)
}

// ErrInUse says that Windows keeps a snapshot, since a process still has it open. A later Sweep deletes it.
var ErrInUse = errors.New("another process has the snapshot open")

// Remove deletes a snapshot and its layer, if there is one of that name.
func (f *Folder) Remove(name string) error {
	if f == nil || name == "" {
		return nil
	}
	return f.do("remove", func() error {
		layerErr := ignoreMissing(removeFile(f.path(LayerOf(name))))
		return errors.Join(layerErr, ignoreMissing(removeFile(f.path(name))))
	})
}

// Sweep deletes the snapshots that are not in use, and the drafts that nobody
// has written to for the time given. It reports whether any draft is left, or any file that Windows would not delete yet.
// No draft may be published while it runs.
func (f *Folder) Sweep(inUse []string, abandoned time.Duration) (left bool, err error) {
	entries, err := os.ReadDir(f.Path)
	if err != nil {
		return false, ignoreMissing(err)
	}
	keep := make(map[string]bool, len(inUse))
	for _, name := range inUse {
		keep[name], keep[LayerOf(name)] = true, true
	}
	for _, entry := range entries {
		switch name := entry.Name(); {
		case strings.HasSuffix(name, draftSuffix):
			if writtenWithin(entry, abandoned) {
				left = true
				continue
			}
		case !strings.HasSuffix(name, suffix) || keep[name]:
			continue
		}
		if removeErr := f.Remove(entry.Name()); errors.Is(removeErr, ErrInUse) {
			left = true
		} else {
			err = errors.Join(err, removeErr)
		}
	}
	return left, err
}

func writtenWithin(entry fs.DirEntry, d time.Duration) bool {
	info, err := entry.Info()
	return err == nil && time.Since(info.ModTime()).Abs() < d
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
