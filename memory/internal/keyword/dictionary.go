package keyword

import (
	"hash/maphash"
	"math/bits"
)

var seed = maphash.MakeSeed()

// A dictionary numbers terms from 0. Unlike a map of strings it holds no
// pointer for each term, so a large vocabulary costs the collector nothing.
type dictionary struct {
	names []byte
	ends  []int    // of each term in names
	slots []uint32 // open addressing: a term's number plus one, or 0; at most half full
}

func (d *dictionary) name(id int) []byte {
	if id == 0 {
		return d.names[:d.ends[0]]
	}
	return d.names[d.ends[id-1]:d.ends[id]]
}

// slot returns the slot that holds a term, or the empty one where it belongs.
func (d *dictionary) slot(term string) *uint32 {
	for i := maphash.String(seed, term); ; i++ {
		slot := &d.slots[i&uint64(len(d.slots)-1)]
		if *slot == 0 || string(d.name(int(*slot-1))) == term {
			return slot
		}
	}
}

func (d *dictionary) find(term string) (id int, ok bool) {
	if len(d.slots) == 0 {
		return 0, false
	}
	slot := *d.slot(term)
	return int(slot) - 1, slot != 0
}

// intern returns a term's number, giving it the next one if it is new.
func (d *dictionary) intern(term string) int {
	if 2*len(d.ends) >= len(d.slots) {
		d.rehash()
	}
	slot := d.slot(term)
	if *slot == 0 {
		d.names = append(d.names, term...)
		d.ends = append(d.ends, len(d.names))
		*slot = uint32(len(d.ends))
	}
	return int(*slot - 1)
}

// reserve gives an empty dictionary room for so many terms.
func (d *dictionary) reserve(terms int) {
	d.ends, d.slots = make([]int, 0, terms), make([]uint32, 1<<bits.Len(uint(2*terms)))
}

// rehash builds slots with room for at least one more term.
func (d *dictionary) rehash() {
	d.slots = make([]uint32, 1<<bits.Len(uint(max(2*len(d.ends), 4))))
	mask := uint64(len(d.slots) - 1)
	for id := range d.ends {
		i := maphash.Bytes(seed, d.name(id))
		for d.slots[i&mask] != 0 {
			i++
		}
		d.slots[i&mask] = uint32(id + 1)
	}
}
