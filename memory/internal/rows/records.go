package rows

import (
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Record is a record's row.
type Record struct {
	// Key is the id, or its keyed digest in an encrypted collection.
	Key []byte
	// Seq is the change that wrote this row. FirstSeq is the one that created the record, and so identifies it for good.
	Seq, FirstSeq                   int64
	Version                         int64
	CreatedAt, UpdatedAt, ExpiresAt int64
	// Size is what the record counts against a quota.
	Size int64
	// DerivedID says that the id is a digest of this very content.
	DerivedID bool
	// Older are the live records that this one supersedes, and Newer those that supersede it. Package lineage keeps them.
	Older, Newer SeqList
	// Content and Vectors are read only where a function says so.
	Content, Vectors []byte
	// Space is the vector space to which Vectors belongs.
	Space int64
}

// Queries take the collection as ?1 and the wanted space as ?2. Staged vectors
// stand in for the row's own from the moment that their space is the collection's.
//
// Rows from the first release have no derived_id. There a first version whose key is as long as a derived id is taken for one.
const (
	headerColumns = `SELECT key, seq, first_seq, version, created_at, updated_at, expires_at, size,
		coalesce(derived_id, version = 1 AND length(key) = 24), older, newer, (staged_for = ?2) IS TRUE, `
	fromRecords = ` FROM records WHERE collection = ?1 `
	withVectors = headerColumns + `content, CASE WHEN staged_for = ?2 THEN staged ELSE vectors END` + fromRecords
	noVectors   = headerColumns + `content, NULL` + fromRecords
	noContent   = headerColumns + `NULL, NULL` + fromRecords
)

func selectRecords(vectors bool) string {
	if vectors {
		return withVectors
	}
	return noVectors
}

func (c *Collection) each(ctx context.Context, q sqldb.Querier, query string, space int64, args []any, fn func(*Record) error) error {
	return q.Each(ctx, query, append([]any{c.ID, space}, args...), func(scan sqldb.Scan) error {
		r := &Record{Space: c.Space}
		var (
			staged       bool
			older, newer []byte
		)
		err := scan(&r.Key, &r.Seq, &r.FirstSeq, &r.Version, &r.CreatedAt, &r.UpdatedAt, &r.ExpiresAt, &r.Size,
			&r.DerivedID, &older, &newer, &staged, &r.Content, &r.Vectors)
		if err != nil {
			return err
		}
		r.Older, r.Newer = decodeSeqList(older), decodeSeqList(newer)
		if staged {
			r.Space = space
		}
		return fn(r)
	})
}

// ByKey returns a record, with its vectors if asked, or nil.
func (c *Collection) ByKey(ctx context.Context, q sqldb.Querier, key []byte, vectors bool) (found *Record, err error) {
	err = c.ByKeys(ctx, q, [][]byte{key}, vectors, func(r *Record) error {
		found = r
		return nil
	})
	return found, err
}

// ByKeys gives fn the record of each key that has one. The function must not use q.
func (c *Collection) ByKeys(ctx context.Context, q sqldb.Querier, keys [][]byte, vectors bool, fn func(*Record) error) error {
	if q.Postgres() { // OFFSET makes it a look-up for each key, whatever size the planner takes the collection for
		query := `SELECT found.* FROM unnest(?3::bytea[]) AS wanted, LATERAL (` + selectRecords(vectors) + `AND key = wanted OFFSET 0) AS found`
		return c.each(ctx, q, query, c.Space, []any{keys}, fn)
	}
	if len(keys) == 1 {
		return c.each(ctx, q, selectRecords(vectors)+`AND key = ?3`, c.Space, []any{keys[0]}, fn)
	}
	encoded := make([]string, len(keys))
	for i, key := range keys {
		encoded[i] = hex.EncodeToString(key)
	}
	list, _ := json.Marshal(encoded) // strings always encode
	query := strings.Replace(selectRecords(vectors), `FROM`, `FROM (SELECT value FROM json_each(?3)) CROSS JOIN`, 1) + `AND key = unhex(value)`
	return c.each(ctx, q, query, c.Space, []any{string(list)}, fn)
}

// BySeqs gives fn, in any order, the records that the changes wrote, but for those replaced or deleted since.
func (c *Collection) BySeqs(ctx context.Context, q sqldb.Querier, seqs []int64, vectors bool, fn func(*Record) error) error {
	query, list := whereIn(q, selectRecords(vectors), "seq", "?3", seqs)
	return c.each(ctx, q, query, c.Space, []any{list}, fn)
}

// Headers is BySeqs without content or vectors, in order of Seq.
func (c *Collection) Headers(ctx context.Context, q sqldb.Querier, seqs []int64) (records []*Record, err error) {
	query, list := whereIn(q, noContent, "seq", "?3", seqs)
	err = c.each(ctx, q, query, c.Space, []any{list}, func(r *Record) error {
		records = append(records, r)
		return nil
	})
	slices.SortFunc(records, func(a, b *Record) int { return cmp.Compare(a.Seq, b.Seq) })
	return records, err
}

// ByFirstSeqs gives fn, in any order, those of the records that are live. It reads no vectors, and content only if asked.
func (c *Collection) ByFirstSeqs(ctx context.Context, q sqldb.Querier, firstSeqs []int64, content bool, fn func(*Record) error) error {
	columns := noContent
	if content {
		columns = noVectors
	}
	// A record that was never rewritten is found by its Seq. So only the others need an index, which spares most writes one.
	unchanged, list := whereIn(q, columns+`AND first_seq + 0 = seq `, "seq", "?3", firstSeqs)
	rewritten, _ := whereIn(q, columns+`AND first_seq <> seq `, "first_seq", "?3", firstSeqs)
	return c.each(ctx, q, unchanged+` UNION ALL `+rewritten, c.Space, []any{list}, fn)
}

// whereIn adds to a query of one table the condition that a column has one of the numbers. It returns the value for the parameter too.
func whereIn(q sqldb.Querier, query, column, parameter string, numbers []int64) (string, any) {
	numbers = slices.Compact(slices.Sorted(slices.Values(numbers)))
	if q.Postgres() {
		return query + `AND ` + column + ` = ANY (` + parameter + `)`, numbers
	}
	list, _ := json.Marshal(numbers) // numbers always encode
	// A join, since IN would build a temporary table for each call.
	return strings.Replace(query, `FROM`, `FROM (SELECT value FROM json_each(`+parameter+`)) CROSS JOIN`, 1) + `AND ` + column + ` = value`, string(list)
}

// Since gives fn the records written after seq, in order, with their vectors
// in the given space where they have them and in the collection's otherwise.
func (c *Collection) Since(ctx context.Context, q sqldb.Querier, seq, space int64, fn func(*Record) error) error {
	return c.inOrder(ctx, q, withVectors+`AND seq > ?3 ORDER BY seq`, space, seq, fn)
}

// Contents gives fn every record, in order, without its vectors.
func (c *Collection) Contents(ctx context.Context, q sqldb.Querier, fn func(*Record) error) error {
	return c.inOrder(ctx, q, noVectors+`AND seq > ?3 ORDER BY seq`, c.Space, 0, fn)
}

// UpTo returns a batch of the last records that were written by change seq, the latest first and without vectors.
func (c *Collection) UpTo(ctx context.Context, q sqldb.Querier, seq int64) ([]*Record, error) {
	return firstBatch(func(fn func(*Record) error) error {
		return c.each(ctx, q, noVectors+`AND seq <= ?3 ORDER BY seq DESC LIMIT (SELECT 250)`, c.Space, []any{seq}, fn)
	})
}

// inOrder is each for the records after seq. PostgreSQL sends all of a result even if
// fn stops early, so it is asked for pages, each sized by the records of the one before.
func (c *Collection) inOrder(ctx context.Context, q sqldb.Querier, query string, space, seq int64, fn func(*Record) error) error {
	if !q.Postgres() {
		return c.each(ctx, q, query, space, []any{seq}, fn)
	}
	const mostRecords, aboutBytes = 250, 1 << 20
	for page := 4; ; {
		n, size := 0, 0
		err := c.each(ctx, q, query+` LIMIT (SELECT ?4::bigint)`, space, []any{seq, page}, func(r *Record) error {
			n, size, seq = n+1, size+len(r.Content)+len(r.Vectors), r.Seq
			return fn(r)
		})
		if err != nil || n < page {
			return err
		}
		page = min(1+n*aboutBytes/(1+size), mostRecords)
	}
}

// RemovedSince returns the Seq of each row that was replaced or deleted after seq.
func (c *Collection) RemovedSince(ctx context.Context, q sqldb.Querier, seq int64) ([]int64, error) {
	if c.RemovedSeq <= seq {
		return nil, nil
	}
	return sqldb.Column[int64](ctx, q, `SELECT dead_seq FROM tombstones WHERE collection = ? AND seq > ?`, c.ID, seq)
}

// Expired returns the Seq of each record that has expired by now.
func (c *Collection) Expired(ctx context.Context, q sqldb.Querier, now int64) ([]int64, error) {
	if !c.HasExpired(now) {
		return nil, nil
	}
	return sqldb.Column[int64](ctx, q, `SELECT seq FROM records WHERE collection = ? AND expires_at > 0 AND expires_at <= ?`, c.ID, now)
}

// HasExpired reports whether some record or version has expired by now and is still stored.
func (c *Collection) HasExpired(now int64) bool { return c.NextExpiry > 0 && c.NextExpiry <= now }
