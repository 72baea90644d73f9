package auth

import (
	"context"
	"errors"
)

// Copy copies the whole store from one place to another, and returns how many rows it copied.
// Of each Config it reads Dir and DatabaseURL.
func Copy(_ context.Context, _, _ Config) (rows int64, err error) {
	return 0, errors.ErrUnsupported
}
