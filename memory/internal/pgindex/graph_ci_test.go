//go:build ci

package pgindex

import (
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

func TestAnotherLoginOfTheOwnerCanDropAGraph(t *testing.T) {
	ctx, database := t.Context(), pgtest.Require(t)
	_, first, second := pgtest.SharedLogins(t, database)
	pgtest.Exec(t, database, `CREATE EXTENSION vector`)
	db, err := rows.Connect(ctx, first)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	index := &rows.PGIndex{ID: 1}
	err = db.Write(ctx, func(tx *sqldb.Tx) error {
		return NewWriter(tx, index, search.Shape{Dimension: 3}).MoveToGraph(ctx)
	})
	if err != nil {
		t.Fatal(err)
	}
	pgtest.Exec(t, second, `DROP TABLE `+graphTable(index.GraphID))
}
