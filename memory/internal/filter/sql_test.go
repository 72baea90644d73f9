package filter

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// A database holds some objects twice, in two collections that share one index.
type database struct {
	*sqldb.DB
	objects []string
}

const ownCollection, otherCollection = 1, 11

func store(t testing.TB, objects []string) database {
	t.Helper()
	pgtest.OnlyPostgres(t)
	db, err := sqldb.Connect(t.Context(), pgtest.URL(t), sqldb.Schema{Name: "filter", Connections: 2, Migrations: []string{
		`CREATE TABLE entries (n BIGINT NOT NULL, collection BIGINT NOT NULL, fields JSONB NOT NULL)`,
		`CREATE INDEX by_fields ON entries USING gin (fields jsonb_path_ops) WITH (fastupdate = off)`,
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	d := database{db, objects}
	for _, collection := range []int64{ownCollection, otherCollection} {
		documents := make([]string, len(objects))
		for n, object := range objects {
			documents[n] = Document(collection, []byte(object))
		}
		d.run(t, "", `INSERT INTO entries SELECT n - 1, ?::bigint, document::jsonb
			FROM unnest(?::text[]) WITH ORDINALITY AS given (document, n)`, collection, documents)
	}
	d.run(t, "", `ANALYZE entries`)
	return d
}

// run returns the one column of a statement's rows. It keeps the planner from the avoided kind of scan, if any.
func (d database) run(t testing.TB, avoided, statement string, args ...any) (lines []string) {
	t.Helper()
	err := d.Write(t.Context(), func(tx *sqldb.Tx) error {
		if avoided != "" {
			if err := tx.Queue(t.Context(), "SET LOCAL enable_"+avoided+" = off"); err != nil {
				return err
			}
		}
		return tx.Each(t.Context(), statement, args, sqldb.Into(&lines))
	})
	if err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
	return lines
}

func condition(f *Filter) (text string, args []any) {
	text = f.SQL("fields", ownCollection, func(value any) string {
		args = append(args, value)
		return "?"
	})
	return text, args
}

// agrees holds SQL to Match: row by row, through the index, and negated, where a NULL would show.
func (d database) agrees(t *testing.T, raw string) (matches int) {
	t.Helper()
	f := mustParse(t, raw)
	numbers := map[bool][]string{}
	for n, object := range d.objects {
		matched := f.Match([]byte(object))
		numbers[matched] = append(numbers[matched], strconv.Itoa(n))
	}
	text, args := condition(f)
	for _, c := range []struct{ avoided, prefix string }{{"seqscan", ""}, {"bitmapscan", "NOT "}} {
		statement := fmt.Sprintf(`SELECT n::text FROM entries e WHERE collection = %d AND %s ORDER BY e.n`, ownCollection, c.prefix+text)
		if got, want := d.run(t, c.avoided, statement, args...), numbers[c.prefix == ""]; !slices.Equal(got, want) {
			t.Fatalf("%s%.500s selects %v, want %v", c.prefix, raw, got, want)
		}
	}
	return len(numbers[true])
}

// awkwardObjects hold what JSONB would refuse or round, or SQL or a JSON path would misread.
var awkwardObjects = []string{
	`{"a":"\ud800","\udc00":1}`, `{"a":"\ufffd"}`, `{"a":"😀"}`, `{"a":"\uffff"}`, `{"a":"\u0000"}`,
	`{"a":1e999999}`, `{"a":-1e-999999}`, `{"a":` + strings.Repeat("7", maxNumberBytes) + `}`,
	`{"'?\"\\$1":"');--\"||@==\"\\"}`, `{"a":{"$x":[[{}]],"*":1}}`,
}

func TestSQLAgreesOnExamples(t *testing.T) {
	objects, filters := slices.Clone(awkwardObjects), slices.Clone(awkwardObjects[:len(awkwardObjects)-1])
	for _, c := range examples() {
		objects = slices.AppendSeq(objects, strings.FieldsSeq(c.matches+" "+c.misses))
		filters = append(filters, c.filter)
	}
	d := store(t, objects)
	for _, raw := range append(filters,
		`{"a":{"$gt":"\uffff"}}`, `{"a":{"$lt":"a"}}`, `{"a":{"$gte":""}}`, `{"a.*":1}`, `{"a.$x":[{}]}`,
		`{"$and":[{}]}`, `{"$not":{}}`, `{"$or":[{"$not":{}},{"a":1}]}`, `{"$or":[{},{"a":1}]}`, `{"a":{"$nin":[]}}`,
		`{"c":3,"$not":{"a":{"$ne":1,"$gt":1}}}`, `{"$or":[{"a":{"$in":[]}},{"b":1}]}`,
	) {
		d.agrees(t, raw)
	}
}

// series joins count items, in each of which # stands for its number.
func series(count int, item string) string {
	items := make([]string, count)
	for i := range items {
		items[i] = strings.ReplaceAll(item, "#", strconv.Itoa(i))
	}
	return strings.Join(items, ",")
}

func TestSQLAgreesWithMatch(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(7, 0))}
	objects := make([]string, 120)
	for n := range objects {
		objects[n] = g.object(4)
	}
	d, telling := store(t, objects), 0
	const rounds = 400
	for round := range rounds {
		raw := g.filter(3)
		if round%3 == 0 {
			long := fmt.Sprintf(`{%q:{"$in":[%s,%s]}}`, g.name(), series(g.IntN(3*maxProbed)+1, g.pick("#", "-#.5", `"k#"`)), g.value(0))
			raw = fmt.Sprintf(`{%q:[%s,%s]}`, g.pick("$and", "$or"), long, g.filter(2))
		}
		if matches := d.agrees(t, raw); matches > 0 && matches < len(objects) {
			telling++
		}
	}
	if telling < rounds/4 {
		t.Errorf("only %d filters matched some objects and missed others", telling)
	}
}

func numbered(count int) []string {
	objects := make([]string, count)
	for n := range objects {
		objects[n] = fmt.Sprintf(`{"n":%d,"half":%d}`, n, n%2)
	}
	return objects
}

// largest returns filters at the limits of Parse.
func largest() map[string]string {
	deep := `{"n":7}`
	for level := range (maxDepth - 1) / 2 {
		deep = fmt.Sprintf(`{%q:[%s,%s]}`, []string{"$or", "$and"}[level%2], deep,
			series(60, []string{`{"n":#}`, `{"n":{"$ne":1#}}`}[level%2]))
	}
	return map[string]string{
		"in":       `{"n":{"$in":[` + series(maxValues, "#e1") + `]}}`,
		"nin":      `{"n":{"$nin":[` + series(maxValues, "#e1") + `]}}`,
		"or":       `{"$or":[` + series(maxClauses, `{"n":{"$in":[#,#.1,#.2,#.3,#.4,#.5,#.6,#.7,#.8,#.9]}}`) + `]}`,
		"and":      `{"$and":[` + series(maxClauses, `{"n":{"$ne":#e1}}`) + `]}`,
		"pairs":    `{"$or":[` + series(maxClauses/2, `{"n":#,"half":1}`) + `]}`,
		"deep":     deep,
		"negated":  strings.Repeat(`{"$not":`, maxDepth-1) + `{"n":7}` + strings.Repeat("}", maxDepth-1),
		"longPath": `{"$or":[{"n":7},{"` + longName + `":{"$in":[` + series(maxValues-1, `"#`+strings.Repeat("v", 95)+`"`) + `]}}]}`,
	}
}

func TestSQLTakesTheLargestFilters(t *testing.T) {
	d := store(t, numbered(100))
	for name, raw := range largest() {
		if matches := d.agrees(t, raw); matches == 0 {
			t.Errorf("%s matches nothing", name)
		}
	}
}

func TestIndexReadsOnlyTheCollectionsMatches(t *testing.T) {
	d := store(t, numbered(3000))
	for raw, want := range map[string]int{
		`{"n":7}`:                                              1,
		`{"n":7,"half":1}`:                                     1,
		`{"n":{"$in":[1,2,3,4,5,6]}}`:                          6,
		`{"n":7,"half":{"$gt":0}}`:                             1,
		`{"$or":[{"n":7},{"n":8}]}`:                            2,
		`{"$not":{"n":{"$nin":[7,8]}}}`:                        2,
		`{"half":1,"n":{"$in":[` + series(2000, "#e2") + `]}}`: 30,
	} {
		text, args := condition(mustParse(t, raw))
		plan := d.run(t, "seqscan", `EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) SELECT n FROM entries WHERE `+text, args...)
		// PostgreSQL 18 gives the count a fraction.
		if scan := fmt.Sprintf(`Bitmap Index Scan on by_fields \(actual rows=%d\b`, want); !slices.ContainsFunc(plan, regexp.MustCompile(scan).MatchString) {
			t.Errorf("%.100s: no %q in %.200q", raw, scan, plan)
		}
	}
}

func TestIndexedAgreesWithThePlanner(t *testing.T) {
	d, g := store(t, numbered(100)), generator{rand.New(rand.NewPCG(8, 0))}
	filters := []string{`{}`, `{"n":7}`, largest()["in"], largest()["nin"]}
	for range 200 {
		filters = append(filters, g.filter(2))
	}
	for _, raw := range filters {
		f := mustParse(t, raw)
		text, args := condition(f)
		plan := strings.Join(d.run(t, "seqscan", `EXPLAIN SELECT n FROM entries WHERE `+text, args...), "\n")
		if f.Indexed() != strings.Contains(plan, "by_fields") {
			t.Errorf("%.200s: Indexed is %t, and the plan is %.200s", raw, f.Indexed(), plan)
		}
	}
}

func TestSQLTextHoldsNothingOfTheFilter(t *testing.T) {
	const rowByRow = `((fields @@ ?::jsonpath) IS TRUE)`
	for raw, want := range map[string]string{
		`{}`:                `TRUE`,
		`{"a'?":"b'?"}`:     `(fields @@ ?::jsonpath)`,
		`{"a":{"$ne":"?"}}`: rowByRow,
		`{"a":null}`:        rowByRow,
		largest()["in"]:     `(` + rowByRow + ` AND fields @@ ANY (?::jsonpath[]))`,
	} {
		if got, args := condition(mustParse(t, raw)); got != want || len(args) != strings.Count(want, "?") {
			t.Errorf("%.100s gives %s with %d parameters", raw, got, len(args))
		}
	}
}

func BenchmarkSQL(b *testing.B) {
	d, filters := store(b, numbered(10_000)), largest()
	filters["equal"], filters["range"] = `{"n":7}`, `{"n":{"$gte":100,"$lt":5000}}`
	for _, name := range slices.Sorted(maps.Keys(filters)) {
		f := mustParse(b, filters[name])
		for _, avoided := range []string{"seqscan", "bitmapscan"} {
			b.Run(name+"/no_"+avoided, func(b *testing.B) {
				for b.Loop() {
					text, args := condition(f)
					d.run(b, avoided, fmt.Sprintf(`SELECT count(*)::text FROM entries WHERE collection = %d AND %s`, ownCollection, text), args...)
				}
			})
		}
	}
}
