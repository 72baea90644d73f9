package memory

import (
	"context"
	"encoding/json"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/advice"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/clock"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/filter"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// List returns a page of records, newest first, and whether more follow.
func (s *Store) List(ctx context.Context, ref Ref, page Page) (records []Record, more bool, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if page.Limit < 1 || page.Limit > maxBatch {
		return nil, false, invalid("limit must be from 1 to %d", maxBatch)
	}
	scope, err := page.scope()
	if err != nil {
		return nil, false, err
	}
	err = s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) (err error) {
		if page.Deleted || page.History {
			records, more, err = listHistory(ctx, c, page, scope, s.clock.Now())
		} else {
			records, more, err = listLive(ctx, c, page, scope)
		}
		return err
	})
	if ref.isUnwrittenDefault(err) {
		return nil, false, nil
	}
	return records, more, err
}

func listLive(ctx context.Context, c *engine.Collection, page Page, scope search.Scope) (records []Record, more bool, err error) {
	listing := search.Listing{
		Scope: scopeIn(c, scope), ByOccurrence: page.ByOccurrence, OldestFirst: page.OldestFirst, Limit: page.Limit + 1,
		After: search.Position{OccurredAt: page.BeforeOccurred.UnixMicro(), FirstSeq: page.Before},
	}
	err = c.Engine().Search(ctx, func(index engine.Index, q sqldb.Querier) error {
		if err := advice.CheckPaths(ctx, index, scope.Filter); err != nil {
			return err
		}
		seqs, err := index.List(ctx, listing)
		if err != nil {
			return err
		}
		more = len(seqs) > page.Limit
		records, err = fetchRecords(ctx, c, q, seqs[:min(len(seqs), page.Limit)], page.IncludeVector, page.MaxChars)
		return err
	})
	return records, more, err
}

func (p Page) scope() (search.Scope, error) {
	if p.Deleted && p.History {
		return search.Scope{}, invalid("ask for the deleted records or for the whole history, not both")
	}
	return p.Selection.scope(p.Filter, p.CreatedAfter, p.CreatedBefore)
}

// scope returns the records that a selection, a filter and bounds on the time of creation leave.
func (s Selection) scope(rawFilter json.RawMessage, createdAfter, createdBefore time.Time) (search.Scope, error) {
	f, err := filter.Parse(rawFilter)
	if err != nil {
		return search.Scope{}, err
	}
	scope := search.Scope{
		Filter: f, CreatedAfter: clock.Micros(createdAfter), CreatedBefore: clock.Micros(createdBefore),
		OccurredFrom: instant(s.OccurredAfter), OccurredBefore: instant(s.OccurredBefore),
		Thread: search.Digest(s.Thread), Author: search.Digest(s.Author), Current: !s.IncludeSuperseded,
	}
	if asOf := instant(s.AsOf); asOf.Set {
		scope.CurrentAt = asOf
		if !scope.OccurredBefore.Set || scope.OccurredBefore.Micros > asOf.Micros {
			scope.OccurredBefore = search.Instant{Micros: asOf.Micros + 1, Set: true}
		}
	}
	return scope, nil
}

func instant(t time.Time) search.Instant {
	if t.IsZero() {
		return search.Instant{}
	}
	return search.Instant{Micros: t.UnixMicro(), Set: true}
}

// scopeIn fits a scope to a collection. It drops what cannot narrow it there, since an unnarrowed search is the fastest.
func scopeIn(c *engine.Collection, scope search.Scope) search.Scope {
	scope.ExpiredBy = c.ExpiredBy()
	if !scope.Current || c.Row.Superseded == 0 {
		scope.Current, scope.CurrentAt = false, search.Instant{}
	}
	return scope
}
