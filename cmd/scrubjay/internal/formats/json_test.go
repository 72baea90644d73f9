package formats

import (
	"os"
	"strings"
	"testing"
)

const point = `{"id":"7","text":"tea","metadata":{"k":1.10},"vector":[0.5,1]}`

var documents = []example{
	{name: "lines", content: "\n" + point + "\n\n" + point, want: []string{point, point}},
	{name: "an array", content: "[\n" + point + ",\n" + point + ",\n]", want: []string{point, point}},
	{name: "jq's output", content: "{\n  \"text\": \"a\"\n}\n{\n  \"text\": \"b\"\n}\n", want: []string{`{"text":"a"}`, `{"text":"b"}`}},
	{name: "Pinecone", content: `{"vectors":[{"id":"7","values":[0.5,1],"metadata":{"text":"tea","k":1.10}}]}`, want: []string{point}},
	{name: "Pinecone's fetch", content: `{"vectors":{"7":{"id":"7","values":[0.5,1],"metadata":{"text":"tea","k":1.10}}}}`, want: []string{point}},
	{
		name: "Qdrant", content: `{"result":{"points":[{"id":7,"vector":{"dense":[0.5,1]},"payload":{"page_content":"tea","metadata":{"k":1.10}}}],"next_page_offset":null},"status":"ok"}`,
		want: []string{point, `# read the records inside an object, and passed over its other keys: "status"`},
	},
	{name: "a list over two lines", content: "{\"results\": [{\"text\":\"a\"},\n{\"text\":\"b\"}]}", want: []string{`{"text":"a"}`, `{"text":"b"}`}},
	{name: "a status message", content: `{"message":"ok","results":[{"text":"a"}]}`, want: []string{`{"text":"a"}`, "# read the records inside"}},
	{name: "a chat message", content: `{"message":"hi","entities":[{"text":"a"}]}`, want: []string{`{"text":"hi"`}},
	{name: "wrapped strings", content: `{"facts":["a","b"],"tags":["c"]}`, want: []string{`{"text":"a"}`, `{"text":"b"}`, "# read the records inside"}},
	{name: "a marker", content: "{\"type\":\"_aim\",\"source\":\"x\"}\n{\"text\":\"a\"}", want: []string{`{"text":"a"}`, "# skipped the"}},
	{name: "mem0's graph", content: `{"relations":[{"source":"ada","relationship":"lives_in","target":"york"}]}`, want: []string{`{"text":"ada lives in york"`}},
	{name: "named vectors", content: `{"text":"a","vector":{"x":[1],"y":[2]}}`, want: []string{`!1 "vector" holds several`}},
	{name: "one of them", content: `{"payload":{"b":"a"},"vector":{"x":[1],"y":[2]}}`, options: Options{Fields: Fields{Text: []string{"payload.b"}, Vector: "vector.y"}}, want: []string{`{"text":"a","metadata":{"vector":{"x":[1]}},"vector":[2]}`}},
	{name: "Chroma", content: `{"ids":["7","8"],"embeddings":[[0.5,1],null],"documents":["tea","b"],"metadatas":[{"k":1.10},null],"uris":null}`, want: []string{point, `{"id":"8","text":"b"}`}},
	{name: "Chroma's array printed", content: `{"ids":["8"],"documents":["b"],"embeddings":"[[1. 0.]]"}`, want: []string{`{"id":"8","text":"b"}`, `# "embeddings" is one string`}},
	{name: "Qdrant's tuple", content: `[[{"id":1,"payload":{"text":"a"}}]]`, want: []string{`!1 it is a list of records`}},
	{name: "ragged Chroma", content: `{"ids":["7","8"],"documents":["tea"]}`, want: []string{`!1 "documents" has 1`}},
	{
		name: "mem0", content: `{"results":[{"id":"m","memory":"tea","user_id":"ada","metadata":null,"created_at":"2024-07-20T01:23:45.5-07:00","updated_at":null}]}`,
		want: []string{`{"id":"m","text":"tea","metadata":{"user_id":"ada"},"created_at":"2024-07-20T08:23:45.5Z","updated_at":"2024-07-20T08:23:45.5Z","occurred_at":"2024-07-20T08:23:45.5Z"}`},
	},
	{
		name: "memory_list", content: `{"records":[{"id":"a","text":"t","metadata":{},"version":4,"created_at":"2024-01-01T00:00:00Z","updated_at":"2025-01-01T00:00:00Z","expires_at":"2099-01-01T00:00:00Z"}]}`,
		want: []string{`{"id":"a","text":"t","version":4,"created_at":"2024-01-01T00:00:00Z","updated_at":"2025-01-01T00:00:00Z","expires_at":"2099-01-01T00:00:00Z"}`},
	},
	{name: "others' keys", content: `{"_id":{"$oid":"f0"},"items":[{"text":"x"}],"Content":"a","version":2,"collection":"c"}`, want: []string{`{"id":"f0","text":"a","metadata":{"items":[{"text":"x"}],"version":2,"collection":"c"}}`}},
	{name: "base64", content: `{"vector_base64":"AAAAPwAAgD8="}`, want: []string{`{"text":"","vector":[0.5,1]}`, "# some records have a vector and no text"}},
	{name: "dropped", content: `{"text":"a","embedding":"junk"}`, options: Options{DropVectors: true}, want: []string{`{"text":"a"}`}},
	{name: "no id", content: `{"id":1,"text":"a"}`, options: Options{Fields: Fields{ID: None}}, want: []string{`{"text":"a","metadata":{"id":1}}`}},
	{
		name: "bad lines", content: "{\"text\":\"cut\n{\"text\":\"a\"}\n{'text':1}\n{\"text\":NaN}\n7\n{\"x\":1}\n{\"text\":1,\"text\":2}\n{\"text\":\"\\ud83d\"}\n{\"text\":\"b\"}",
		want: []string{"!1 the JSON object is not closed", `{"text":"a"}`, "!3 it stops being JSON at its character 2; JSON takes double", "!4 it has NaN", "!5 a record must",
			`!6 it has no text; name the key that holds it with --text-field (its keys are "x")`, "!7 the key", `!8 "text" has half`, `{"text":"b"}`},
	},
	{
		name: "bad items", content: "[\n {\"text\":\n  oops},\n {\"text\":\"a]\"},\n null, {\"text\":\"b\"}",
		want: []string{"!2 it stops being JSON on line 3", `{"text":"a]"}`, "!5 a record must", `{"text":"b"}`, "!5 the list has no closing"},
	},
	{name: "a bad wrapped item", content: "{\"notes\": [\n {\"text\":\"a\"},\n {}\n]}", want: []string{`{"text":"a"}`, "!3 it has no text"}},
	{
		name: "a graph", content: `{"type":"entity","name":"Ada","entityType":"person","observations":["Takes tea","Writes programs"]}
{"type":"entity","name":"Acme","entityType":"company","observations":[]}
{"type":"entity","name":"Bob","entityType":"person","observations":[1]}
{"type":"relation","from":"Ada","to":"Acme"}
{"type":"relation","from":"Ada","to":"Acme","relationType":"works_at"}`,
		want: []string{
			`{"text":"Ada (person): Takes tea","metadata":{"source":"S","kind":"observation","entity":"Ada","entity_type":"person"}}`, `{"text":"Ada (person): Writes programs"`,
			`{"text":"Acme (company)","metadata":{"source":"S","kind":"entity"`, "!3 an entity needs", "!4 a relation needs",
			`{"text":"Ada works at Acme","metadata":{"source":"S","kind":"relation","entity":["Ada","Acme"],"from":"Ada","to":"Acme","relation_type":"works_at"}}`},
	},
	{name: "read_graph", content: `{"entities":[{"name":"A","entityType":"t","observations":["x"]}],"relations":[{"from":"A","to":"B","relationType":"knows"}]}`, want: []string{`{"text":"A (t): x"`, `{"text":"A knows B"`}},
	{name: "an edited export", content: `{"text":"a","topic":"x","scrubjay":1}` + "\n" + `{"text":5,"scrubjay":1}`, want: []string{"!1 it has a key", `!2 "`}},
	{name: "history beside a record", content: `{"text":"a","history":{},"scrubjay":2}`, want: []string{"!1 it has both"}},
	{name: "history that is not nested", content: `{"text":"a","deleted_at":"2026-01-01T00:00:00Z","scrubjay":2}`, want: []string{`!1 it has "replaced_at" or`}},
	{name: "history with no end", content: `{"history":{"id":"a","text":"a","version":1},"scrubjay":2}`, want: []string{`!1 its "history" needs`}},
	{name: "an export with rewritten numbers", content: `{"text":"a","collection":"c","scrubjay":2.0}` + "\n" + `{"text":"a","collection":"c","scrubjay":"2"}`, want: []string{"!1 it is from an export", "!2 it is from an export"}},
	{name: "a newer export", content: `{"text":"a","scrubjay":3}`, want: []string{"!! line 1 is in version 3"}},
}

func TestJSON(t *testing.T) { checkExamples(t, "f.json", documents) }

func TestVersion1OfTheExportIsRead(t *testing.T) {
	fixture, err := os.ReadFile("testdata/export1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var again strings.Builder
	for _, row := range read("export1.jsonl", string(fixture), Options{}).rows {
		again.Write(append(encode(Line{Record: row.Record, Collection: row.Collection, Settings: row.Settings, Format: 1}), '\n'))
	}
	if again.String() != strings.ReplaceAll(string(fixture), "\r", "") {
		t.Errorf("got\n%s", again.String())
	}
}

func FuzzJSON(f *testing.F) { fuzzReader(f, JSON, documents) }
