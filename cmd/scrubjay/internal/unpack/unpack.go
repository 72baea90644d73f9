// Package unpack reads gzip files and ZIP archives as streams, within limits. It writes nothing to disk.
package unpack

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/encoding/charmap"
)

// The limits of one archive.
const (
	// MaxBytes is the most that may be read from it, with the archives inside it.
	MaxBytes   = 4 << 30
	maxMembers = 500_000
)

// IsGzip reports whether a file with these first bytes is gzip.
func IsGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) }

// IsZip reports whether a file with these first bytes is a ZIP archive, which may be empty.
func IsZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// Budget counts what has been unpacked, so that a small file cannot unpack without end.
type Budget struct{ limit, used int64 }

// NewBudget allows so many bytes.
func NewBudget(limit int64) *Budget { return &Budget{limit: limit} }

// Err is not nil once the budget is spent.
func (b *Budget) Err() error {
	if b.used <= b.limit {
		return nil
	}
	return fmt.Errorf("it unpacks to over %s; unpack it yourself and import the result", humanize.IBytes(uint64(b.limit)))
}

// Gzip returns what a gzip file holds.
func (b *Budget) Gzip(packed io.Reader) (io.Reader, error) {
	content, err := gzip.NewReader(packed)
	if err != nil {
		return nil, damaged("gzip file", err)
	}
	return &stream{ReadCloser: content, kind: "gzip file", budget: b}, nil
}

// Member is a file in a ZIP archive.
type Member struct {
	// Path is clean and relative, with forward slashes.
	Path     string
	Modified time.Time
	// Regular is false for a link.
	Regular bool
	Open    func() (io.ReadCloser, error)
}

// Zip lists the files of a ZIP archive.
func (b *Budget) Zip(packed io.ReaderAt, size int64) (members []Member, err error) {
	archive, err := zip.NewReader(packed, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is written to
		return nil, damaged("ZIP archive", err)
	}
	if len(archive.File) > maxMembers {
		return nil, fmt.Errorf("it has over %s files; unpack it yourself and import the result", humanize.Comma(maxMembers))
	}
	for _, file := range archive.File {
		name := strings.ReplaceAll(nameOf(file), `\`, "/") // some Windows programs write backslashes
		inside := path.Clean("/" + name)[1:]
		if inside == "" || strings.HasSuffix(name, "/") || file.Mode().IsDir() {
			continue
		}
		members = append(members, Member{
			Path: inside, Modified: file.Modified, Regular: file.Mode().IsRegular(),
			Open: func() (io.ReadCloser, error) { return b.Open(file) },
		})
	}
	return members, nil
}

// nameOf reads a name that is not UTF-8 in the format's default, code page 437.
func nameOf(file *zip.File) string {
	if strings.ToValidUTF8(file.Name, "") == file.Name {
		return file.Name
	}
	name, _ := charmap.CodePage437.NewDecoder().String(file.Name) // every byte is a character
	return name
}

// Open reads one file of an archive.
func (b *Budget) Open(file *zip.File) (io.ReadCloser, error) {
	const encrypted = 1 // a bit of the flags
	if file.Flags&encrypted != 0 {
		return nil, errors.New("it has a password; unpack the archive yourself and import the result")
	}
	content, err := file.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, errors.New("it is compressed by a method other than Deflate; unpack the archive yourself and import the result")
	}
	if err != nil {
		return nil, damaged("ZIP archive", err)
	}
	return &stream{ReadCloser: content, kind: "ZIP archive", budget: b}, nil
}

// damaged does not wrap err, so that no reader takes it for the end of the text.
func damaged(kind string, err error) error {
	return errors.New("the " + kind + " is damaged or cut short: " + err.Error())
}

// stream charges what it reads to a budget. Once it has failed, every read fails.
type stream struct {
	io.ReadCloser
	kind   string
	budget *Budget
	err    error
}

func (s *stream) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.ReadCloser.Read(p)
	s.budget.used += int64(n)
	s.err = s.budget.Err()
	if s.err != nil {
		return 0, s.err
	}
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = damaged(s.kind, err)
		return n, s.err
	}
	return n, err
}
