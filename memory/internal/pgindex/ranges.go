package pgindex

import (
	"context"
	"fmt"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
)

// The table ranges keeps metadata in order, for filters such as $gte. It has a row for each path at which
// a record has a number or a string, which a date is. It only finds candidates: the filter itself decides.

const (
	// rangeValueLength is how much of an encoded value is kept. It holds a timestamp.
	rangeValueLength = 40
	// severalValues stands for the values of a path that has more than one. Every range of that path finds it.
	severalValues = `'*'`
)

// rangesOf returns a query for the rows of the table ranges that belong to some entries e. It is a stored format.
func rangesOf(entries string) string {
	return fmt.Sprintf(`SELECT e.index_id, e.seq, field.key COLLATE "C" AS path, ordered.value COLLATE "C" AS value
		FROM scrubjay.entries e, jsonb_each(e.fields) AS field, LATERAL (
			SELECT CASE count(*) WHEN 1 THEN left(min(item COLLATE "C"), %d) ELSE %s END AS value
			FROM jsonb_array_elements_text(field.value) AS item WHERE left(item, 1) IN ('n', 's') HAVING count(*) > 0) AS ordered
		WHERE %s`, rangeValueLength, severalValues, entries)
}

const listedEntries = `e.index_id = $1 AND e.seq = ANY ($2)`

// addRanges goes after the entries are inserted.
func (w *Writer) addRanges(seqs []int64) sqldb.Statement {
	return sqldb.Statement{SQL: `INSERT INTO scrubjay.ranges ` + rangesOf(listedEntries), Args: []any{w.ID, seqs}, Composed: true}
}

// removeRanges goes before the entries are deleted.
func (w *Writer) removeRanges(seqs []int64) sqldb.Statement {
	return sqldb.Statement{
		SQL: `DELETE FROM scrubjay.ranges WHERE ctid = ANY (ARRAY(SELECT held.ctid FROM (` + rangesOf(listedEntries) + `) AS gone, LATERAL (
			SELECT ctid FROM scrubjay.ranges WHERE (index_id, path, value, seq) = (gone.index_id, gone.path, gone.value, gone.seq) OFFSET 0) AS held))`,
		Args: []any{w.ID, seqs}, Composed: true,
	}
}

// BackfillRanges gives the next batch of an earlier release's entries their rows in the table ranges.
func (w *Writer) BackfillRanges(ctx context.Context) error {
	seqs, err := sqldb.Column[int64](ctx, w.tx, `SELECT seq FROM entries WHERE index_id = ? AND seq <= ? ORDER BY seq DESC LIMIT (SELECT 2000)`, w.ID, w.UnrangedSeq)
	if err != nil {
		return err
	}
	if len(seqs) == 0 {
		w.UnrangedSeq = 0
		return nil
	}
	w.UnrangedSeq = seqs[len(seqs)-1] - 1
	return w.tx.Run(ctx, byIndex, w.removeRanges(seqs), w.addRanges(seqs)) // those that were analysed again have theirs already
}

// inRanges returns a query for the Seq of each record that may lie in one of the ranges.
func (x *Index) inRanges(s *statement, union []filter.Range) string {
	cut := func(value string) string { return s.bind(value[:min(len(value), rangeValueLength)]) }
	var scans []string
	for _, r := range union {
		scan := `SELECT seq FROM scrubjay.ranges WHERE index_id = ` + s.bind(x.ID) + ` AND path = ` + s.bind(r.Member) + ` AND value `
		scans = append(scans, scan+`BETWEEN `+cut(r.From)+` AND `+cut(r.To), scan+`= `+severalValues)
	}
	if len(union) == 1 { // no record comes twice
		return strings.Join(scans, " UNION ALL ")
	}
	return strings.Join(scans, " UNION ")
}
