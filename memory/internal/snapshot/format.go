// Package snapshot saves indexes, so that a restart can load them instead of
// rebuilding them. A snapshot is only a cache: the rows can always replace it.
//
// A large plain collection's snapshot is read in place: see [Folder.Map]. Any other is a stream, which is loaded whole.
//
// A stream is the 8 bytes "SJAYSNAP", a 4-byte version, the body, and the
// CRC-32C of all that; numbers are little-endian. The body is the file's own
// name and then the indexes, sealed as one stream in an encrypted collection.
package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"

	"github.com/scrubjay-mcp/scrubjay/internal/seal"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Version is the format in which a stream is written. All earlier ones are read.
const Version = 2

const (
	magic      = "SJAYSNAP"
	headerSize = len(magic) + 4
)

func newChecksum() hash.Hash32 { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

func encode(file io.Writer, name string, key *seal.Key, indexes func(*wire.Writer)) error {
	sum := newChecksum()
	body := io.MultiWriter(file, sum)
	if _, err := body.Write(header(Version)); err != nil {
		return err
	}
	finish := func() error { return nil }
	if key != nil {
		sealed := key.Writer(body, []byte(name))
		body, finish = sealed, sealed.Close
	}
	w := wire.NewWriter(body)
	w.String(name)
	indexes(w)
	if err := w.Flush(); err != nil {
		return err
	}
	if err := finish(); err != nil {
		return err
	}
	return binary.Write(file, binary.LittleEndian, sum.Sum32())
}

// Encode returns a new snapshot and its name, for a caller that stores it outside a Folder.
func Encode(key *seal.Key, indexes func(*wire.Writer)) (name string, data []byte, err error) {
	var out bytes.Buffer
	name = newName()
	err = encode(&out, name, key, indexes)
	return name, out.Bytes(), err
}

// Decode reads a snapshot of the given size. The checksum comes last,
// so trust what the function indexes decoded only if Decode returns nil.
func Decode(file io.Reader, size int64, name string, key *seal.Key, indexes func(r *wire.Reader, version uint32) error) error {
	err := decode(file, size, name, key, indexes)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it is cut short")
	}
	return err
}

func decode(file io.Reader, size int64, name string, key *seal.Key, indexes func(r *wire.Reader, version uint32) error) error {
	sum := newChecksum()
	body := io.TeeReader(io.LimitReader(file, size-crc32.Size), sum)
	start := make([]byte, headerSize)
	if _, err := io.ReadFull(body, start); err != nil || string(start[:len(magic)]) != magic {
		return errors.New("it is not a snapshot")
	}
	version := binary.LittleEndian.Uint32(start[len(magic):])
	if version == MappedVersion {
		return errors.New("it is in the mapped format, which is only for a plain collection in a data directory")
	}
	if version < 1 || version > Version {
		return fmt.Errorf("it has format version %d, and this scrubjay reads up to version %d", version, MappedVersion)
	}
	if key != nil {
		body = key.Reader(body, []byte(name))
	}
	r := wire.NewReader(body, size)
	if r.String() != name {
		r.Fail("it was written under another name")
	}
	if err := r.Err(); err != nil {
		return err
	}
	if err := indexes(r, version); err != nil {
		return err
	}
	if err := r.End(); err != nil {
		return err
	}
	var want uint32
	if err := binary.Read(file, binary.LittleEndian, &want); err != nil || want != sum.Sum32() {
		return errors.New("its checksum is wrong")
	}
	return nil
}
