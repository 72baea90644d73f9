package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNibbleDotsReadsLowNibblesFirst(t *testing.T) {
	query, code := make([]int8, NibbleLane), make([]byte, NibbleLane/2)
	query[1], query[NibbleLane/2+1], code[1] = 100, -1, 0x3F
	got := make([]int32, 1)
	NibbleDots(query, []*byte{&code[0]}, nil, got)
	if want := int32(100*15 - 3); got[0] != want {
		t.Errorf("got %d, want %d", got[0], want)
	}
}

func TestNibbleKernelsMatchThePortableOne(t *testing.T) {
	for _, k := range nibbleKernels() {
		t.Run(k.name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(3, 3))
			queries := []func() int8{
				func() int8 { return int8(rng.Uint32()) },
				func() int8 { return math.MinInt8 },
				func() int8 { return math.MaxInt8 },
			}
			codes := []func() byte{func() byte { return byte(rng.Uint32()) }, func() byte { return math.MaxUint8 }}
			for i, n := range append(lengths(NibbleLane), 32768) {
				query := random(rng, n, queries[i%len(queries)])
				var rows []*byte
				for j := range (i + 3) % 5 {
					rows = append(rows, &random(rng, n/2, codes[j%len(codes)])[0])
				}
				// The last result is past the rows, and must stay zero.
				got, want := make([]int32, len(rows)+1), make([]int32, len(rows)+1)
				nibbleDotsGo(query, rows, nil, want)
				PrefetchRows(rows, n/2)
				k.run(query, rows, rows[rng.IntN(len(rows)+1):], got)
				if !slices.Equal(got, want) {
					t.Fatalf("%d components: got %d, want %d", n, got, want)
				}
			}
		})
	}
}

func TestAWrongNibbleKernelIsPassedOver(t *testing.T) {
	calls := 0
	right := func(query []int8, rows, ahead []*byte, out []int32) {
		calls++
		nibbleDotsGo(query, rows, ahead, out)
	}
	short := func(query []int8, rows, ahead []*byte, out []int32) { nibbleDotsGo(query, rows[:1], ahead, out) }
	firstCorrect([]nibbleKernel{{"short", short}, {"right", right}})(make([]int8, NibbleLane), nil, nil, nil)
	if calls != 2 {
		t.Errorf("the right kernel ran %d times, want once to be checked and once to be used", calls)
	}
}
