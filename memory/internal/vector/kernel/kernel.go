// Package kernel holds the inner loops of vector search, in assembly for amd64
// (AVX2 with FMA, VNNI) and arm64 (NEON), and in Go for every other
// CPU and under the build tag purego.
//
// Integer results are the same everywhere. Float results differ between CPUs
// in their last bits, since the order of the additions does.
package kernel

import "unsafe"

// Lane is the number of which the length of a code must be a multiple.
const Lane = 16

// floatLane is the number of floats that the assembly takes at a time.
const floatLane = 8

// Dot returns the dot product of a and b, which is at least as long.
func Dot(a, b []float32) float32 {
	b = b[:len(a)]
	n := len(a) &^ (floatLane - 1)
	if n == 0 || level == portable {
		return dotGo(a, b)
	}
	return dot(&a[0], &b[0], n) + dotGo(a[n:], b[n:])
}

// SquaredDistance returns the square of the Euclidean distance from a to b, which is at least as long.
func SquaredDistance(a, b []float32) float32 {
	b = b[:len(a)]
	n := len(a) &^ (floatLane - 1)
	if n == 0 || level == portable {
		return squaredDistanceGo(a, b)
	}
	return squaredDistance(&a[0], &b[0], n) + squaredDistanceGo(a[n:], b[n:])
}

// Dots sets out[i] to the dot product of query and the code that starts at
// rows[i]. Each code must be as long as query: a positive multiple of Lane, up
// to 32,768.
func Dots(query []int8, rows []*int8, out []int32) {
	out = out[:len(rows)]
	if level == portable {
		for i, row := range rows {
			out[i] = codeDotGo(query, unsafe.Slice(row, len(query)))
		}
		return
	}
	for ; len(rows) >= 4; rows, out = rows[4:], out[4:] {
		dots4(&query[0], (*[4]*int8)(rows), len(query), (*[4]int32)(out))
	}
	if last := len(rows) - 1; last >= 0 {
		padded := [4]*int8{rows[0], rows[last/2], rows[last], rows[last]}
		var sums [4]int32
		dots4(&query[0], &padded, len(query), &sums)
		out[0], out[last/2], out[last] = sums[0], sums[1], sums[2]
	}
}

// Prefetch asks the CPU to load the size bytes at start into its cache.
func Prefetch[T any](start *T, size int) { prefetch(unsafe.Pointer(start), size) }

func dotGo(a, b []float32) float32 {
	var s0, s1, s2, s3 float32
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
	}
	for i, x := range a {
		s0 += x * b[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func squaredDistanceGo(a, b []float32) float32 {
	var even, odd float32
	for ; len(a) >= 2 && len(b) >= 2; a, b = a[2:], b[2:] {
		d0, d1 := a[0]-b[0], a[1]-b[1]
		even += d0 * d0
		odd += d1 * d1
	}
	if len(a) > 0 {
		even += (a[0] - b[0]) * (a[0] - b[0])
	}
	return even + odd
}

func codeDotGo(a, b []int8) int32 {
	var sum int32
	b = b[:len(a)]
	for i, x := range a {
		sum += int32(x) * int32(b[i])
	}
	return sum
}

// The levels of support. Each includes those before it.
const (
	portable   = iota
	simd       // AVX2 with FMA, or NEON
	dotProduct // AVX-512 VNNI, or NEON with SDOT
)

// level is a variable so that tests can reach the lower ones.
var level = detect()

// HasSIMD reports whether assembly may use AVX2 with FMA, or NEON.
func HasSIMD() bool { return level >= simd }

// HasDotProduct reports whether assembly may also use AVX-512 VNNI, or NEON's SDOT.
func HasDotProduct() bool { return level >= dotProduct }
