package pgindex

import (
	"context"
	"maps"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Writer changes an index in a transaction that has locked its collection, or that
// made the index. It changes the PGIndex too: Flush, and then save the collection.
type Writer struct {
	encoding
	tx *sqldb.Tx
	// counters holds changes to the table tallies that are yet to be stored, so that a common word's row is written once.
	counters map[string]int64
	// postponed says that new vectors are left out of the graph.
	postponed bool
}

// NewWriter returns a Writer of s.
func NewWriter(tx *sqldb.Tx, s *rows.PGIndex, shape search.Shape) *Writer {
	return &Writer{encoding: encoding{s, shape}, tx: tx, counters: map[string]int64{}}
}

// maxCounters bounds the memory of a Writer that fills a whole index.
const maxCounters = 500_000

// Add indexes records.
func (w *Writer) Add(ctx context.Context, entries []search.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	d := w.derive(entries)
	statements := []sqldb.Statement{byIndex, d.entries.insert(), w.addRanges(seqsOfEntries(entries))}
	if d.Texts > 0 {
		statements = append(statements, insertPassages(d)...)
	}
	switch {
	case d.Vectors == 0:
	case w.HasGraph() && !w.postponed:
		statements = append(statements, w.markCopies(d).insert())
		w.Linked += d.Vectors
	default:
		statements = append(statements, d.vectors.insert())
	}
	w.Totals.Add(d.Totals)
	for name, n := range d.counters {
		w.counters[name] += n
	}
	if err := w.tx.Run(ctx, statements...); err != nil || len(w.counters) < maxCounters {
		return err
	}
	return w.Flush(ctx)
}

// insertPassages lets the passages' words gather in the pending list of the GIN index, from which they are merged
// three times as fast as one by one. Every search reads that list, so at the last record its limit falls to the least,
// and PostgreSQL merges it if it is longer.
func insertPassages(d *derived) []sqldb.Statement {
	set := d.passages
	s := statement{args: set.args}
	set.query += ` WHERE seq < ` + s.bind(d.lastWithWords) + ` OR set_config('gin_pending_list_limit', '64kB', true) IS NOT NULL`
	set.args = s.args
	return []sqldb.Statement{{SQL: `SET LOCAL gin_pending_list_limit = '2MB'`}, set.insert()}
}

func seqsOfEntries(entries []search.Entry) []int64 {
	seqs := make([]int64, len(entries))
	for i, e := range entries {
		seqs[i] = e.Seq
	}
	return seqs
}

// Reanalyze replaces the words of records, given without vectors, and leaves their vectors as they are. It also flushes.
func (w *Writer) Reanalyze(ctx context.Context, entries []search.Entry) error {
	seqs := seqsOfEntries(entries)
	keepCoverage := sqldb.Statement{
		SQL: `SELECT seq, coverage FROM scrubjay.entries WHERE index_id = $1 AND seq = ANY ($2)`, Args: []any{w.ID, seqs}, Composed: true,
		Row: func(scan sqldb.Scan) error {
			var e search.Entry
			if err := scan(&e.Seq, &e.Coverage); err != nil {
				return err
			}
			entries[slices.Index(seqs, e.Seq)].Coverage = e.Coverage
			return nil
		},
	}
	if err := w.tx.Run(ctx, append([]sqldb.Statement{keepCoverage}, w.removeWords(seqs)...)...); err != nil {
		return err
	}
	if err := w.Add(ctx, entries); err != nil {
		return err
	}
	return w.Flush(ctx)
}

// Remove takes out the records that the changes wrote, as far as they are in the index.
func (w *Writer) Remove(ctx context.Context, seqs []int64) error {
	if len(seqs) == 0 {
		return nil
	}
	var vacated []int64
	removeVectors := func(table string, linked bool) sqldb.Statement {
		return w.deleteFrom(table, seqs, "digest, part, copy", func(scan sqldb.Scan) error {
			var (
				digest, part int64
				isCopy       bool
			)
			err := scan(&digest, &part, &isCopy)
			w.Vectors--
			w.Parts -= min(part, 1)
			if linked {
				w.Linked--
			}
			if linked && !isCopy {
				vacated = append(vacated, digest)
			}
			return err
		})
	}
	statements := append(w.removeWords(seqs), removeVectors(sharedVectors, false))
	if w.HasGraph() {
		statements = append(statements, removeVectors(w.graphTable(), true))
	}
	if err := w.tx.Run(ctx, statements...); err != nil {
		return err
	}
	return w.promoteCopies(ctx, vacated)
}

// removeWords returns the statements that take out records' entries, ranges and passages, and count them out.
func (w *Writer) removeWords(seqs []int64) []sqldb.Statement {
	var names []string
	return []sqldb.Statement{
		byIndex, w.removeRanges(seqs),
		w.deleteFrom("scrubjay.entries", seqs, "ARRAY(SELECT jsonb_array_elements_text(paths))", func(scan sqldb.Scan) error {
			err := scan(&names)
			for _, path := range names {
				w.counters[pathCounter(path)]--
			}
			return err
		}),
		w.deleteFrom("scrubjay.passages", seqs, "tsvector_to_array(words), length", func(scan sqldb.Scan) error {
			var length int64
			err := scan(&names, &length)
			for _, lexeme := range names {
				w.counters[lexeme]--
			}
			w.Texts, w.Words = w.Texts-1, w.Words-length
			return err
		}),
	}
}

func (w *Writer) deleteFrom(table string, seqs []int64, returning string, row func(sqldb.Scan) error) sqldb.Statement {
	return sqldb.Statement{
		SQL: `DELETE FROM ` + table + ` WHERE index_id = $1 AND seq = ANY ($2) RETURNING ` + returning, Args: []any{w.ID, seqs}, Row: row, Composed: true,
	}
}

// Flush stores the counters.
func (w *Writer) Flush(ctx context.Context) error {
	var (
		names, fallen []string
		changes       []int64
	)
	for _, name := range slices.Sorted(maps.Keys(w.counters)) { // in the order of the table's index
		change := w.counters[name]
		if change != 0 {
			names, changes = append(names, name), append(changes, change)
		}
		if change < 0 {
			fallen = append(fallen, name)
		}
	}
	clear(w.counters)
	if len(names) == 0 {
		return nil
	}
	err := w.tx.Queue(ctx, `INSERT INTO tallies SELECT ?, * FROM unnest(?::bigint[], ?::text[])
		ON CONFLICT (index_id, name) DO UPDATE SET holders = tallies.holders + excluded.holders`, w.ID, changes, names)
	if err != nil || len(fallen) == 0 {
		return err
	}
	return w.tx.Queue(ctx, `DELETE FROM tallies WHERE index_id = ? AND name = ANY (?) AND holders <= 0`, w.ID, fallen)
}
