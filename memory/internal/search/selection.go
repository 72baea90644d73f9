package search

import (
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
)

// selection is the live records in a scope. It is good while the view's lock is held.
type selection struct {
	slots bitset.Set
	// allBut says that these are all live records but those in except. That is the common case, and quicker to work with.
	allBut bool
	except bitset.Set
}

func (v *View) everything() selection { return selection{slots: v.live, allBut: true} }

func (v *View) choose(s Scope) selection {
	var hidden bitset.Set
	if s.Current && len(v.newer) > 0 {
		hidden = v.supersededBy(s.CurrentAt)
	}
	s.Current, s.CurrentAt = false, Instant{}
	if s == (Scope{}) && hidden == nil {
		return v.everything()
	}
	var slots bitset.Set
	if s.Filter != nil {
		slots = v.fields.Select(s.Filter).Intersect(v.live)
	} else {
		slots = slices.Clone(v.live)
	}
	slots.Subtract(hidden)
	if s != (Scope{Filter: s.Filter}) {
		stored, added := v.attributes.Whole()
		for slot := range slots.All() {
			if !s.Admits(either(stored, added, slot)) {
				slots.Remove(slot)
			}
		}
	}
	return selection{slots: slots, allBut: s == Scope{}, except: hidden}
}

// either returns item i of two lists that lie end to end. A scan uses it, since it is quicker than mapped.Array.At.
func either[T any](first, second []T, i uint32) *T {
	if int(i) < len(first) {
		return &first[i]
	}
	return &second[int(i)-len(first)]
}

// supersededBy returns the live records that are superseded by one which had occurred at a time, or by any if that is unset.
func (v *View) supersededBy(at Instant) bitset.Set {
	if !at.Set {
		return v.superseded
	}
	occurred := map[int64]bool{}
	for slot := range v.superseded.All() {
		for _, newer := range v.newer[slot] {
			occurred[newer] = false
		}
	}
	stored, added := v.attributes.Whole()
	for slot := range v.live.All() {
		if a := either(stored, added, slot); a.OccurredAt <= at.Micros {
			if _, wanted := occurred[a.FirstSeq]; wanted {
				occurred[a.FirstSeq] = true
			}
		}
	}
	var hidden bitset.Set
	for slot := range v.superseded.All() {
		if slices.ContainsFunc(v.newer[slot], func(newer int64) bool { return occurred[newer] }) {
			hidden.Add(slot)
		}
	}
	return hidden
}

// Matching returns the Seq of every record in a scope, and the change as of which that holds.
func (v *View) Matching(s Scope) (records []int64, asOf int64) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	for slot := range v.choose(s).slots.All() {
		records = append(records, v.attributes.At(slot).Seq)
	}
	return records, v.seq
}

// List returns the Seq of each record of a listing, in its order.
func (v *View) List(l Listing) []int64 {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.list(l)
}

func (v *View) list(l Listing) []int64 {
	slots := v.choose(l.Scope).slots
	compare := func(a, b *Attributes) int { return l.compare(a.position(), b.position()) }
	best := make([]*Attributes, 0, l.Limit+1)
	for i := range v.published {
		// Slots are in the order of writing, so starting from the right end fills the list with records that mostly stay.
		slot := v.published - 1 - i
		if l.OldestFirst {
			slot = i
		}
		if !slots.Has(uint32(slot)) {
			continue
		}
		a, full := v.attributes.At(uint32(slot)), len(best) == l.Limit
		if full && !l.ByOccurrence && !l.OldestFirst && a.Seq < best[l.Limit-1].FirstSeq {
			break // no record is created after it is written, so none further back can be newer
		}
		if full && compare(a, best[l.Limit-1]) > 0 {
			continue
		}
		if l.After.FirstSeq != 0 && l.compare(a.position(), l.After) <= 0 {
			continue
		}
		at, _ := slices.BinarySearchFunc(best, a, compare)
		best = slices.Insert(best, at, a)
		best = best[:min(len(best), l.Limit)]
	}
	seqs := make([]int64, len(best))
	for i, a := range best {
		seqs[i] = a.Seq
	}
	return seqs
}
