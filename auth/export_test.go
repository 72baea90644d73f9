package auth

import (
	"context"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/auth/internal/bucket"
	"github.com/scrubjay-mcp/scrubjay/auth/internal/store"
)

// LimitKeys lowers the bound on a tenant's keys for the length of a test.
func LimitKeys(t *testing.T, most int) {
	usual := maxKeys
	maxKeys = most
	t.Cleanup(func() { maxKeys = usual })
}

// ShareLimits gives a new Authority a ledger in place of a database's.
func (a *Authority) ShareLimits(ledger bucket.Ledger) { a.limits.share(ledger) }

// OpenStore opens the store behind an Authority's back.
func (c Config) OpenStore(ctx context.Context) (*store.DB, error) { return c.openStore(ctx) }

// Settle does now what the Authority would do in the background.
func (a *Authority) Settle() { a.limits.calls.Settle() }
