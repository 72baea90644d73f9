package memory

import (
	"cmp"
	"time"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// maxVersion leaves a version that JSON's readers hold exactly.
const maxVersion = 1 << 52

// check's errors start with the name of the field. Like the methods below, it takes nil for no history.
func (h *History) check() error {
	if h == nil {
		return nil
	}
	if h.Version < 0 || h.Version > maxVersion {
		return invalid("version must be from 1 to %d", maxVersion)
	}
	for i, t := range []time.Time{h.CreatedAt, h.UpdatedAt, h.ExpiresAt} {
		if !t.IsZero() && (t.Unix() < 0 || t.UTC().Year() > 9999) {
			return invalid("%s must be in the years from 1970 to 9999", []string{"created_at", "updated_at", "expires_at"}[i])
		}
	}
	return nil
}

func (h *History) expiry() int64 {
	if h == nil {
		return 0
	}
	return micros(h.ExpiresAt)
}

// agrees reports whether a row has the history's times already.
func (h *History) agrees(r *rows.Record) bool {
	return h == nil || (cmp.Or(micros(h.CreatedAt), r.CreatedAt) == r.CreatedAt && cmp.Or(micros(h.UpdatedAt), r.UpdatedAt) == r.UpdatedAt)
}

// stamp puts the history on a row that has the times of an ordinary write.
func (h *History) stamp(r *rows.Record, isNew bool) {
	if h == nil {
		return
	}
	if isNew {
		r.Version = max(h.Version, 1)
	}
	r.UpdatedAt = cmp.Or(micros(h.UpdatedAt), r.UpdatedAt)
	r.CreatedAt = cmp.Or(micros(h.CreatedAt), min(r.CreatedAt, r.UpdatedAt))
}
