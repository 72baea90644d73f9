package engine

import (
	"context"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// When a release analyses words in a new way, its migration only marks each index as outdated. Searches go on over the
// old terms, and miss what the new ones would add. The words are then analysed again, a batch in each transaction.
// The table ranges is filled in the same way, and until then a range is tested record by record.

// reanalysisTime is how long one turn of that work takes.
const reanalysisTime = 2 * time.Second

// reanalyzeOutdated takes a turn at some collection that needs it. Once none does, it stops looking.
func (m *Manager) reanalyzeOutdated(ctx context.Context) {
	for began := time.Now(); !m.allAnalyzed.Load() && time.Since(began) < reanalysisTime; {
		row, err := rows.WithOutdatedIndex(ctx, m.DB)
		if err != nil || row == nil {
			m.allAnalyzed.Store(err == nil)
			return
		}
		if !(postgres{m.OpenUncached(row, nil)}).reanalyze(ctx) {
			return
		}
	}
}

// reanalyze takes one turn, and reports whether it finished. A failure, as on a read-only database, leaves the work for later.
func (e postgres) reanalyze(ctx context.Context) bool {
	for began := time.Now(); e.Row.PGIndex.Outdated() && time.Since(began) < reanalysisTime; {
		err := e.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) error { return reanalyzeBatch(ctx, tx, row) })
		if err != nil {
			e.m.Log.Debug("cannot analyse the words of an older index yet", "error", err)
			return false
		}
	}
	return !e.Row.PGIndex.Outdated()
}

func reanalyzeBatch(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) error {
	if row.PGIndex.OutdatedSeq == 0 {
		return pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)).BackfillRanges(ctx)
	}
	batch, err := row.UpTo(ctx, tx, row.PGIndex.OutdatedSeq)
	if err != nil {
		return err
	}
	row.PGIndex.OutdatedSeq = 0
	var entries []search.Entry
	for _, r := range batch {
		row.PGIndex.OutdatedSeq = r.Seq - 1
		if entry, err := (record.Codec{}).DecodeEntry(r, row.Dimension); err == nil { // a damaged row is for check to report
			entries = append(entries, entry)
		}
	}
	return pgindex.NewWriter(tx, &row.PGIndex, shapeOf(row)).Reanalyze(ctx, entries)
}
