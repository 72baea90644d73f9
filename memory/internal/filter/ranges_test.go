package filter

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRangesMissNoMatch(t *testing.T) {
	g, narrowed := generator{rand.New(rand.NewPCG(1, 0))}, 0
	for range 20_000 {
		raw, object := g.filter(2), []byte(g.object(2))
		f := mustParse(t, raw)
		var document map[string][]string
		if err := json.Unmarshal([]byte(Document(7, object)), &document); err != nil {
			t.Fatal(err)
		}
		holds := func(r Range) bool {
			values := slices.DeleteFunc(slices.Clone(document[r.Member]), func(v string) bool { return v[:1] != numberTag && v[:1] != stringTag })
			return len(values) > 1 || len(values) == 1 && r.From <= values[0] && values[0] <= r.To
		}
		for _, union := range f.Ranges(7) {
			if !f.Match(object) {
				continue
			}
			narrowed++
			if !slices.ContainsFunc(union, holds) {
				t.Fatalf("%s matches %s, which is outside %v", raw, object, union)
			}
		}
	}
	if narrowed < 50 {
		t.Errorf("only %d matches had a range", narrowed)
	}
}
