package indexes

import (
	"slices"
	"sync/atomic"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// The recent vectors of a Layered index may be an eighth of the frozen ones, within these bounds.
const (
	leastRecent = 1024
	mostRecent  = 8192
)

// Layered is a frozen index with the vectors that were added since, which each search scans.
// When those become too many it thaws: it copies the frozen index to the heap, and adds them there.
type Layered struct {
	frozen vector.Frozen
	recent atomic.Pointer[store.Vectors]
	// thawed, once set, stands in for both of those.
	thawed atomic.Pointer[vector.Index]
	// given has the recent vectors as they were given, since normalizing one twice may change its last digits.
	given   [][]float32
	removed bitset.Set
}

func newLayered(frozen vector.Frozen, recent *store.Vectors) *Layered {
	x := &Layered{frozen: frozen}
	x.recent.Store(recent)
	return x
}

// Thawed reports whether the index has moved to the heap.
func (x *Layered) Thawed() bool { return x.thawed.Load() != nil }

// Add implements vector.Index.
func (x *Layered) Add(vectors [][]float32) {
	if !x.Thawed() && len(x.given)+len(vectors) > min(max(x.frozen.Len()/8, leastRecent), mostRecent) {
		x.thawed.Store(new(x.thaw()))
		x.given = nil
	}
	if thawed := x.thawed.Load(); thawed != nil {
		(*thawed).Add(vectors)
		return
	}
	for _, values := range vectors {
		x.given = append(x.given, slices.Clone(values))
	}
	x.recent.Store(x.recent.Load().Append(vectors))
}

func (x *Layered) thaw() vector.Index {
	index := x.frozen.Thaw()
	if len(x.given) > 0 {
		index.Add(x.given)
	}
	for node := range x.removed.All() {
		index.Remove(node)
	}
	return index
}

// Remove implements vector.Index.
func (x *Layered) Remove(node uint32) {
	x.removed.Add(node)
	if thawed := x.thawed.Load(); thawed != nil {
		(*thawed).Remove(node)
	}
}

// Len implements vector.Index.
func (x *Layered) Len() int {
	if thawed := x.thawed.Load(); thawed != nil {
		return (*thawed).Len()
	}
	return x.frozen.Len() + x.recent.Load().Len()
}

// Search implements vector.Index.
func (x *Layered) Search(s vector.Search) []vector.Hit {
	if thawed := x.thawed.Load(); thawed != nil {
		return (*thawed).Search(s)
	}
	recent, first := x.recent.Load(), uint32(x.frozen.Len())
	above := vector.Search{Vector: s.Vector, K: s.K, Allow: bitset.New(recent.Len())}
	for node := range uint32(recent.Len()) {
		if s.Allow.Has(first + node) {
			above.Allow.Put(node)
			above.Allowed++
		}
	}
	s.Allowed -= above.Allowed
	hits := x.frozen.Search(s)
	if above.Allowed == 0 {
		return hits
	}
	for _, hit := range recent.Scan(above) {
		hits = append(hits, vector.Hit{Node: first + hit.Node, Score: hit.Score})
	}
	return store.Best(hits, s.K)
}

// Score implements vector.Index.
func (x *Layered) Score(query []float32, hits []vector.Hit) {
	if thawed := x.thawed.Load(); thawed != nil {
		(*thawed).Score(query, hits)
		return
	}
	first := uint32(x.frozen.Len())
	var below, above []vector.Hit
	for _, hit := range hits {
		if hit.Node < first {
			below = append(below, hit)
		} else {
			above = append(above, vector.Hit{Node: hit.Node - first})
		}
	}
	x.frozen.Score(query, below)
	x.recent.Load().Score(query, above)
	for i, hit := range hits {
		if hit.Node < first {
			hits[i].Score, below = below[0].Score, below[1:]
		} else {
			hits[i].Score, above = above[0].Score, above[1:]
		}
	}
}

// Compact implements vector.Index. The result is on the heap, and does not refer to the file.
// It may be the thawed index itself, so x is afterwards good only for searching.
func (x *Layered) Compact() vector.Index {
	index := x.thawed.Load()
	if index == nil {
		index = new(x.thaw())
	}
	if len(x.removed) == 0 {
		return *index
	}
	return (*index).Compact()
}

// Encode implements vector.Index.
func (x *Layered) Encode(w *wire.Writer) { x.Compact().Encode(w) }
