package snapshot

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// MappedVersion is the format of a snapshot that is read in place. Package mapped describes what follows its header.
const MappedVersion = 3

// ErrNotMapped says that a snapshot has another format than the mapped one. Read it instead.
var ErrNotMapped = errors.New("the snapshot is not in the mapped format")

// DraftMapped is Draft for a snapshot in the mapped format, which is never sealed.
func (f *Folder) DraftMapped(indexes func(*mapped.Writer)) (*Draft, error) {
	f.removeAbandonedDrafts()
	name := newName()
	return f.draft(name, name, func(file io.Writer) error { return mapped.Write(file, name, header(MappedVersion), indexes) })
}

// removeAbandonedDrafts keeps the large drafts of killed processes from piling up where nothing is ever erased.
func (f *Folder) removeAbandonedDrafts() {
	entries, _ := os.ReadDir(f.Path) // writing the draft reports any fault of the folder
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), draftSuffix) && !writtenWithin(entry, time.Minute) {
			_ = os.Remove(f.path(entry.Name())) // Sweep tries again
		}
	}
}

// Map opens a snapshot in place, and gives indexes its directory. If it succeeds, the caller must close the Reader's File.
func (f *Folder) Map(name string, indexes func(*mapped.Reader) error) error {
	source, err := os.Open(f.path(name))
	if err != nil {
		return err
	}
	if !isMapped(source) {
		return errors.Join(ErrNotMapped, source.Close())
	}
	file, err := mapped.Open(source, name)
	if err != nil {
		return err
	}
	err = file.Read(indexes)
	if err != nil {
		file.Close()
	}
	return err
}

func header(version uint32) []byte { return binary.LittleEndian.AppendUint32([]byte(magic), version) }

func isMapped(file *os.File) bool {
	start := make([]byte, headerSize)
	_, err := file.ReadAt(start, 0)
	return err == nil && string(start) == string(header(MappedVersion))
}

// LayerOf returns the name of the layer above a mapped snapshot. It ends as a snapshot's
// name does, so that an earlier release, which knows no layers, deletes it when it erases.
func LayerOf(name string) string { return strings.TrimSuffix(name, suffix) + ".layer" + suffix }

// DraftLayer is Draft for the layer above a mapped snapshot. Put it in place with Replace.
func (f *Folder) DraftLayer(snapshot string, indexes func(*wire.Writer)) (*Draft, error) {
	name := LayerOf(snapshot)
	return f.draft(name, newName(), func(file io.Writer) error { return encode(file, name, nil, indexes) })
}

// Replace gives a draft its name, in place of any file of that name. It syncs nothing: a layer that a power cut tears fails its checksum.
func (d *Draft) Replace() error {
	if err := d.file.Close(); err != nil {
		return err
	}
	return os.Rename(d.file.Name(), d.folder.path(d.Name))
}
