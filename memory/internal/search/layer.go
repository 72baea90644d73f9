package search

import (
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/flat"
)

// Layer returns the shape of a layer: a small view of the records that were written since a mapped snapshot.
// It is never searched. It only saves the work of analysing them, so it keeps their vectors as they were given.
func (s Shape) Layer() Shape {
	s.Index, s.Metric = "flat", vector.Dot
	return s
}

// Stack stages the records of a compacted layer in a view that has just been mapped. The layer must not be used again.
func (v *View) Stack(layer *View) {
	v.appendRecords(layer)
	v.fields.Append(layer.fields)
	v.words.Adopt(layer.words)
	if layer.nodes.alive > 0 {
		v.vectors.Add(flat.Vectors(layer.vectors))
	}
}

// Latest returns the attributes of the live record that was written last.
func (v *View) Latest() (a Attributes, ok bool) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	for slot := v.published - 1; slot >= 0; slot-- {
		if v.live.Has(uint32(slot)) {
			return *v.attributes.At(uint32(slot)), true
		}
	}
	return Attributes{}, false
}
