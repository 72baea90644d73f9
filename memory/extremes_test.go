package memory

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
)

// repeated joins n copies of a format, each with its number.
func repeated(n int, format, between string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(parts, between)
}

func TestPostgresTakesWhatTheEmbeddedEngineTakes(t *testing.T) {
	pgtest.OnlyPostgres(t)
	labs := []*lab{labOn(t, Config{Dir: t.TempDir()}), newLab(t, Config{})}
	tiny := float32(math.SmallestNonzeroFloat32)
	for name, in := range map[string]Input{
		"one long word":         {Text: strings.Repeat("x", maxText)},
		"one identifier":        {Text: repeated(4000, "a%d", "_")},
		"no spaces":             {Text: repeated(4000, "猫%d", ",")},
		"one word, often":       {Text: strings.Repeat("b.", 20_000)},
		"many words":            {Text: repeated(4000, "w%d", " ")},
		"letters that grow":     {Text: strings.Repeat("ﷺ", 3000) + " " + strings.Repeat("㌀", 3000) + " e" + strings.Repeat("\u0301", 3000)},
		"odd letters":           {Text: "\ufffd \uffff \U0010ffff İ ẞ a\u200db \x01\x7f a\\'b 👩‍👩‍👧 \u2028 {x,\"y\"} NULL"},
		"longest id":            {ID: strings.Repeat("é", maxID/2), Text: "x"},
		"odd keys":              {Text: "x", Metadata: []byte(`{"":{"":1},"a.b":1,"a":{"b":2},"\ud83d\ude00":1,"\uffff\u2028":1,"\"\\{,}'":1,"NULL":1,"\u0001":1e308}`)},
		"half a pair":           {Text: "x", Metadata: []byte(`{"\ud800":1,"a\udc00":{"\ud800b":"\udfff"}}`)},
		"most keys":             {Text: "x", Metadata: []byte("{" + repeated(6500, `"%d":1`, ",") + "}")},
		"keys under a long one": {Text: "x", Metadata: []byte(`{"` + strings.Repeat("k", 30_000) + `":{` + repeated(3000, `"%d":1`, ",") + "}}")},
		"denormal vector":       {Text: "x", Vector: []float32{tiny, -tiny, 0}},
		"huge vector":           {Text: "x", Vector: []float32{9e17, tiny, 1}},
	} {
		metrics := []string{"cosine"}
		if in.Vector != nil {
			metrics = append(metrics, "dot", "euclidean")
		}
		for _, metric := range metrics {
			t.Run(name+" "+metric, func(t *testing.T) {
				var (
					ref    = Ref{Tenant: strings.Repeat("é", maxName/2), Collection: t.Name()}
					keys   [2][]string
					scores [2]float64
				)
				for i, l := range labs {
					l.engines.GraphFrom = 1
					must(l.Create(t.Context(), ref, Spec{Metric: metric, Dimension: len(in.Vector)}))
					in.ID, in.TTL = cmp.Or(in.ID, "a"), maxTTL
					for range 2 { // the second expires later, and so takes the first off the index_id
						succeed(t, errorOf(l.Upsert(t.Context(), ref, Batch{Records: []Input{in}})))
						l.link()
						l.pass(time.Second)
					}
					answer, err := l.Query(t.Context(), ref, Query{Text: in.Text, Vector: in.Vector, TopK: 1})
					succeed(t, err)
					for _, hit := range answer.Hits {
						scores[i] = hit.Score
					}
					keys[i] = must(l.Describe(t.Context(), ref)).MetadataKeys
				}
				if !slices.Equal(keys[0], keys[1]) || !(math.Abs(scores[0]-scores[1]) < 1e-3) {
					t.Errorf("it scores %v and has the keys %.200q, want %v and %.200q", scores[1], fmt.Sprint(keys[1]), scores[0], fmt.Sprint(keys[0]))
				}
			})
		}
	}
}
