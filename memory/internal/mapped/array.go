package mapped

import "sort"

// Array is a list whose first values may lie in a File, and whose later ones are on the heap.
// It verifies what it returns. The zero value is empty.
type Array[T any] struct {
	file   *File
	stored []T
	added  []T
}

// ArrayOf returns an array of values on the heap.
func ArrayOf[T any](values []T) Array[T] { return Array[T]{added: values} }

// ReadArray returns the next array of a file.
func ReadArray[T any](r *Reader) Array[T] {
	return Array[T]{file: r.File, stored: ReadUnverified[T](r)}
}

// Len counts the values.
func (a *Array[T]) Len() int { return len(a.stored) + len(a.added) }

// Stored counts the values that lie in the file.
func (a *Array[T]) Stored() int { return len(a.stored) }

// Append adds values at the end.
func (a *Array[T]) Append(values ...T) { a.added = append(a.added, values...) }

// At returns a value, which must not be changed.
func (a *Array[T]) At(i uint32) *T {
	if int(i) >= len(a.stored) {
		return &a.added[int(i)-len(a.stored)]
	}
	return &Verify(a.file, a.stored[i:i+1])[0]
}

// Slice returns a run of values that are all in the file or all on the heap. They must not be changed.
func (a *Array[T]) Slice(from, to uint32) []T {
	if stored := uint32(len(a.stored)); from >= stored {
		return a.added[from-stored : to-stored : to-stored]
	}
	return Verify(a.file, a.stored[from:to:to])
}

// Whole returns the values in the file and those on the heap, for a scan of most of them.
func (a *Array[T]) Whole() (stored, added []T) { return Verify(a.file, a.stored), a.added }

// Values returns all values of an array that is on the heap.
func (a *Array[T]) Values() []T { return a.Slice(0, uint32(a.Len())) }

// Span returns the run of another list that item i owns, where ends has the end of each item's run.
func Span(ends *Array[uint32], i uint32) (from, to uint32) {
	if i > 0 {
		from = *ends.At(i - 1)
	}
	return from, *ends.At(i)
}

// Find returns the place of a number in a sorted array, or where it would be.
func Find(a *Array[int64], number int64) (i uint32, found bool) {
	i = uint32(sort.Search(a.Len(), func(i int) bool { return *a.At(uint32(i)) >= number }))
	return i, int(i) < a.Len() && *a.At(i) == number
}
