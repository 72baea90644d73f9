package search

import (
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/bitset"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// parts maps records to their entries in one index. A record has a run of
// consecutive entries, one for each passage, and may have none.
type parts struct {
	// ends[slot] is one past the last entry of the record in slot.
	ends   mapped.Array[uint32]
	owners mapped.Array[uint32]
	live   bitset.Set
	alive  int
	// uneven is set once a record has other than one entry; until then entries and slots are the same numbers.
	uneven bool
}

// add gives the next slot n entries, which are not live yet.
func (p *parts) add(n int) {
	for range n {
		p.owners.Append(uint32(p.ends.Len()))
	}
	p.ends.Append(uint32(p.owners.Len()))
	p.uneven = p.uneven || n != 1
}

func (p *parts) of(slot uint32) (from, to uint32) {
	if !p.uneven {
		return slot, slot + 1
	}
	return mapped.Span(&p.ends, slot)
}

// owner returns the slot of the record that has an entry.
func (p *parts) owner(entry uint32) uint32 {
	if !p.uneven {
		return entry
	}
	return *p.owners.At(entry)
}

func (p *parts) size(slot uint32) int {
	from, to := p.of(slot)
	return int(to - from)
}

func (p *parts) show(slot uint32) {
	for entry, to := p.of(slot); entry < to; entry++ {
		p.live.Add(entry)
		p.alive++
	}
}

func (p *parts) hide(slot uint32, remove func(entry uint32)) {
	for entry, to := p.of(slot); entry < to; entry++ {
		p.live.Remove(entry)
		p.alive--
		remove(entry)
	}
}

// allowed returns the entries of the records in a selection, and their number.
func (p *parts) allowed(s selection) (bitset.Set, int) {
	switch {
	case s.allBut && s.except == nil:
		return p.live, p.alive
	case !p.uneven:
		return s.slots, s.slots.Count()
	case s.allBut:
		entries := slices.Clone(p.live)
		for slot := range s.except.All() {
			for entry, to := p.of(slot); entry < to; entry++ {
				entries.Remove(entry)
			}
		}
		return entries, entries.Count()
	}
	entries := make(bitset.Set, len(p.live))
	storedEnds, addedEnds := p.ends.Whole()
	for slot := range s.slots.All() {
		var from uint32
		if slot > 0 {
			from = *either(storedEnds, addedEnds, slot-1)
		}
		for entry, to := from, *either(storedEnds, addedEnds, slot); entry < to; entry++ {
			entries.Add(entry)
		}
	}
	return entries, entries.Count()
}

func (p *parts) encode(w *wire.Writer) { wire.WriteSlice(w, p.ends.Values()) }

// decode reads the runs of the given number of records, which must share out exactly the given entries.
func (p *parts) decode(r *wire.Reader, records, entries int) {
	ends := wire.ReadSlice[uint32](r)
	p.ends, p.owners = mapped.ArrayOf(make([]uint32, 0, len(ends))), mapped.ArrayOf(make([]uint32, 0, entries))
	for _, end := range ends {
		if int(end) < p.owners.Len() || int(end) > entries {
			break
		}
		p.add(int(end) - p.owners.Len())
	}
	if p.ends.Len() != records || p.owners.Len() != entries {
		r.Fail("an index does not match the list of records")
	}
}
