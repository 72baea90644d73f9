package memory

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/advice"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
)

// Advise returns a notice if a page's filter or dates are probably not what was meant, and otherwise "".
// It tells of stored values, so it is for callers who may read. Before a delete, pass just its filter.
func (s *Store) Advise(ctx context.Context, ref Ref, page Page) (notice string, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	scope, err := page.scope()
	if err != nil || !advice.Applies(scope) {
		return "", err
	}
	err = s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) error {
		return c.Engine().Search(ctx, func(index engine.Index, q sqldb.Querier) (err error) {
			notice, err = advice.For(ctx, c, index, q, scope)
			return err
		})
	})
	if ref.isUnwrittenDefault(err) {
		return "", nil
	}
	return notice, err
}
