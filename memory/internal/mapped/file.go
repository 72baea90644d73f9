// Package mapped reads indexes in place, from a file that is mapped into memory.
// Opening one takes the same time at any size, and processes share its pages.
//
// A file is a body of whole blocks, and then the CRC-32C of each block. The body
// holds a header, arrays as they lie in memory, and a directory that says where
// the arrays are. Its last 8 bytes are the directory's offset.
//
// A block is checked when it is first read. A wrong checksum panics, and so does a
// read of a file that was truncated. [File.Use] turns both into an error, so all
// reading must happen inside it.
package mapped

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	// BlockSize is the number of bytes that one checksum covers.
	BlockSize = 4096
	// alignment puts each array at the start of a cache line.
	alignment = 64
)

var (
	// ErrUnusable is wrapped by every error that says a file can no longer be read.
	ErrUnusable = errors.New("the mapped file is unusable")
	// ErrChecksum says that a block is not as it was written.
	ErrChecksum = fmt.Errorf("%w: a checksum is wrong", ErrUnusable)
	// ErrClosed says that Use came after Close had unmapped the file.
	ErrClosed = fmt.Errorf("%w: it is closed", ErrUnusable)

	errChanged = fmt.Errorf("%w: it was changed or cut short", ErrUnusable)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// seedOf makes checksums depend on the file's name, so that a block of another file does not pass.
func seedOf(name string) uint32 { return crc32.Checksum([]byte(name), castagnoli) }

// File is a mapped file. It is safe for concurrent use. A nil *File stands for the heap, which needs no checks.
type File struct {
	body, checksums []byte
	seed            uint32
	// verified has a bit for each block that has passed its check.
	verified []atomic.Uint64

	source *os.File
	opened fs.FileInfo
	unmap  func()
	// users counts the calls of Use in progress, and 1 more until Close.
	users  atomic.Int64
	closed atomic.Bool
}

// Open maps a file that was written under the given name. It takes source over, also if it fails.
func Open(source *os.File, name string) (*File, error) {
	info, err := source.Stat()
	if err != nil {
		return nil, errors.Join(err, source.Close())
	}
	blocks := int(info.Size() / (BlockSize + crc32.Size))
	if blocks == 0 || info.Size()%(BlockSize+crc32.Size) != 0 {
		return nil, errors.Join(errChanged, source.Close())
	}
	data, err := mapFile(source, int(info.Size()))
	if err != nil {
		return nil, errors.Join(err, source.Close())
	}
	f := &File{
		body: data[:blocks*BlockSize], checksums: data[blocks*BlockSize:], seed: seedOf(name),
		verified: make([]atomic.Uint64, blocks/64+1), source: source, opened: info,
	}
	f.unmap = sync.OnceFunc(func() {
		_ = unmapFile(data) // it fails only for what is not a mapping
		_ = source.Close()
	})
	f.users.Store(1)
	runtime.AddCleanup(f, func(unmap func()) { unmap() }, f.unmap)
	return f, nil
}

// Name returns the name that the file has in its folder, or "" for the heap.
func (f *File) Name() string {
	if f == nil {
		return ""
	}
	return f.opened.Name()
}

// Close unmaps the file once the calls of Use in progress have ended. From then on, Use fails.
func (f *File) Close() {
	if f != nil && f.closed.CompareAndSwap(false, true) {
		f.release()
	}
}

func (f *File) acquire() bool {
	for users := f.users.Load(); users > 0; users = f.users.Load() {
		if f.users.CompareAndSwap(users, users+1) {
			return true
		}
	}
	return false
}

func (f *File) release() {
	if f.users.Add(-1) == 0 {
		f.unmap()
	}
}

// Use runs fn, which may read the file on the calling goroutine and must keep no pointer into it.
// If the error wraps ErrUnusable, whatever fn has worked out must be thrown away.
func (f *File) Use(fn func() error) (err error) {
	if f == nil {
		return fn()
	}
	if !f.acquire() {
		return ErrClosed
	}
	defer f.release()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case wrongChecksum:
			err = ErrChecksum
		case runtime.Error: // a fault, or an offset that leads nowhere
			err = fmt.Errorf("%w: %w", ErrUnusable, cause)
		default:
			panic(cause)
		}
	}()
	err = fn()
	if f.changed() {
		return errChanged
	}
	return err
}

// changed reports whether the file was written to since it was opened. Blocks that have passed their check may then be wrong.
func (f *File) changed() bool {
	now, err := f.source.Stat()
	return err != nil || now.Size() != f.opened.Size() || !now.ModTime().Equal(f.opened.ModTime())
}

// wrongChecksum is the value of the panic at a damaged block.
type wrongChecksum struct{}

// Verify checks the blocks that values lie in, and returns values. They must be a part of f, unless f is nil.
func Verify[T any](f *File, values []T) []T {
	if f != nil && len(values) > 0 {
		f.Check(unsafe.Pointer(&values[0]), uintptr(len(values))*unsafe.Sizeof(values[0]))
	}
	return values
}

// Check is Verify for the size bytes at start. It suits hot loops, since it is not generic.
func (f *File) Check(start unsafe.Pointer, size uintptr) {
	offset := uintptr(start) - uintptr(unsafe.Pointer(unsafe.SliceData(f.body)))
	for block := offset / BlockSize; block*BlockSize < offset+size; block++ {
		if f.verified[block/64].Load()>>(block%64)&1 == 0 {
			f.checkBlock(block)
		}
	}
}

func (f *File) checkBlock(block uintptr) {
	sum := crc32.Update(f.seed+uint32(block), castagnoli, f.body[block*BlockSize:][:BlockSize])
	if sum != binary.LittleEndian.Uint32(f.checksums[block*crc32.Size:]) {
		panic(wrongChecksum{})
	}
	f.verified[block/64].Or(1 << (block % 64))
}

// Trim takes the file's pages out of this process's resident memory. The next read brings them back from the system's cache.
func (f *File) Trim() {
	if f != nil {
		trim(f.body)
	}
}

// VerifyAll checks every block.
func (f *File) VerifyAll() {
	if f != nil {
		Verify(f, f.body)
	}
}
