package store

import (
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// WriteMapped writes the column's rows as they lie.
func (c *Column[T]) WriteMapped(w *mapped.Writer) {
	w.Uint(uint64(c.width))
	mapped.WriteRows(w, c.rows, func(row int) []T { return c.Row(uint32(row)) })
}

// Map makes an empty column the one that WriteMapped wrote, which must have its width.
func (c *Column[T]) Map(r *mapped.Reader) {
	width, values := r.Uint(), mapped.ReadUnverified[T](r)
	if width != uint64(c.width) || len(values)%c.width != 0 {
		r.Fail("a column has rows of %d values, and should have %d", width, c.width)
		return
	}
	c.chunks, c.rows, c.file = slices.Collect(slices.Chunk(values, columnRows*c.width)), len(values)/c.width, r.File
}

// Clone returns a copy of the column on the heap.
func (c *Column[T]) Clone() Column[T] {
	out := NewColumn[T](c.width)
	out.Grow(c.rows)
	for i := range (c.rows + columnRows - 1) / columnRows {
		copy(out.chunks[i], mapped.Verify(c.file, c.chunks[i]))
	}
	c.file.Trim()
	return out
}

// WriteMapped writes the vectors as one column.
func (v *Vectors) WriteMapped(w *mapped.Writer) {
	w.Uint(uint64(v.Dimension))
	mapped.WriteRows(w, v.Len(), func(node int) []float32 { return v.At(uint32(node)) })
}

// Map returns the list that WriteMapped wrote. It can be read and cloned, and cannot be changed.
func Map(r *mapped.Reader, metric vector.Metric, dimension int) *Vectors {
	v := New(metric, dimension)
	v.stored = new(NewColumn[float32](dimension))
	v.stored.Map(r)
	return v
}

// trimEvery is how many vectors Clone copies before it lets go of their mapped pages, so that they are not resident twice.
const trimEvery = 8192

// Clone returns a copy of the list on the heap.
func (v *Vectors) Clone() *Vectors {
	out := New(v.Metric, v.Dimension)
	for node := range v.Len() {
		copy(out.push(v.Len()-node), v.At(uint32(node)))
		if v.stored != nil && node%trimEvery == 0 {
			v.stored.file.Trim()
		}
	}
	return out
}
