package pgindex

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Writer changes a shelf in a transaction that holds its collection, or that
// made the shelf. It changes the Shelf too: Flush, and then save the collection.
type Writer struct {
	shelf
	tx *sqldb.Tx
	// tallies holds changes that are yet to be stored, so that a common word's row is written once.
	tallies map[string]int64
}

// NewWriter returns a Writer of s.
func NewWriter(tx *sqldb.Tx, s *rows.Shelf, shape search.Shape) *Writer {
	return &Writer{shelf: shelf{s, shape}, tx: tx, tallies: map[string]int64{}}
}

// maxTallies bounds the memory of a Writer that fills a whole shelf.
const maxTallies = 500_000

// Add shelves records.
func (w *Writer) Add(ctx context.Context, entries []search.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	d := w.derive(entries)
	statements := []sqldb.Statement{d.entries.insert()}
	if d.Texts > 0 {
		statements = append(statements, d.passages.insert())
	}
	if d.Vectors > 0 {
		statements = append(statements, byIndex, w.markCopies(d).insert())
	}
	w.Totals.Add(d.Totals)
	for name, n := range d.tallies {
		w.tallies[name] += n
	}
	if err := w.tx.Run(ctx, statements...); err != nil || len(w.tallies) < maxTallies {
		return err
	}
	return w.Flush(ctx)
}

// Remove takes out the records that the changes wrote, as far as they are on the shelf.
func (w *Writer) Remove(ctx context.Context, seqs []int64) error {
	if len(seqs) == 0 {
		return nil
	}
	from := func(table, returning string, row func(sqldb.Scan) error) sqldb.Statement {
		return sqldb.Statement{
			SQL: `DELETE FROM ` + table + ` WHERE shelf = $1 AND seq = ANY ($2) RETURNING ` + returning, Args: []any{w.ID, seqs}, Row: row, Composed: true,
		}
	}
	var (
		names    []string
		unlinked []int64
	)
	err := w.tx.Run(ctx,
		from("scrubjay.entries", "ARRAY(SELECT jsonb_array_elements_text(paths))", func(scan sqldb.Scan) error {
			err := scan(&names)
			for _, path := range names {
				w.tallies[pathTally(path)]--
			}
			return err
		}),
		from("scrubjay.passages", "tsvector_to_array(words), length", func(scan sqldb.Scan) error {
			var length int64
			err := scan(&names, &length)
			for _, lexeme := range names {
				w.tallies[lexeme]--
			}
			w.Texts, w.Words = w.Texts-1, w.Words-length
			return err
		}),
		from(w.vectorTable(), "digest, part, copy", func(scan sqldb.Scan) error {
			var (
				digest, part int64
				isCopy       bool
			)
			err := scan(&digest, &part, &isCopy)
			if w.Vectors, w.Parts = w.Vectors-1, w.Parts-min(part, 1); !isCopy {
				unlinked = append(unlinked, digest)
			}
			return err
		}))
	if err != nil {
		return err
	}
	return w.promoteCopies(ctx, unlinked)
}

// Flush stores the tallies.
func (w *Writer) Flush(ctx context.Context) error {
	var (
		names, fallen []string
		changes       []int64
	)
	for name, change := range w.tallies {
		if change != 0 {
			names, changes = append(names, name), append(changes, change)
		}
		if change < 0 {
			fallen = append(fallen, name)
		}
	}
	if clear(w.tallies); len(names) == 0 {
		return nil
	}
	err := w.tx.Queue(ctx, `INSERT INTO tallies SELECT ?, * FROM unnest(?::bigint[], ?::text[])
		ON CONFLICT (shelf, name) DO UPDATE SET holders = tallies.holders + excluded.holders`, w.ID, changes, names)
	if err != nil || len(fallen) == 0 {
		return err
	}
	return w.tx.Queue(ctx, `DELETE FROM tallies WHERE shelf = ? AND name = ANY (?) AND holders <= 0`, w.ID, fallen)
}
