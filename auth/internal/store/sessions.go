package store

import "context"

// HasAccounts reports whether anyone has signed up.
func (r Reader) HasAccounts(ctx context.Context) (bool, error) {
	n, err := r.count(ctx, `SELECT count(*) FROM (SELECT 1 FROM accounts LIMIT 1) AS found`)
	return n > 0, err
}
