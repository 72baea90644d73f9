package hnsw

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// wideVectors draws vectors with enough dimensions for their coarse rows to be trusted.
func wideVectors(rng *rand.Rand, n int, centre []float32, deviation float64) [][]float32 {
	vectors := make([][]float32, n)
	for i := range vectors {
		vectors[i] = make([]float32, 200)
		copy(vectors[i], centre)
		for j := range vectors[i] {
			vectors[i][j] += float32(rng.NormFloat64() * deviation)
		}
	}
	return vectors
}

func TestANodesProbeIsThatOfItsVector(t *testing.T) {
	vectors := wideVectors(rand.New(rand.NewPCG(19, 20)), minGraph, nil, 1)
	x := New(vector.Euclidean, len(vectors[0])).(*index)
	x.Add(vectors)
	w := x.graph.Load().walker()
	defer w.release()
	for node, values := range vectors {
		got, want := w.graph.probe(uint32(node), &w.otherCode), w.prepare(values)
		if got.header != want.header || !slices.Equal(got.code, want.code) {
			t.Fatalf("node %d: got %v, want %v", node, got, want)
		}
	}
}

func TestErrorsStayWithinTheirBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(21, 22))
	for _, metric := range []vector.Metric{vector.Euclidean, vector.Cosine, vector.Dot} {
		vectors := wideVectors(rng, minGraph+1, slices.Repeat([]float32{0.5}, 200), 1)
		x := New(metric, len(vectors[0])).(*index)
		x.Add(vectors[1:])
		w := x.graph.Load().walker()
		p := w.prepare(vectors[0])
		for precision, deviations := range map[precision]float64{coarse: 3, fine: 4} {
			p.precision = precision
			var squares float64
			for node := range uint32(minGraph) {
				c := w.measure(&p, []uint32{node})[0]
				share := (c.distance() - w.graph.exactDistance(&p, node)) / w.graph.errorBound(&p, c)
				squares += share * share
			}
			if got := deviations * math.Sqrt(squares/minGraph); got < 0.6 || got > 1.2 {
				t.Errorf("%s at precision %d: the errors are %.2f times what the bound expects", metric, precision, got)
			}
		}
		w.release()
	}
}

// From afar, the differences within a cluster are smaller than the errors of its coarse rows.
func TestCoarseRowsGiveWayWhereTheyCannotTellNodesApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(23, 24))
	far := wideVectors(rng, 21, nil, 1)
	x := New(vector.Euclidean, len(far[0])).(*index)
	x.Add(wideVectors(rng, 600, far[0], 0.03))
	for _, query := range far[1:] {
		s := liveSearch(x, query, 10)
		want := x.graph.Load().vectors.Scan(s)
		if got := x.Search(s); !slices.Equal(got, want) {
			t.Errorf("a scan of the codes found %v, want %v", got, want)
		}
		missed := slices.DeleteFunc(walked(t, x, s), func(h vector.Hit) bool { return slices.Contains(want, h) })
		if len(missed) > 3 {
			t.Errorf("a walk missed %d of the 10 nearest", len(missed))
		}
	}
}

// The ten nearest owe their place to their low bits, so by coarse rows they come last.
func TestAScanDoesNotTrustCoarseRows(t *testing.T) {
	const half = 100
	query := slices.Concat(make([]float32, half), slices.Repeat([]float32{255}, half), []float32{0, 255})
	vectors := make([][]float32, minGraph)
	for i := range vectors {
		vectors[i] = slices.Concat(slices.Repeat([]float32{32, 192}, half), []float32{0, 255})
		for j := range half {
			if i < 10 {
				vectors[i][half+j] += 15
			} else if i < 90 && j < i {
				vectors[i][half+j] += 16
			}
		}
	}
	x := New(vector.Euclidean, len(query)).(*index)
	x.Add(vectors)
	s := liveSearch(x, query, 10)
	if got, want := x.Search(s), x.graph.Load().vectors.Scan(s); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
