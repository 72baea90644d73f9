package pgindex

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/parallel"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// rowSet is rows of one table, as a query that yields them from arrays.
type rowSet struct {
	table, columns, query string
	args                  []any
}

func (r rowSet) insert() sqldb.Statement {
	return sqldb.Statement{SQL: `INSERT INTO ` + r.table + ` (` + r.columns + `) ` + r.query, Args: r.args, Composed: true}
}

// derived is all that some records put in an index. It is a stored format:
// whatever changes it, keyword.Version included, needs a migration.
// For the words, it is enough to set each collection's outdated_seq to its seq.
type derived struct {
	entries, passages, vectors rowSet
	rows.Totals
	// digests has one for each vector, which its copies share.
	digests  []int64
	counters map[string]int64
	// lastWithWords is the Seq of the last of the passages.
	lastWithWords int64
}

func (s encoding) derive(entries []search.Entry) *derived {
	d := &derived{counters: map[string]int64{}}
	documents, profiles := make([][]keyword.Document, len(entries)), make([][]byte, len(entries))
	fields, paths := make([]string, len(entries)), make([][]string, len(entries))
	parallel.Each(len(entries), func(i int) {
		var profile search.Profile
		documents[i], profile = entries[i].Analyze()
		profiles[i] = wire.Append([]byte{}, []lexicon.Word(profile))
		fields[i], paths[i] = filter.Document(s.Serial(), entries[i].Metadata), filter.PathsOf(entries[i].Metadata)
	})
	s.deriveEntries(d, entries, profiles, fields, paths)
	s.derivePassages(d, entries, documents)
	s.deriveVectors(d, entries)
	return d
}

// deriveEntries leaves NULL what a record was not given, as it is in the entries that the first release wrote.
func (s encoding) deriveEntries(d *derived, entries []search.Entry, profiles [][]byte, fields []string, pathsOfEach [][]string) {
	var (
		numbers      [9][]int64
		coverage     []float32
		newer, paths []string
	)
	for place, e := range entries {
		for i, n := range [...]int64{e.Seq, e.FirstSeq, e.CreatedAt, e.UpdatedAt, e.ExpiresAt, e.OccurredAt, e.Thread, e.Principal, e.Client} {
			numbers[i] = append(numbers[i], n)
		}
		held := append([]string{}, pathsOfEach[place]...)
		for _, path := range held {
			d.counters[pathCounter(path)]++
		}
		list, _ := json.Marshal(held) // strings always encode
		coverage, newer = append(coverage, e.Coverage), append(newer, strings.Trim(fmt.Sprint(e.Newer), "[]"))
		paths = append(paths, string(list))
	}
	const columns = "seq, first_seq, created_at, updated_at, expires_at, occurred_at, thread, principal, client, coverage, newer, fields, paths, profile"
	args := []any{s.ID}
	for _, column := range numbers {
		args = append(args, column)
	}
	d.entries = rowSet{"scrubjay.entries", "index_id, " + columns,
		`SELECT $1::bigint, seq, first_seq, created_at, updated_at, expires_at, nullif(occurred_at, created_at),
			nullif(thread, 0), nullif(principal, 0), nullif(client, 0), coverage,
			string_to_array(nullif(newer, ''), ' ')::bigint[], fields::jsonb, paths::jsonb, profile
		FROM unnest($2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::bigint[], $8::bigint[], $9::bigint[], $10::bigint[],
			$11::real[], $12::text[], $13::text[], $14::text[], $15::bytea[]) AS given (` + columns + `)`,
		append(args, coverage, newer, fields, paths, profiles)}
}

// repeatMark is the weight of a word that stands more than once in its passage.
const repeatMark = "B"

// derivePassages keeps a word's frequency as its one position, which is all that BM25 needs and takes two bytes.
func (s encoding) derivePassages(d *derived, entries []search.Entry, documents [][]keyword.Document) {
	var (
		seqs, parts, lengths []int64
		words                []string
	)
	for i, e := range entries {
		for part, document := range documents[i] {
			if document.Length() == 0 {
				continue
			}
			var text []byte
			for term, frequency := range document.Terms {
				lexeme := s.lexeme(term)
				d.counters[lexeme]++
				text = append(append(append(text, ' '), quote(lexeme)...), ':')
				text = strconv.AppendUint(text, uint64(frequency), 10)
				if frequency > 1 {
					text = append(text, repeatMark...)
				}
			}
			seqs, parts, lengths = append(seqs, e.Seq), append(parts, int64(part)), append(lengths, int64(document.Length()))
			words, d.lastWithWords = append(words, string(text)), e.Seq
			d.Add(rows.Totals{Texts: 1, Words: int64(document.Length())})
		}
	}
	d.passages = rowSet{"scrubjay.passages", "index_id, seq, part, length, words", `SELECT $1::bigint, seq, part, length, words::tsvector
		FROM unnest($2::bigint[], $3::int[], $4::int[], $5::text[]) AS given (seq, part, length, words)`,
		[]any{s.ID, seqs, parts, lengths, words}}
}

func (s encoding) deriveVectors(d *derived, entries []search.Entry) {
	var (
		seqs, parts []int64
		fits        []bool
		values      []float32
	)
	for _, e := range entries {
		for part, v := range e.Vectors {
			v = s.prepare(v)
			seqs, parts, fits, values = append(seqs, e.Seq), append(parts, int64(part)), append(fits, s.fitsGraph(v)), append(values, v...)
			d.digests = append(d.digests, s.digest(v))
			d.Add(rows.Totals{Vectors: 1, Parts: int64(min(part, 1))})
		}
	}
	d.vectors = rowSet{sharedVectors, "index_id, seq, part, fits_graph, digest, embedding",
		`SELECT $1::bigint, seq, part, fits_graph, digest, ($5::real[])[(n::int - 1) * $6::int + 1 : n::int * $6::int]::vector
		FROM unnest($2::bigint[], $3::int[], $4::boolean[], $7::bigint[]) WITH ORDINALITY AS given (seq, part, fits_graph, digest, n)`,
		[]any{s.ID, seqs, parts, fits, values, s.Dimension, d.digests}}
}
