package memory

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"math"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/clock"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
)

const (
	defaultIndex  = "hnsw"
	defaultMetric = string(vector.Cosine)
)

// Create makes a collection. One that exists already is a conflict.
func (s *Store) Create(ctx context.Context, ref Ref, spec Spec) (Collection, error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if err := ref.check(); err != nil {
		return Collection{}, err
	}
	c, err := s.newCollection(ctx, ref, spec)
	if err != nil {
		return Collection{}, err
	}
	err = s.db.Write(ctx, func(tx *sqldb.Tx) error {
		err := c.Row.Insert(ctx, tx)
		if errors.Is(err, rows.ErrNameTaken) {
			return fault.New(fault.Conflict, "collection %s exists already; collection_describe shows its settings", ref.Collection)
		}
		if err != nil {
			return err
		}
		return spec.Quota.check(ctx, tx, ref.Tenant, Usage{Collections: 1})
	})
	return describe(c.Row), err
}

func (spec Spec) check() error {
	switch {
	case spec.Dimension > maxDimension:
		return fault.New(fault.TooLarge, "dimension is %d; the limit is %d", spec.Dimension, maxDimension)
	case spec.Dimension < 0:
		return invalid("dimension must be from 1 to %d", maxDimension)
	case !slices.Contains([]vector.Metric{"", vector.Cosine, vector.Dot, vector.Euclidean}, vector.Metric(spec.Metric)):
		return invalid("metric must be cosine, dot or euclidean")
	}
	return cmp.Or(checkText("description", spec.Description, maxDescription), checkHistoryDays(spec.HistoryDays), indexes.Check(cmp.Or(spec.Index, defaultIndex)))
}

// newCollection opens a collection that is not stored yet, with its embedder and its key.
func (s *Store) newCollection(ctx context.Context, ref Ref, spec Spec) (*engine.Collection, error) {
	if err := spec.check(); err != nil {
		return nil, err
	}
	if err := s.keys.CheckMasterKey(ctx, s.db); err != nil {
		return nil, err
	}
	row := &rows.Collection{
		UID: rand.Text(), Tenant: ref.Tenant, Name: ref.Collection, Description: spec.Description, CreatedAt: s.clock.Now(),
		Metric: cmp.Or(spec.Metric, defaultMetric), Index: cmp.Or(spec.Index, defaultIndex),
		Embedder: rows.NoEmbedder, Dimension: spec.Dimension, EmbedderChosen: spec.Embedder != "" || spec.Dimension > 0,
		HistoryDays: int64(*cmp.Or(spec.HistoryDays, &s.historyDays)),
	}
	callerVectors := spec.Dimension > 0 && (spec.Embedder == "" || spec.Embedder == rows.NoEmbedder)
	if !callerVectors {
		if err := s.embedders.Assign(ctx, row, cmp.Or(spec.Embedder, s.embedders.Default)); err != nil {
			return nil, err
		}
		if spec.Dimension > 0 && spec.Dimension != row.Dimension {
			return nil, invalid("dimension is %d, but the embedder %s gives %d values; leave one of the two out", spec.Dimension, row.Embedder, row.Dimension)
		}
	}
	provider := s.keys.Choose(spec.KMS, ref.Key)
	if provider == "" {
		return s.engines.OpenUncached(row, nil), nil
	}
	key, err := s.keys.Wrap(ctx, row, provider, ref.Key, nil)
	if err != nil {
		return nil, err
	}
	return s.engines.OpenUncached(row, key), nil
}

func describe(c *rows.Collection) Collection {
	return Collection{
		Name: c.Name, Description: c.Description, Count: c.Count, Bytes: c.Bytes, Dimension: c.Dimension, Metric: c.Metric,
		Embedder: c.Embedder, Model: c.Model, Index: c.Index, Encrypted: c.KMS != "", KMS: c.KMS, CreatedAt: clock.Time(c.CreatedAt),
		Superseded: c.Superseded, HistoryDays: int(c.HistoryDays), HistoryCount: c.HistoryCount, HistoryBytes: c.HistoryBytes,
	}
}

// Configure changes a collection's description, or how long it keeps its history.
// The default collection is created if it has had no write yet, within the quota.
func (s *Store) Configure(ctx context.Context, ref Ref, settings Settings, quota Quota) (described Collection, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if err := settings.check(); err != nil {
		return Collection{}, err
	}
	err = retry(func() error {
		c, err := s.openCollection(ctx, ref, keyring.Write)
		if ref.isUnwrittenDefault(err) {
			c, err = s.newCollection(ctx, ref, Spec{})
		}
		if err != nil {
			return err
		}
		err = commit(ctx, c, quota, func(w *writer) error { return w.configure(ctx, settings) }, nil)
		described = describe(c.Row)
		return err
	})
	return described, err
}

func (s Settings) check() error {
	if s == (Settings{}) {
		return invalid("there is nothing to change; give description or history_days")
	}
	if s.Description != nil {
		if err := checkText("description", *s.Description, maxDescription); err != nil {
			return err
		}
	}
	return checkHistoryDays(s.HistoryDays)
}

func (w *writer) configure(ctx context.Context, s Settings) error {
	if s.Description != nil {
		w.Row.Description = *s.Description
	}
	if s.HistoryDays == nil {
		return nil
	}
	if err := w.Row.SetHistoryDays(ctx, w.SQL, int64(*s.HistoryDays)); err != nil {
		return err
	}
	dueBy := w.Now
	if *s.HistoryDays == 0 { // also what was replaced while the clock was ahead
		dueBy = math.MaxInt64
	}
	return w.forget(w.Row.EraseHistoryDue(ctx, w.SQL, dueBy, w.Now))
}

// Describe returns a collection's settings, its size and the metadata keys in use.
func (s *Store) Describe(ctx context.Context, ref Ref) (described Collection, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	err = s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) error {
		described = describe(c.Row)
		return c.Engine().Search(ctx, func(index engine.Index, _ sqldb.Querier) (err error) {
			described.MetadataKeys, err = index.MetadataKeys(ctx)
			return err
		})
	})
	if ref.isUnwrittenDefault(err) {
		return describe(&rows.Collection{
			Name: ref.Collection, Metric: defaultMetric, Index: defaultIndex, Embedder: s.embedders.Default, KMS: s.keys.Choose("", ref.Key),
			HistoryDays: int64(s.historyDays),
		}), nil
	}
	return described, err
}

// Collections returns a tenant's collections, sorted by name.
func (s *Store) Collections(ctx context.Context, tenant string) ([]Collection, error) {
	ctx = sqldb.ForTenant(ctx, tenant)
	if err := checkName("tenant", tenant); err != nil {
		return nil, err
	}
	all, err := rows.OfTenant(ctx, s.db, tenant)
	described := make([]Collection, len(all))
	for i, row := range all {
		described[i] = describe(s.expire(ctx, row))
	}
	return described, err
}

// Tenants returns the tenants that hold a collection, sorted.
func (s *Store) Tenants(ctx context.Context) ([]string, error) { return rows.Tenants(ctx, s.db) }

// Drop deletes a collection and erases its key, and returns how many records
// it held. It needs no key, so a collection whose key is lost can be removed.
func (s *Store) Drop(ctx context.Context, ref Ref) (records int64, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	err = retry(func() error {
		row, err := s.findCollection(ctx, ref)
		if err != nil {
			return err
		}
		dropped, err := s.engines.Drop(ctx, row)
		if err != nil {
			return err
		}
		records = dropped.Count
		return nil
	})
	return records, err
}
