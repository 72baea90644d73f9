package hnsw

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

// A node's code has 8 bits for each component, and is kept in two rows. Its coarse row has the
// high four bits, which are enough for most steps of a walk. Its fine row has the low four.
// Each row is packed as kernel.NibbleDots reads it, and ends with a header.

// header says what a code stands for. Component i is about mean + step*(code[i] - sum/dimension).
// A coarse row's header describes the high bits alone, and a fine row's describes all eight.
type header struct {
	step, sum, mean float32
	spread          float32 // the norm of the 8-bit code's vector, less its mean
}

const (
	headerSize = int(unsafe.Sizeof(header{}))
	// codeOffset is added to a signed code to store it.
	codeOffset = 128
)

// codeWidth returns the number of components in a code, padding included.
func codeWidth(dimension int) int {
	return (dimension + kernel.NibbleLane - 1) &^ (kernel.NibbleLane - 1)
}

// codeSize returns the number of bytes in a coarse or a fine row.
func codeSize(dimension int) int { return codeWidth(dimension)/2 + headerSize }

// headerAt returns the header of a row of a code with width components.
func headerAt(row *byte, width int) *header {
	return (*header)(unsafe.Add(unsafe.Pointer(row), uint(width)/2))
}

// sized returns *buffer with the length of a code, after growing it if need be.
func sized(buffer *[]int8, dimension int) []int8 {
	width := codeWidth(dimension)
	*buffer = slices.Grow((*buffer)[:0], width)[:width]
	return *buffer
}

// quantize spreads the range of values over the 256 signed codes, and fills code.
func quantize(metric vector.Metric, values []float32, code []int8) header {
	low, high := values[0], values[0]
	for _, x := range values {
		if x < low {
			low = x
		}
		if x > high {
			high = x
		}
	}
	if metric == vector.Cosine && low == 0 && high == 0 {
		// Its cosine with everything is 0, as if it lay on an axis of its own.
		clear(code)
		return header{spread: 1}
	}
	// The step also stands for the error of a code, so it is no finer than the header's rounding.
	origin := float64(low)
	step := max((float64(high)-origin)/255, math.Abs(origin)*0x1p-18, 0x1p-126)
	var sum, squares int
	scale := 1 / step
	for i, x := range values {
		c := int((float64(x)-origin)*scale+0.5) - codeOffset
		code[i] = int8(c)
		sum += c
		squares += c * c
	}
	clear(code[len(values):])
	average := float64(sum) / float64(len(values))
	return header{
		step:   float32(step),
		sum:    float32(sum),
		mean:   float32(origin + step*(average+codeOffset)),
		spread: float32(step * math.Sqrt(max(0, float64(squares)-average*float64(sum)))),
	}
}

// coarseHeader returns the header for the high bits of a signed code, which has no padding.
//
// As in RaBitQ (Gao and Long, arXiv:2405.12497), the step is scaled so that a vector's product with
// its own code comes out right. The error of a distance then shrinks with the distance.
func coarseHeader(h header, code []int8) header {
	var squares, highs, products int
	for _, c := range code {
		high := (int(c) + codeOffset) >> 4
		squares += int(c) * int(c)
		highs += high
		products += high * int(c)
	}
	average := float64(h.sum) / float64(len(code))
	scale := 16.0
	if covariance := float64(products) - average*float64(highs); covariance > 1 {
		scale = (float64(squares) - average*float64(h.sum)) / covariance
	}
	h.step *= float32(scale)
	h.sum = float32(highs)
	return h
}

// Masks for the eight bytes of a word.
const (
	lowNibbles  = 0x0F0F0F0F0F0F0F0F
	highNibbles = lowNibbles << 4
	signBits    = 0x8080808080808080 // flipping these adds or takes away codeOffset
)

func bytesOf(code []int8) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&code[0])), len(code)) }

// pack splits a signed code between a coarse and a fine row.
func pack(code []int8, coarse, fine []byte) {
	order, both, half := binary.LittleEndian, bytesOf(code), len(code)/2
	for i := 0; i < half; i += 8 {
		first, second := order.Uint64(both[i:])^signBits, order.Uint64(both[half+i:])^signBits
		order.PutUint64(coarse[i:], first>>4&lowNibbles|second&highNibbles)
		order.PutUint64(fine[i:], first&lowNibbles|second<<4&highNibbles)
	}
}

// unpack undoes pack.
func unpack(code []int8, coarse, fine []byte) {
	order, both, half := binary.LittleEndian, bytesOf(code), len(code)/2
	for i := 0; i < half; i += 8 {
		high, low := order.Uint64(coarse[i:i+8]), order.Uint64(fine[i:i+8])
		order.PutUint64(both[i:i+8], (high<<4&highNibbles|low&lowNibbles)^signBits)
		order.PutUint64(both[half+i:half+i+8], (high&highNibbles|low>>4&lowNibbles)^signBits)
	}
}

func (g *graph) quantizeFrom(first int) {
	dimension := g.vectors.Dimension
	g.inParallel(first, 64, func(w *walker, node uint32) {
		code, coarse, fine := sized(&w.code, dimension), g.coarse.Row(node), g.fine.Row(node)
		h := quantize(g.vectors.Metric, g.vectors.At(node), code)
		pack(code, coarse, fine)
		*headerAt(&coarse[0], len(code)) = coarseHeader(h, code[:dimension])
		h.sum += float32(codeOffset * dimension)
		*headerAt(&fine[0], len(code)) = h
	})
}
