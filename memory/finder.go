package memory

import (
	"context"
	"errors"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/passage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// finder is a collection's indexes: those that this process holds, or PostgreSQL's. It names records by their Seq.
type finder interface {
	Rank(ctx context.Context, req search.Request) ([]search.Result, error)
	BestPassage(req search.Request, r search.Result, text string) passage.Span
	List(ctx context.Context, scope search.Scope, oldestFirst bool, limit int) ([]int64, error)
	Matching(ctx context.Context, scope search.Scope) (records []int64, asOf int64, err error)
	Twins(ctx context.Context, vectors [][]float32, bornBefore int64) ([]search.Twin, error)
	MetadataKeys(ctx context.Context) ([]string, error)
}

// errOvertaken says that a record which the indexes chose was changed before its row could be read.
var errOvertaken = pgindex.ErrOvertaken

// consult runs fn on indexes that hold every acknowledged write. It first
// tries without holding writers up; if fn is overtaken, it runs again on one
// frozen state of indexes and rows.
func (v *visit) consult(ctx context.Context, fn func(finder, sqldb.Querier) error) error {
	if v.shelved() {
		return v.consultShelf(ctx, fn)
	}
	view := v.home.view.Load()
	if view == nil || view.Generation != v.row.Generation || !v.home.covers(view.Seq(), v.row.Seq) {
		var err error
		if view, err = v.follow(ctx); err != nil {
			return err
		}
		v.home.used.Store(v.now()) // a long rebuild is not idleness
	}
	if err := fn(loaded{view}, v.db); !errors.Is(err, errOvertaken) {
		return err
	}
	return v.frozen(ctx, func(view *search.View, q sqldb.Querier) error { return fn(loaded{view}, q) })
}

// loaded is a finder in this process's memory, which cannot fail.
type loaded struct{ *search.View }

func (l loaded) Rank(_ context.Context, req search.Request) ([]search.Result, error) {
	return l.View.Rank(req), nil
}

func (l loaded) List(_ context.Context, scope search.Scope, oldestFirst bool, limit int) ([]int64, error) {
	if oldestFirst {
		return l.Oldest(scope, limit), nil
	}
	return l.Newest(scope, limit), nil
}

func (l loaded) Matching(_ context.Context, scope search.Scope) ([]int64, int64, error) {
	records, asOf := l.View.Matching(scope)
	return records, asOf, nil
}

func (l loaded) Twins(_ context.Context, vectors [][]float32, bornBefore int64) ([]search.Twin, error) {
	return l.View.Twins(vectors, bornBefore), nil
}

func (l loaded) MetadataKeys(context.Context) ([]string, error) { return l.View.MetadataKeys(), nil }
