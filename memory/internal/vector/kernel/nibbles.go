package kernel

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"unsafe"
)

// NibbleLane is the number of which the length of a query for NibbleDots must be a multiple.
const NibbleLane = 64

// NibbleDots sets out[i] to the dot product of query and the 4-bit code that starts at rows[i].
// The length of query must be a positive multiple of NibbleLane, up to 32,768.
//
// A code has half as many bytes as query. Their low nibbles are the first half of its
// components, and their high nibbles are the second half. Each is from 0 to 15.
//
// While it reads rows[i] it prefetches the code at ahead[i], if there is one, and the 16 bytes after it.
// Spread out like that, prefetches overlap the arithmetic. In a burst they would stall the CPU.
func NibbleDots(query []int8, rows, ahead []*byte, out []int32) {
	bestNibbleKernel()(query, rows, ahead, out[:len(rows)])
}

// PrefetchRows asks the CPU to load the size bytes at each of rows into its cache.
func PrefetchRows(rows []*byte, size int) { prefetchRows(rows, size) }

type nibbleFunc func(query []int8, rows, ahead []*byte, out []int32)

// nibbleKernel is NibbleDots for one instruction set.
type nibbleKernel struct {
	name string
	run  nibbleFunc
}

var bestNibbleKernel = sync.OnceValue(func() nibbleFunc { return firstCorrect(nibbleKernels()) })

// firstCorrect returns the first candidate that agrees with the portable kernel on a small problem,
// or else that kernel. Not every kernel can be run where scrubjay is tested.
func firstCorrect(candidates []nibbleKernel) nibbleFunc {
	const width = 3 * NibbleLane
	random := rand.NewPCG(1, 1)
	query, codes := make([]int8, width), make([]byte, width)
	for i := range query {
		query[i], codes[i] = int8(random.Uint64()), byte(random.Uint64())
	}
	rows := []*byte{&codes[0], &codes[7], &codes[width/2]}
	want := make([]int32, len(rows))
	nibbleDotsGo(query, rows, nil, want)
	for _, k := range candidates {
		got := make([]int32, len(rows))
		k.run(query, rows, rows[1:], got)
		if slices.Equal(got, want) {
			return k.run
		}
		slog.Warn("the index's kernel for this CPU gives wrong results, so it uses a slower one; please report this", "kernel", k.name)
	}
	return nibbleDotsGo
}

func nibbleDotsGo(query []int8, rows, _ []*byte, out []int32) {
	half := len(query) / 2
	first, second := query[:half], query[half:][:half]
	for i, row := range rows {
		var sum int32
		for j, pair := range unsafe.Slice(row, half) {
			sum += int32(first[j])*int32(pair&15) + int32(second[j])*int32(pair>>4)
		}
		out[i] = sum
	}
}
