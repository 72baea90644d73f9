package rows

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Erasure tracks the removed data that may still lie in some file.
type Erasure struct {
	// Removals counts the transactions that removed something, and Since is when the oldest unerased one ran.
	Removals, Since int64
	// LeaseUntil is when the process that is erasing may be taken for dead.
	LeaseUntil int64
}

// NoteRemoval records that there is something to erase. On PostgreSQL all writers would
// wait for that one row, so there something is always taken to be pending: see Erasure.Save.
func NoteRemoval(ctx context.Context, tx *sqldb.Tx, now int64) error {
	if tx.Postgres() {
		return nil
	}
	_, err := tx.Exec(ctx, `UPDATE erasure SET removals = removals + 1, since = iif(since = 0, ?1, min(since, ?1))`, now)
	return err
}

// removalsColumn differs because PostgreSQL's version 3 renamed it, to stop the servers of version 2.
func removalsColumn(q sqldb.Querier) string { return sqldb.Dialect(q, "removals", "removal_count") }

// PendingErasure returns what is waiting to be erased.
func PendingErasure(ctx context.Context, q sqldb.Querier) (e Erasure, err error) {
	err = q.Get(ctx, `SELECT `+removalsColumn(q)+`, since, leased_until FROM erasure`, nil, &e.Removals, &e.Since, &e.LeaseUntil)
	return e, err
}

// Save writes e back. On PostgreSQL the wait for the next erasure starts as one ends.
func (e Erasure) Save(ctx context.Context, tx *sqldb.Tx, now int64) error {
	if e.Since == 0 && tx.Postgres() {
		e.Since = now
	}
	_, err := tx.Exec(ctx, `UPDATE erasure SET `+removalsColumn(tx)+` = ?, since = ?, leased_until = ?`, e.Removals, e.Since, e.LeaseUntil)
	return err
}

// StaleSnapshots returns the collections whose snapshot holds a record that was removed since.
func StaleSnapshots(ctx context.Context, q sqldb.Querier) ([]*Collection, error) {
	return collections(ctx, q, `WHERE snapshot <> '' AND snapshot_seq < removed_seq`)
}

// Snapshots returns the names of the snapshot files in use.
func Snapshots(ctx context.Context, q sqldb.Querier) ([]string, error) {
	return sqldb.Column[string](ctx, q, `SELECT snapshot FROM collections WHERE snapshot <> ''`)
}

// PruneTombstones deletes the tombstones from before a time, and moves each collection's PrunedSeq past them.
func PruneTombstones(ctx context.Context, tx *sqldb.Tx, before int64) error {
	const move = `UPDATE collections SET pruned_seq = aged.seq
		FROM (SELECT collection, max(seq) AS seq FROM tombstones WHERE removed_at < ?1 GROUP BY collection) AS aged
		WHERE id = aged.collection AND pruned_seq < aged.seq` // clocks differ, so a later change may have aged first
	// To wait for one busy collection would hold up the writers of all that were taken before it.
	const unheld = ` AND id IN (SELECT id FROM collections WHERE id IN (SELECT collection FROM tombstones WHERE removed_at < ?1) FOR UPDATE SKIP LOCKED)`
	return tx.Run(ctx, sqldb.Statement{SQL: sqldb.Dialect(tx, move, move+unheld), Args: []any{before}},
		sqldb.Statement{SQL: `DELETE FROM tombstones WHERE removed_at < ? AND seq <= (SELECT pruned_seq FROM collections WHERE id = collection)`, Args: []any{before}})
}

// DisownSnapshots leaves every collection without a snapshot.
func DisownSnapshots(ctx context.Context, tx *sqldb.Tx) error {
	_, err := tx.Exec(ctx, `UPDATE collections SET snapshot = '', snapshot_seq = 0`)
	return err
}
