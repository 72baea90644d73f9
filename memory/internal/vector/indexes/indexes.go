// Package indexes makes a vector index from the name of its kind.
package indexes

import (
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/coder"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/flat"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/hnsw"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/store"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

type maker struct {
	create func(vector.Metric, int) vector.Index
	decode func(*wire.Reader, vector.Metric, int) (vector.Index, error)
	// inPlace is nil for a kind that cannot be searched in a mapped file.
	inPlace func(*mapped.Reader, vector.Metric, int) vector.Frozen
}

var kinds = map[string]maker{
	"hnsw":  {hnsw.New, hnsw.Decode, hnsw.Map},
	"flat":  {flat.New, flat.Decode, flat.Map},
	"coder": {coder.New, coder.Decode, nil},
}

// Check returns a fault unless this build has the given kind of index.
func Check(kind string) error {
	switch maker, known := kinds[kind]; {
	case !known:
		return fault.New(fault.InvalidArgument, `index %.64q is not known; use "hnsw", "flat" or "coder"`, kind)
	case maker.create == nil:
		return fault.New(fault.InvalidArgument, `index %q is not available on Windows; use "hnsw" or "flat"`, kind)
	}
	return nil
}

func lookUp(kind string, metric vector.Metric, dimension int) (maker, error) {
	if metric != vector.Cosine && metric != vector.Dot && metric != vector.Euclidean {
		return maker{}, fault.New(fault.InvalidArgument, `metric %.64q is not known; use "cosine", "dot" or "euclidean"`, metric)
	}
	if dimension < 1 {
		return maker{}, fault.New(fault.InvalidArgument, "an index needs a dimension of at least 1, not %d", dimension)
	}
	return kinds[kind], Check(kind)
}

// New returns an empty index.
func New(kind string, metric vector.Metric, dimension int) (vector.Index, error) {
	maker, err := lookUp(kind, metric, dimension)
	if err != nil {
		return nil, err
	}
	return maker.create(metric, dimension), nil
}

// Decode reads what an index of the same kind, metric and dimension encoded, and nothing past it.
func Decode(kind string, r *wire.Reader, metric vector.Metric, dimension int) (vector.Index, error) {
	maker, err := lookUp(kind, metric, dimension)
	if err != nil {
		return nil, err
	}
	return maker.decode(r, metric, dimension)
}

// Mappable reports whether indexes of a kind are vector.Mappable.
func Mappable(kind string) bool { return kinds[kind].inPlace != nil }

// Map returns the index that one of the same kind, metric and dimension wrote to a mapped file.
func Map(kind string, r *mapped.Reader, metric vector.Metric, dimension int) (*Layered, error) {
	maker, err := lookUp(kind, metric, dimension)
	if err != nil {
		return nil, err
	}
	if maker.inPlace == nil {
		return nil, fault.New(fault.InvalidArgument, "index %q cannot be mapped", kind)
	}
	return newLayered(maker.inPlace(r, metric, dimension), store.New(metric, dimension)), r.Err()
}
