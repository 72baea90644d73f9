package search

import "github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"

// Outdated reports whether the view came from a snapshot whose words an earlier release analysed. Reanalyze it before any other use.
func (v *View) Outdated() bool { return v.outdated }

// Reanalyze builds the word indexes of a view on the heap anew, and keeps its vectors, whose graph takes far longer to build.
// records must give add, in order of Seq, the text and metadata of each record that is still stored.
func (v *View) Reanalyze(records func(add func(Entry)) error) error {
	v.words, v.wordParts, v.profiles = keyword.New(), parts{}, profiles{}
	skipTo := func(slot int) { // past records that have been removed since the snapshot
		for v.profiles.ends.Len() < slot {
			v.addWords(nil, nil)
		}
	}
	err := records(func(e Entry) {
		if slot, held := v.slotOf(e.Seq); held {
			skipTo(int(slot))
			v.addWords(e.Analyze())
		}
	})
	skipTo(v.attributes.Len())
	for slot := range v.live.All() {
		v.wordParts.show(slot)
	}
	v.outdated = err != nil
	return err
}
