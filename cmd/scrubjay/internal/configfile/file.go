// Package configfile edits other programs' configuration, in JSON with comments and in TOML.
// An edit changes only its own bytes, so that comments, order, indentation and line ends stay as their owner left them.
package configfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// File is a configuration file that may not exist yet.
type File struct {
	Path string
	// Text is what Save will write. It has no byte-order mark.
	Text string

	// target is Path with its links resolved. Many people keep these files in a repository, and link to them.
	target   string
	original []byte
	exists   bool
	mode     fs.FileMode
}

const byteOrderMark = "\ufeff"

// Open reads a file.
func Open(path string) (*File, error) {
	f := &File{Path: path, target: path, mode: 0o600}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return f, nil
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be reached, or is a link to nothing: %w", path, err)
	}
	info, err := os.Stat(target)
	if err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file", path)
	}
	f.target, f.mode, f.exists = target, info.Mode().Perm(), true
	f.original, err = os.ReadFile(target)
	f.Text = strings.TrimPrefix(string(f.original), byteOrderMark)
	return f, err
}

// Exists reports whether the file was there when it was opened.
func (f *File) Exists() bool { return f.exists }

func (f *File) content() []byte {
	if bytes.HasPrefix(f.original, []byte(byteOrderMark)) {
		return []byte(byteOrderMark + f.Text)
	}
	return []byte(f.Text)
}

// Changed reports whether there is anything to save.
func (f *File) Changed() bool { return !bytes.Equal(f.content(), f.original) }

// CheckWritable refuses a file that its owner has made read-only, which a rename would replace all the same.
func (f *File) CheckWritable() error {
	if f.mode&0o200 == 0 {
		return fmt.Errorf("%s is read-only", f.Path)
	}
	return nil
}

// FirstBackup returns the file as it was before its first Save, and whether there is such a copy.
func (f *File) FirstBackup() (text string, exists bool) {
	content, err := os.ReadFile(f.backupPath(1))
	return strings.TrimPrefix(string(content), byteOrderMark), err == nil
}

func (f *File) backupPath(number int) string {
	if number == 1 {
		return f.Path + ".scrubjay-backup"
	}
	return f.Path + ".scrubjay-backup-" + strconv.Itoa(number)
}

// Save copies the file to a new backup, whose path it returns, and then replaces it in one step.
func (f *File) Save() (backup string, err error) {
	if err := os.MkdirAll(filepath.Dir(f.target), 0o700); err != nil {
		return "", err
	}
	for number := 1; f.exists && backup == ""; number++ {
		earlier, err := os.ReadFile(f.backupPath(number))
		if errors.Is(err, fs.ErrNotExist) {
			earlier, err = f.original, replace(f.backupPath(number), f.original, 0o600, nil) // it may hold other servers' keys
		}
		if err != nil {
			return "", err
		}
		if bytes.Equal(earlier, f.original) {
			backup = f.backupPath(number)
		}
	}
	return backup, replace(f.target, f.content(), f.mode, f.checkUnchanged)
}

// checkUnchanged narrows the time in which a running client's own write could be lost.
func (f *File) checkUnchanged() error {
	if now, _ := os.ReadFile(f.target); !bytes.Equal(now, f.original) {
		return fmt.Errorf("%s changed meanwhile; close its program, and try again", f.Path)
	}
	return nil
}

// Remove deletes the file, unless it is a link.
func (f *File) Remove() (removed bool, _ error) {
	if info, err := os.Lstat(f.Path); err != nil || !info.Mode().IsRegular() {
		return false, err
	}
	return true, os.Remove(f.Path)
}

// replace writes a file that has its name only once it is complete, and ready, if that is not nil, has agreed.
func replace(path string, content []byte, mode fs.FileMode, ready func() error) error {
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	_, err = partial.Write(content)
	err = errors.Join(err, partial.Chmod(mode), partial.Sync(), partial.Close())
	if err == nil && ready != nil {
		err = ready()
	}
	if err != nil {
		return err
	}
	return os.Rename(partial.Name(), path)
}

// lineEnd returns the one that a text uses.
func lineEnd(text string) string {
	if strings.Contains(text, "\r\n") {
		return "\r\n"
	}
	return "\n"
}
