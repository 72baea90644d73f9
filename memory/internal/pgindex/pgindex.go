// Package pgindex has PostgreSQL search a plain collection: by pgvector, by
// full-text indexes and by JSONB. Scores are fused by package rerank, so they
// are those of the indexes that a process holds.
//
// A collection's index is rows derived from its records, written in the same
// transaction: an entry for each record, its passages' words, its vectors, its ordered values, and
// a count of each word and metadata path. All collections share those tables,
// whose column index_id holds the index's ID. Vectors in the shared table are scanned.
// A large collection's move to a table of their own, so an HNSW graph never holds
// two tenants, and there are only as many graphs as large collections.
package pgindex

import (
	"context"
	"errors"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// ErrStale says that the collection changed between two statements of one
// search. That cannot happen in a transaction that read the collection's row.
var ErrStale = errors.New("the collection changed during the search")

// Index searches a collection for one call.
type Index struct {
	encoding
	q   sqldb.Querier
	row *rows.Collection
	// timeout is the longest that a statement may take, so that one caller's costly filters cannot keep every connection.
	timeout string
	// listed is set once a statement depends on a list of records that an earlier one gave.
	listed bool
	// share and nearness are what the last Rank learnt, for BestPassage.
	share    func(passage string) float32
	nearness map[int64][]float64
}

// Open returns the index of a collection that has a PGIndex.
func Open(q sqldb.Querier, row *rows.Collection, shape search.Shape) *Index {
	return &Index{encoding: encoding{&row.PGIndex, shape}, q: q, row: row, timeout: "30s"}
}

// statement is SQL that is being put together. Only numbers of our own go into its text.
type statement struct{ args []any }

func (s *statement) bind(value any) string {
	s.args = append(s.args, value)
	return "$" + strconv.Itoa(len(s.args))
}

func (s *statement) done(sql string, row func(sqldb.Scan) error) sqldb.Statement {
	return sqldb.Statement{SQL: sql, Args: s.args, Row: row, Composed: true}
}

// planning leaves the planner little to choose: its statistics describe all
// tenants together, and each statement is written for the index that it needs.
const planning = `SELECT set_config('plan_cache_mode', 'force_custom_plan', true), set_config('enable_seqscan', 'off', true),
	set_config('enable_sort', 'on', true), set_config('jit', 'off', true), set_config('max_parallel_workers_per_gather', '0', true),
	set_config('statement_timeout', ?, true)`

// run sends statements in one round trip, between the settings that they need and a check that the index is still the collection's.
func (x *Index) run(ctx context.Context, statements ...sqldb.Statement) error {
	var (
		now     rows.PGIndex
		removed int64
	)
	look := sqldb.Statement{
		SQL: `SELECT index_id, graph_id, removed_seq FROM collections WHERE id = ? AND tenant <> ''`, Args: []any{x.row.ID},
		Row: func(scan sqldb.Scan) error { return scan(&now.ID, &now.GraphID, &removed) },
	}
	err := x.q.Run(ctx, append(append([]sqldb.Statement{{SQL: planning, Args: []any{x.timeout}}}, statements...), look)...)
	if sqldb.State(err) == sqldb.UndefinedTable || (err == nil && (now.ID != x.ID || now.GraphID != x.GraphID || (x.listed && removed != x.row.RemovedSeq))) {
		return ErrStale
	}
	return err
}

// MetadataKeys returns the dotted paths in use, sorted.
func (x *Index) MetadataKeys(ctx context.Context) (keys []string, err error) {
	keys = []string{}
	err = x.run(ctx, sqldb.Statement{
		SQL: `SELECT substr(name, 2) FROM tallies WHERE index_id = ? AND name >= '.' AND name < '/' ORDER BY name`, Args: []any{x.ID}, Row: sqldb.Into(&keys),
	})
	return keys, err
}
