package memory

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/seal"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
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
	if err := ref.check(); err != nil {
		return Collection{}, err
	}
	row, _, err := s.design(ctx, ref, spec)
	if err != nil {
		return Collection{}, err
	}
	err = s.db.Write(ctx, func(tx *sqldb.Tx) error {
		if err := row.Insert(ctx, tx); errors.Is(err, rows.ErrTaken) {
			return fault.New(fault.Conflict, "collection %s exists already; collection_describe shows its settings", ref.Collection)
		} else if err != nil {
			return err
		}
		return spec.Quota.check(ctx, tx, ref.Tenant, Usage{Collections: 1})
	})
	return describe(row), err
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
	return cmp.Or(checkText("description", spec.Description, maxDescription), indexes.Check(cmp.Or(spec.Index, defaultIndex)))
}

// design returns the row and the key of a collection that is not stored yet.
func (s *Store) design(ctx context.Context, ref Ref, spec Spec) (row *rows.Collection, key *dataKey, err error) {
	if err := cmp.Or(spec.check(), s.checkMasterKey(ctx)); err != nil {
		return nil, nil, err
	}
	row = &rows.Collection{
		UID: rand.Text(), Tenant: ref.Tenant, Name: ref.Collection, Description: spec.Description, CreatedAt: s.now(),
		Metric: cmp.Or(spec.Metric, defaultMetric), Index: cmp.Or(spec.Index, defaultIndex),
		Embedder: noEmbedder, Dimension: spec.Dimension, Pinned: spec.Embedder != "" || spec.Dimension > 0,
	}
	if spec.Dimension == 0 || cmp.Or(spec.Embedder, noEmbedder) != noEmbedder {
		if err := s.embedders.assign(ctx, row, cmp.Or(spec.Embedder, s.embedders.standard)); err != nil {
			return nil, nil, err
		}
		if spec.Dimension > 0 && spec.Dimension != row.Dimension {
			return nil, nil, invalid("dimension is %d, but the embedder %s gives %d values; leave one of the two out", spec.Dimension, row.Embedder, row.Dimension)
		}
	}
	if provider := s.providers.choose(spec.KMS, ref); provider != "" {
		key, err = s.providers.wrap(ctx, row, provider, ref, seal.Random())
	}
	return row, key, err
}

func describe(c *rows.Collection) Collection {
	return Collection{
		Name: c.Name, Description: c.Description, Count: c.Count, Bytes: c.Bytes, Dimension: c.Dimension, Metric: c.Metric,
		Embedder: c.Embedder, Model: c.Model, Index: c.Index, Encrypted: c.KMS != "", KMS: c.KMS, CreatedAt: timeOf(c.CreatedAt),
	}
}

// Describe returns a collection's settings, its size and the metadata keys in use.
func (s *Store) Describe(ctx context.Context, ref Ref) (Collection, error) {
	unmade := func() (Collection, error) {
		return describe(&rows.Collection{
			Name: ref.Collection, Metric: defaultMetric, Index: defaultIndex, Embedder: s.embedders.standard, KMS: s.providers.choose("", ref),
		}), nil
	}
	return within(ctx, s, ref, reading, unmade, func(v *visit) (Collection, error) {
		c := describe(v.row)
		err := v.consult(ctx, func(index finder, _ sqldb.Querier) (err error) {
			c.MetadataKeys, err = index.MetadataKeys(ctx)
			return err
		})
		return c, err
	})
}

// Collections returns a tenant's collections, sorted by name.
func (s *Store) Collections(ctx context.Context, tenant string) ([]Collection, error) {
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
func (s *Store) Drop(ctx context.Context, ref Ref) (int64, error) {
	row, err := again(func() (*rows.Collection, error) {
		row, err := s.find(ctx, ref)
		if err != nil {
			return nil, err
		}
		v := visit{Store: s, row: row, home: s.resident(row.ID)}
		err = v.write(ctx, func(tx *sqldb.Tx) (err error) {
			if row, err = v.hold(ctx, tx); err != nil {
				return err
			}
			return row.Drop(ctx, tx, s.now())
		})
		return row, err
	})
	if err != nil {
		return 0, err
	}
	s.evict(s.resident(row.ID))
	if err := cmp.Or(s.snapshots.Remove(row.Snapshot), s.purgeOne(ctx, row)); err != nil {
		s.warn("a deleted collection will be cleared away later", row, err)
	}
	return row.Count, nil
}
