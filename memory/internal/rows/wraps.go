package rows

import (
	"context"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Wrap returns the data key as it is wrapped for a user and a permission, or nil.
func (c *Collection) Wrap(ctx context.Context, q sqldb.Querier, user, permission string) ([]byte, error) {
	wraps, err := sqldb.Column[[]byte](ctx, q, `SELECT wrapped_key FROM wraps WHERE collection = ? AND "user" = ? AND permission = ?`, c.ID, user, permission)
	if err != nil || len(wraps) == 0 {
		return nil, err
	}
	return wraps[0], nil
}

// Wraps gives fn each of the collection's wraps.
func (c *Collection) Wraps(ctx context.Context, q sqldb.Querier, fn func(user, permission string, wrapped []byte) error) error {
	return q.Each(ctx, `SELECT "user", permission, wrapped_key FROM wraps WHERE collection = ?`, []any{c.ID}, func(scan sqldb.Scan) error {
		var (
			user, permission string
			wrapped          []byte
		)
		if err := scan(&user, &permission, &wrapped); err != nil {
			return err
		}
		return fn(user, permission, wrapped)
	})
}

// PutWrap stores the data key as it is wrapped for a user and a permission.
func (c *Collection) PutWrap(ctx context.Context, tx *sqldb.Tx, user, permission string, wrapped []byte) error {
	_, err := tx.Exec(ctx, `INSERT INTO wraps VALUES (?1, ?2, ?3, ?4)
		ON CONFLICT (collection, "user", permission) DO UPDATE SET wrapped_key = ?4`, c.ID, user, permission, wrapped)
	return err
}

// EraseWraps deletes a user's wraps.
func (c *Collection) EraseWraps(ctx context.Context, tx *sqldb.Tx, user string, now int64) error {
	n, err := tx.Exec(ctx, `DELETE FROM wraps WHERE collection = ? AND "user" = ?`, c.ID, user)
	if err != nil || n == 0 {
		return err
	}
	return NoteRemoval(ctx, tx, now)
}

// HasWraps reports whether any user holds the data key.
func (c *Collection) HasWraps(ctx context.Context, q sqldb.Querier) (has bool, err error) {
	err = q.Get(ctx, `SELECT EXISTS (SELECT 1 FROM wraps WHERE collection = ?)`, []any{c.ID}, &has)
	return has, err
}
