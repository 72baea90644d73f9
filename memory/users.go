package memory

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// AddUser wraps an encrypted collection's data key under a user's secret, once
// for each permission. For a plain collection it only checks that there is one.
func (s *Store) AddUser(ctx context.Context, ref Ref, user User, read, write bool) error {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	row, err := s.findCollection(ctx, ref)
	if err != nil {
		return err
	}
	if err := checkTakesUsers(row); err != nil {
		return err
	}
	return s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) error {
		if c.Key == nil {
			return nil
		}
		return c.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
			if err := checkTakesUsers(row); err != nil {
				return err
			}
			for permission, granted := range map[keyring.Permission]bool{keyring.Read: read, keyring.Write: write} {
				if !granted {
					continue
				}
				if err := keyring.User(user).Grant(ctx, tx, row, c.Key, permission); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func checkTakesUsers(c *rows.Collection) error {
	if c.KMS != keyring.Caller {
		return nil
	}
	return fault.New(fault.Conflict, "collection %s has a caller-held key, so it cannot have users; move it to a key provider first with `scrubjay encryption move`", c.Name)
}

// RemoveUser erases a user's wraps. It needs no key, so it works while a provider is down.
func (s *Store) RemoveUser(ctx context.Context, ref Ref, id string) error {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	row, err := s.findCollection(ctx, ref)
	if err != nil {
		return err
	}
	return s.db.Write(ctx, func(tx *sqldb.Tx) error { return row.EraseWraps(ctx, tx, id, s.clock.Now()) })
}
