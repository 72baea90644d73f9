package mapped

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"unsafe"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Writer writes a file. What goes to its wire.Writer lands in the directory,
// which is read whole at each opening and so must stay small.
type Writer struct {
	*wire.Writer
	directory bytes.Buffer

	out       *bufio.Writer
	size      int
	seed, sum uint32
	checksums []byte
}

// Write writes a file that will have the given name. It starts with header, and holds what content gives the Writer.
func Write(out io.Writer, name string, header []byte, content func(*Writer)) error {
	// Large writes let the system cache the file in large pages, which take fewer faults to map.
	w := &Writer{out: bufio.NewWriterSize(out, 2<<20), seed: seedOf(name)}
	w.Writer = wire.NewWriter(&w.directory)
	w.write(header)
	content(w)
	if err := w.Flush(); err != nil {
		return err
	}
	offset := binary.LittleEndian.AppendUint64(nil, uint64(w.size))
	w.write(w.directory.Bytes())
	w.write(make([]byte, -(w.size+len(offset))&(BlockSize-1)))
	w.write(offset)
	_, _ = w.out.Write(w.checksums) // Flush reports the first error
	return w.out.Flush()
}

func (w *Writer) write(data []byte) {
	for len(data) > 0 {
		if w.size%BlockSize == 0 {
			w.sum = w.seed + uint32(w.size/BlockSize)
		}
		part := data[:min(len(data), BlockSize-w.size%BlockSize)]
		_, _ = w.out.Write(part)
		w.sum = crc32.Update(w.sum, castagnoli, part)
		w.size += len(part)
		data = data[len(part):]
		if w.size%BlockSize == 0 {
			w.checksums = binary.LittleEndian.AppendUint32(w.checksums, w.sum)
		}
	}
}

// WriteRows writes one array that is made of the given number of rows. T must hold no pointer.
func WriteRows[T any](w *Writer, rows int, row func(i int) []T) {
	w.write(make([]byte, -w.size&(alignment-1)))
	w.Uint(uint64(w.size))
	length := 0
	for i := range rows {
		values := row(i)
		w.write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(values[0]))))
		length += len(values)
	}
	w.Uint(uint64(length))
}

// WriteSlice writes values as one array. T must hold no pointer.
func WriteSlice[T any](w *Writer, values []T) {
	WriteRows(w, 1, func(int) []T { return values })
}

// Reader reads a file's directory, in the order in which it was written.
type Reader struct {
	*wire.Reader
	File *File
}

// Read gives content a Reader, and returns the first error of either.
func (f *File) Read(content func(*Reader) error) error {
	return f.Use(func() error {
		Verify(f, f.body[:1])
		end := len(f.body) - 8
		directory := Verify(f, f.body[binary.LittleEndian.Uint64(Verify(f, f.body[end:])):end])
		r := &Reader{wire.NewReader(bytes.NewReader(directory), int64(len(directory))), f}
		if err := content(r); err != nil {
			return err
		}
		return r.Err()
	})
}

// ReadUnverified returns the next array, in place. Verify each part of it before reading that part.
func ReadUnverified[T any](r *Reader) []T {
	offset, length := r.Uint(), r.Uint()
	size := uint64(len(r.File.body))
	if offset%alignment != 0 || offset >= size || length > (size-offset)/uint64(unsafe.Sizeof(*new(T))) {
		r.Fail("an array lies outside the file")
	}
	if r.Err() != nil {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&r.File.body[offset])), length)
}
