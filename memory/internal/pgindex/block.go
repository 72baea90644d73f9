package pgindex

import (
	"math"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/kernel"
)

// codeError is well above the error of a cosine of two unit vectors that is estimated from their codes, which is about 0.001.
const codeError = 0.02

// block holds unit vectors and their 8-bit codes, from which cosines are estimated several times as fast.
type block struct {
	dimension int
	values    []float32
	codes     []int8
	// steps has, for each vector, the value that 1 stands for in its code.
	steps []float32
}

// codeLength is the dimension, padded as the kernel needs.
func (b *block) codeLength() int { return (b.dimension + kernel.Lane - 1) / kernel.Lane * kernel.Lane }

func (b *block) len() int { return len(b.steps) }

func (b *block) vector(i int) []float32 { return b.values[i*b.dimension:][:b.dimension] }

func (b *block) code(i int) []int8 { return b.codes[i*b.codeLength():][:b.codeLength()] }

func (b *block) add(vector []float32) {
	// The bits of positive floats are in the order of their values, and compare faster.
	const signBit = 1 << 31
	largest := math.Float32bits(1e-9)
	for _, x := range vector {
		largest = max(largest, math.Float32bits(x)&^signBit)
	}
	step := math.Float32frombits(largest) / math.MaxInt8
	b.values, b.steps = append(b.values, vector...), append(b.steps, step)
	b.codes = append(b.codes, make([]int8, b.codeLength())...)
	code, scale := b.code(b.len()-1), 1/step
	for i, x := range vector {
		code[i] = int8(int32(x*scale+128.5) - 128) // rounds to the nearest, as the sum is positive
	}
}

// codeStarts returns the codes as kernel.Dots takes them.
func (b *block) codeStarts() []*int8 {
	starts := make([]*int8, b.len())
	for i := range starts {
		starts[i] = &b.code(i)[0]
	}
	return starts
}

func (b *block) reset() { b.values, b.codes, b.steps = b.values[:0], b.codes[:0], b.steps[:0] }
