package store

import (
	"slices"
	"unsafe"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
)

const (
	columnShift = 10
	columnRows  = 1 << columnShift
	hugePage    = 2 << 20
)

// Column is a table of rows of one width, kept in chunks so that growing
// neither copies it nor leaves much unused. As with a slice, a copy of a
// Column shares its rows, and only the newest copy may grow.
type Column[T any] struct {
	chunks [][]T
	width  int
	rows   int
	// file, if set, is where the rows lie. Such a column is only read.
	file *mapped.File
}

// NewColumn returns an empty column.
func NewColumn[T any](width int) Column[T] { return Column[T]{width: width} }

// Len counts the rows.
func (c *Column[T]) Len() int { return c.rows }

// At returns the first element of a row.
func (c *Column[T]) At(row uint32) *T { return &c.Row(row)[0] }

// Peek is At for hot loops. In a mapped column it does not verify the row, so use it to prefetch, or after Verify.
func (c *Column[T]) Peek(row uint32) *T {
	return &c.chunks[row>>columnShift][int(row%columnRows)*c.width]
}

// Row returns a row.
func (c *Column[T]) Row(row uint32) []T {
	values := c.chunks[row>>columnShift][int(row%columnRows)*c.width:][:c.width]
	if c.file != nil {
		c.file.Check(unsafe.Pointer(&values[0]), c.rowSize())
	}
	return values
}

// Verify checks the given rows of a mapped column.
func (c *Column[T]) Verify(rows []uint32) {
	if c.file == nil {
		return
	}
	for _, row := range rows {
		c.file.Check(unsafe.Pointer(c.Peek(row)), c.rowSize())
	}
}

func (c *Column[T]) rowSize() uintptr { return uintptr(c.width) * unsafe.Sizeof(*new(T)) }

// Grow appends n rows of zeros. The first chunk may move, in which case
// earlier copies of c keep the old one.
func (c *Column[T]) Grow(n int) {
	c.rows += n
	if len(c.chunks) <= 1 && n > 0 {
		var first []T
		if len(c.chunks) == 1 {
			first = c.chunks[0]
		}
		c.chunks = [][]T{widen(first, min(c.rows, columnRows), columnRows, c.width)}
	}
	if short := (c.rows+columnRows-1)/columnRows - len(c.chunks); short > 0 {
		c.addChunks(short)
	}
}

// addChunks adds at least n chunks, in one block. A large column takes some
// ahead of need, so that its blocks span huge pages.
func (c *Column[T]) addChunks(n int) {
	length := columnRows * c.width
	size := length * int(unsafe.Sizeof(*new(T)))
	if ahead := min(len(c.chunks)/2, 8*hugePage/size); ahead*size >= 2*hugePage {
		n = max(n, ahead)
	}
	block := make([]T, n*length)
	useHugePages(block)
	c.chunks = slices.AppendSeq(c.chunks, slices.Chunk(block, length))
}

// widen returns chunk, or a copy of it, with room for at least the given rows
// and at most limit. Growing by an eighth keeps small indexes small.
func widen[T any](chunk []T, rows, limit, width int) []T {
	held := len(chunk) / width
	if held >= rows {
		return chunk
	}
	wider := slices.Grow([]T(nil), min(max(rows, held+held/8), limit)*width)
	wider = wider[:min(cap(wider)/width, limit)*width]
	copy(wider, chunk)
	return wider
}
