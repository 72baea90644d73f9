package memory

import (
	"bytes"
	"cmp"
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Encrypt puts a collection under the key provider kms, in one transaction. An
// encrypted one has its data key wrapped anew, which is how keys rotate; a plain
// one has every row sealed, and other writers wait meanwhile. An empty kms is
// the collection's own provider, or else that of new collections.
//
// What the old form leaves in the files goes with the next Erase.
func (s *Store) Encrypt(ctx context.Context, ref Ref, kms string) (described Collection, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	err = s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) error {
		next := *c.Row
		provider := cmp.Or(kms, c.Row.KMS, s.keys.Choose("", ref.Key), keyring.Local)
		key, err := s.keys.Wrap(ctx, &next, provider, ref.Key, c.Key)
		if err != nil {
			return err
		}
		if err := s.keys.CheckMasterKey(ctx, s.db); err != nil {
			return err
		}
		err = c.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) error {
			if !bytes.Equal(row.WrappedKey, c.Row.WrappedKey) { // another call has moved or rewrapped it meanwhile
				return engine.ErrChanged
			}
			if err := checkNoUsers(ctx, tx, row, next.KMS); err != nil {
				return err
			}
			row.KMS, row.WrappedKey = next.KMS, next.WrappedKey
			if c.Key == nil {
				if err := sealCollection(ctx, tx, row, record.Codec{UID: row.UID, Key: key.Sealer()}); err != nil {
					return err
				}
			}
			return rows.NoteRemoval(ctx, tx, s.clock.Now())
		})
		described = describe(c.Row)
		return err
	})
	return described, err
}

// warnOfPlainCollections speaks up where someone has set a key and may take that to cover what is stored already.
func (s *Store) warnOfPlainCollections(ctx context.Context) {
	if s.keys.Choose("", nil) == "" {
		return
	}
	if plain, _ := rows.WrappedBy(ctx, s.db, ""); len(plain) > 0 {
		s.log.Warn("collections from before the key was set are not encrypted, nor is what is added to them; `scrubjay encryption enable` encrypts them")
	}
}

func checkNoUsers(ctx context.Context, q sqldb.Querier, c *rows.Collection, kms string) error {
	has, err := c.HasWraps(ctx, q)
	if has && kms == keyring.Caller {
		return fault.New(fault.Conflict, "collection %s has users, and one with a caller-held key cannot; revoke them first", c.Name)
	}
	return err
}

// sealCollection seals every row of a plain collection and its history, and gives up the indexes that hold it in the clear.
func sealCollection(ctx context.Context, tx *sqldb.Tx, c *rows.Collection, sealed record.Codec) error {
	err := c.InBatches(ctx, tx, 0, c.Space, func(records []*rows.Record) error {
		for _, r := range records {
			if err := sealed.Seal(r); err != nil {
				return err
			}
			if err := c.Reencode(ctx, tx, r); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = c.EachVersion(ctx, tx, func(v *rows.Version) error {
		if err := sealed.Seal(&v.Record); err != nil {
			return err
		}
		return c.ReencodeVersion(ctx, tx, v)
	})
	if err != nil {
		return err
	}
	if err := c.ForgetLastVersions(ctx, tx); err != nil { // they are fingerprints of plain ids
		return err
	}
	c.NextGeneration()
	return c.RetirePGIndex(ctx, tx)
}
