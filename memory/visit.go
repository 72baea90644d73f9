package memory

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// defaultCollection reads as empty before its first write.
const defaultCollection = "default"

// permission is what a collection user's wrap is good for.
type permission string

const (
	reading permission = "read"
	writing permission = "write"
)

// errMoved says that the collection was made, dropped or reshaped under a call, which starts again.
var errMoved = fault.New(fault.Conflict, "the collection kept changing during the call; try again")

// again runs fn until the collection holds still for it.
func again[T any](fn func() (T, error)) (result T, err error) {
	for range 8 {
		if result, err = fn(); !errors.Is(err, errMoved) {
			break
		}
	}
	return result, err
}

// visit is one call's hold on a collection: its row as the call found it, and its key.
type visit struct {
	*Store
	row *rows.Collection
	codec
	home *resident
	// missed is a snapshot that the call did not find.
	missed string
}

// find returns a collection's row, once its expired records are gone.
func (s *Store) find(ctx context.Context, ref Ref) (*rows.Collection, error) {
	if err := ref.check(); err != nil {
		return nil, err
	}
	row, err := rows.Named(ctx, s.db, ref.Tenant, ref.Collection)
	if err != nil {
		return nil, err
	}
	if row == nil {
		return nil, fault.Wrap(ErrNoCollection, fault.NotFound, "there is no collection %q", ref.Collection)
	}
	return s.expire(ctx, row), nil
}

// enter opens a collection with what the caller brought.
func (s *Store) enter(ctx context.Context, ref Ref, need permission) (*visit, error) {
	row, err := s.find(ctx, ref)
	if err != nil {
		return nil, err
	}
	home := s.resident(row.ID)
	home.used.Store(s.now())
	key, err := s.unlock(ctx, row, home, ref, need)
	if err != nil {
		return nil, err
	}
	return &visit{Store: s, row: row, codec: codec{row.UID, key}, home: home}, nil
}

// within runs fn on an existing collection. For a default collection that is yet to be made, it returns empty.
func within[T any](ctx context.Context, s *Store, ref Ref, need permission, empty func() (T, error), fn func(*visit) (T, error)) (T, error) {
	return again(func() (result T, err error) {
		v, err := s.enter(ctx, ref, need)
		switch {
		case err == nil:
			return fn(v)
		case empty != nil && ref.Collection == defaultCollection && errors.Is(err, ErrNoCollection):
			return empty()
		}
		return result, err
	})
}

// nothing is the answer of an empty collection to most calls.
func nothing[T any]() (zero T, _ error) { return zero, nil }

// current reads the collection's row again. It must be the generation that the call prepared for.
func (v *visit) current(ctx context.Context, q sqldb.Querier) (*rows.Collection, error) {
	return v.unmoved(rows.Numbered(ctx, q, v.row.ID))
}

// hold is current for a transaction that will change the collection.
func (v *visit) hold(ctx context.Context, tx *sqldb.Tx) (*rows.Collection, error) {
	return v.unmoved(rows.Hold(ctx, tx, v.row.ID))
}

func (v *visit) unmoved(row *rows.Collection, err error) (*rows.Collection, error) {
	if err == nil && (row == nil || row.Generation != v.row.Generation) {
		err = errMoved
	}
	return row, err
}

// amend changes the collection's row in a transaction.
func (v *visit) amend(ctx context.Context, fn func(*sqldb.Tx, *rows.Collection) error) error {
	var row *rows.Collection
	err := v.write(ctx, func(tx *sqldb.Tx) (err error) {
		if row, err = v.hold(ctx, tx); err != nil {
			return err
		}
		if err := fn(tx, row); err != nil {
			return err
		}
		return row.Save(ctx, tx)
	})
	if err == nil {
		v.row = row
	}
	return err
}

// expiredBy returns the time by which reads must treat records as gone. It is
// 0 unless expired records could not be deleted, as on a full disk or behind a long write.
func (v *visit) expiredBy() int64 {
	if now := v.now(); v.row.HasExpired(now) {
		return now
	}
	return 0
}
