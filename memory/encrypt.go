package memory

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/seal"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Encrypt puts a collection under the key provider kms, in one transaction. An
// encrypted one has its data key wrapped anew, which is how keys rotate; a plain
// one has every row sealed, and other writers wait meanwhile. An empty kms is
// the collection's own provider, or else that of new collections.
//
// What the old form leaves in the files goes with the next Erase.
func (s *Store) Encrypt(ctx context.Context, ref Ref, kms string) (Collection, error) {
	return within(ctx, s, ref, writing, nil, func(v *visit) (Collection, error) {
		raw := seal.Random()
		if v.key != nil {
			raw = v.key.raw
		}
		next := *v.row
		key, err := s.providers.wrap(ctx, &next, cmp.Or(kms, v.row.KMS, s.providers.choose("", ref), localKMS), ref, raw)
		if err = cmp.Or(err, s.checkMasterKey(ctx)); err != nil {
			return Collection{}, err
		}
		err = v.amend(ctx, func(tx *sqldb.Tx, c *rows.Collection) error {
			if !bytes.Equal(c.WrappedKey, v.row.WrappedKey) { // moved or rewrapped by another meanwhile
				return errMoved
			}
			if err := checkNoUsers(ctx, tx, c, next.KMS); err != nil {
				return err
			}
			if c.KMS, c.WrappedKey = next.KMS, next.WrappedKey; v.key == nil {
				if err := v.sealRows(ctx, tx, c, codec{c.UID, key}); err != nil {
					return err
				}
				retireIndexes(c)
				if err := c.Unshelve(ctx, tx); err != nil {
					return err
				}
			}
			return rows.NoteRemoval(ctx, tx, s.now())
		})
		return describe(v.row), err
	})
}

// warnOfPlainCollections speaks up where someone has set a key and may take that to cover what is stored already.
func (s *Store) warnOfPlainCollections(ctx context.Context) {
	if s.providers.choose("", Ref{}) == "" {
		return
	}
	if plain, _ := rows.WrappedBy(ctx, s.db, ""); len(plain) > 0 {
		s.log.Warn("collections from before the key was set are not encrypted, nor is what is added to them; `scrubjay encryption enable` encrypts them")
	}
}

func checkNoUsers(ctx context.Context, q sqldb.Querier, c *rows.Collection, kms string) error {
	has, err := c.HasWraps(ctx, q)
	if has && kms == callerKMS {
		return fault.New(fault.Conflict, "collection %s has users, and one with a caller-held key cannot; revoke them first", c.Name)
	}
	return err
}

func (v *visit) sealRows(ctx context.Context, tx *sqldb.Tx, c *rows.Collection, sealer codec) error {
	return inPortions(ctx, tx, c, 0, c.Space, func(records []*rows.Record) error {
		for _, r := range records {
			body, err := v.openContent(r)
			if err != nil {
				return err
			}
			r.Key = sealer.rowKey(body.id)
			r.Content, r.Vectors = sealer.sealContent(r, body), sealer.sealVectors(r, r.Vectors)
			if err := c.Recode(ctx, tx, r); err != nil {
				return err
			}
		}
		return nil
	})
}

// Erase clears from every file, now, whatever was deleted, replaced or
// encrypted before the call. The store also does so by itself: see Config.ForgetAfter.
// On PostgreSQL it deletes the rows, which stay in the files until their space is used again.
func (s *Store) Erase(ctx context.Context) error {
	for range 30 {
		if done, err := s.erase(ctx); done || err != nil {
			return err
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return fault.New(fault.Unavailable, "another process is in the middle of a long read or a snapshot, so old data may still be in the files; try again")
}
