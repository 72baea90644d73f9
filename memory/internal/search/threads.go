package search

import (
	"cmp"
	"maps"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
)

// threads has the slots of each thread, in its order.
type threads struct {
	// ids, ends and slots are the threads of a mapped snapshot, sorted by id.
	ids         mapped.Array[int64]
	ends, slots mapped.Array[uint32]
	// changed has every other thread, and a copy of each of those that has grown.
	changed map[int64][]uint32
}

// of returns the slots of a thread. Appending to those of the snapshot copies them.
func (t *threads) of(id int64) []uint32 {
	if thread, ok := t.changed[id]; ok || id == 0 {
		return thread
	}
	if i, ok := mapped.Find(&t.ids, id); ok {
		return t.slots.Slice(mapped.Span(&t.ends, i))
	}
	return nil
}

func (t *threads) writeMapped(w *mapped.Writer) {
	ids := slices.Sorted(maps.Keys(t.changed))
	ends, end := make([]uint32, len(ids)), 0
	for i, id := range ids {
		end += len(t.changed[id])
		ends[i] = uint32(end)
	}
	mapped.WriteSlice(w, ids)
	mapped.WriteSlice(w, ends)
	mapped.WriteRows(w, len(ids), func(i int) []uint32 { return t.changed[ids[i]] })
}

func mapThreads(r *mapped.Reader) threads {
	return threads{ids: mapped.ReadArray[int64](r), ends: mapped.ReadArray[uint32](r), slots: mapped.ReadArray[uint32](r)}
}

// addToThreads puts the slots from first on in their threads' order. Removed records stay there until Compact.
func (v *View) addToThreads(first int) {
	unsorted := map[int64]bool{}
	for slot := uint32(first); int(slot) < v.published; slot++ {
		id := v.attributes.At(slot).Thread
		if id == 0 {
			continue
		}
		if v.threads.changed == nil {
			v.threads.changed = map[int64][]uint32{}
		}
		thread := v.threads.of(id)
		if len(thread) > 0 && v.compareInThread(thread[len(thread)-1], slot) > 0 {
			unsorted[id] = true
		}
		v.threads.changed[id] = append(thread, slot)
	}
	for id := range unsorted {
		slices.SortFunc(v.threads.changed[id], v.compareInThread)
	}
}

func (v *View) compareInThread(a, b uint32) int {
	x, y := v.attributes.At(a), v.attributes.At(b)
	return cmp.Or(cmp.Compare(x.OccurredAt, y.OccurredAt), cmp.Compare(x.FirstSeq, y.FirstSeq), cmp.Compare(a, b))
}
