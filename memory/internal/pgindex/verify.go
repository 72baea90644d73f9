package pgindex

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

const rebuildAdvice = "; collection_reindex rebuilds them"

// Verifier compares an index with its collection's records, in one transaction.
type Verifier struct {
	*Index
	// entries and wanted are what the verified records put in an index.
	entries int64
	wanted  rows.Totals
}

// Verifier returns a Verifier of the index.
func (x *Index) Verifier() *Verifier {
	x.timeout = "0"
	return &Verifier{Index: x}
}

// Verify returns a problem for each record that is not in the index as Add would have put it.
func (v *Verifier) Verify(ctx context.Context, entries []search.Entry) (problems []error, err error) {
	d := v.derive(entries)
	v.entries += int64(len(entries))
	v.wanted.Add(d.Totals)
	var statements []sqldb.Statement
	sets := []rowSet{d.entries, d.passages, d.vectors}
	if v.OutdatedSeq > 0 { // its words are still those of an earlier release
		sets = sets[2:]
	}
	for _, set := range sets {
		held := set.table
		if held == sharedVectors {
			held = v.allVectors()
		}
		statements = append(statements, sqldb.Statement{
			SQL: `SELECT DISTINCT seq FROM (` + set.query + `) AS wanted (` + set.columns + `) WHERE NOT EXISTS (
				SELECT FROM ` + held + ` held WHERE held.index_id = wanted.index_id AND held.seq = wanted.seq AND ROW(` + set.columns + `)::record *= ROW(wanted.*)::record OFFSET 0)`,
			Args: set.args, Composed: true,
			Row: func(scan sqldb.Scan) error {
				var seq int64
				err := scan(&seq)
				problems = append(problems, fmt.Errorf("the record written by change %d differs in the table %s of the indexes"+rebuildAdvice, seq, strings.TrimPrefix(set.table, "scrubjay.")))
				return err
			},
		})
	}
	err = v.run(ctx, statements...)
	return problems, err
}

// Finish returns a problem if the index holds more than the records that were verified, or miscounts what it holds.
func (v *Verifier) Finish(ctx context.Context) error {
	var entries, texts, vectors, wrongTallies, strayRanges, linked, strayCopies int64
	err := v.run(ctx, sqldb.Statement{
		SQL: `SELECT (SELECT count(*) FROM scrubjay.entries WHERE index_id = $1), (SELECT count(*) FROM scrubjay.passages WHERE index_id = $1),
			(SELECT count(*) FROM ` + v.allVectors() + ` v WHERE index_id = $1), (SELECT count(*) FROM (SELECT FROM (
				SELECT name, holders FROM scrubjay.tallies WHERE index_id = $1
				UNION ALL SELECT unnest(tsvector_to_array(words)), -1 FROM scrubjay.passages WHERE index_id = $1
				UNION ALL SELECT '.' || jsonb_array_elements_text(paths), -1 FROM scrubjay.entries WHERE index_id = $1
			) AS counted GROUP BY name HAVING sum(holders) <> 0) AS wrong)`,
		Args: []any{v.ID}, Composed: true,
		Row: func(scan sqldb.Scan) error { return scan(&entries, &texts, &vectors, &wrongTallies) },
	}, v.countStrayRanges(&strayRanges), v.countLinked(&linked, &strayCopies))
	if v.OutdatedSeq > 0 {
		v.wanted.Texts, v.wanted.Words = v.Texts, v.Words
	}
	switch {
	case err != nil:
		return err
	case entries != v.entries || texts != v.wanted.Texts || vectors != v.wanted.Vectors:
		return fmt.Errorf("its indexes hold %d records, %d passages and %d vectors where the rows have %d, %d and %d"+rebuildAdvice,
			entries, texts, vectors, v.entries, v.wanted.Texts, v.wanted.Vectors)
	case wrongTallies > 0 || v.Totals != v.wanted || linked != v.Linked || strayCopies != 0:
		return errors.New("its indexes miscount their words, paths or vectors" + rebuildAdvice)
	case strayRanges > 0:
		return errors.New("its index of ranges differs from its metadata" + rebuildAdvice)
	}
	return nil
}

// countStrayRanges counts the rows that the table ranges lacks or should not have.
func (v *Verifier) countStrayRanges(strays *int64) sqldb.Statement {
	return sqldb.Statement{
		SQL: `SELECT count(*) FROM (SELECT FROM (` + rangesOf(`e.index_id = $1 AND e.seq > $2`) + `
			UNION ALL SELECT * FROM scrubjay.ranges WHERE index_id = $1 AND seq > $2) AS both_sides GROUP BY seq, path, value HAVING count(*) <> 2) AS wrong`,
		Args: []any{v.ID, v.UnrangedSeq}, Composed: true, Row: func(scan sqldb.Scan) error { return scan(strays) },
	}
}

// countLinked counts the graph's vectors, and the sets of copies that do not have one member in the graph.
func (v *Verifier) countLinked(linked, strays *int64) sqldb.Statement {
	query := `SELECT 0, 0`
	if v.HasGraph() {
		query = `SELECT count(*), count(DISTINCT digest) - count(*) FILTER (WHERE NOT copy) FROM ` + v.graphTable()
	}
	return sqldb.Statement{SQL: query, Composed: true, Row: func(scan sqldb.Scan) error { return scan(linked, strays) }}
}
