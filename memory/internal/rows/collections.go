package rows

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Collection is a collection's row.
type Collection struct {
	ID int64
	// UID is random, so that seals and snapshots belong to this collection alone, in any directory.
	UID                       string
	Tenant, Name, Description string
	CreatedAt                 int64

	Metric          string
	Dimension       int
	Embedder, Model string
	// EmbedderChosen is false where the embedder was a default, which a first write of vectors may override.
	EmbedderChosen bool
	Index          string

	// KMS names the provider that wrapped the data key, and is empty for a plain collection.
	KMS        string
	WrappedKey []byte

	// Generation rises whenever indexes built before must be thrown away.
	Generation int64
	// Space numbers the set of vectors in use. An unfinished reindexing to the
	// embedder Target stages its vectors under TargetSpace.
	Space, TargetSpace int64
	Target             string

	// Seq is the last change, RemovedSeq the last tombstone, and PrunedSeq the
	// last tombstone that is no longer kept.
	Seq, RemovedSeq, PrunedSeq int64
	Count, Bytes               int64
	// NextExpiry is when the first record or version is due to go.
	NextExpiry int64

	// Superseded counts the records that others supersede.
	Superseded int64
	// ConfirmedSeq is a change that every search must see, even if its own writer has not been answered.
	// It rises when another writer is told that a record is stored already.
	ConfirmedSeq int64
	// MaxSuffix is the highest n of any derived id that has the form ID-n.
	MaxSuffix int64

	// HistoryDays is how long replaced and deleted versions are kept. HistoryCount and HistoryBytes sum them up.
	HistoryDays, HistoryCount, HistoryBytes int64

	// Snapshot names the only snapshot file that may be loaded.
	Snapshot    string
	SnapshotSeq int64

	PGIndex PGIndex
}

// NoEmbedder is the Embedder of a collection whose texts the server does not embed.
const NoEmbedder = "none"

// Embeds reports whether the server makes the collection's vectors.
func (c *Collection) Embeds() bool { return c.Embedder != NoEmbedder }

// TakesVectors reports whether the collection's vectors come from its callers.
func (c *Collection) TakesVectors() bool { return !c.Embeds() && c.Dimension > 0 }

// HasSnapshot reports whether there is a snapshot from which the tombstones lead to the present.
func (c *Collection) HasSnapshot() bool { return c.Snapshot != "" && c.SnapshotSeq >= c.PrunedSeq }

// NextGeneration makes every process rebuild its indexes of the collection, and ends any reindexing.
func (c *Collection) NextGeneration() {
	c.Generation++
	c.Target, c.Snapshot, c.SnapshotSeq = "", "", 0
}

const (
	collectionColumns = `SELECT id, uid, tenant, name, description, created_at, metric, dimension, embedder, model,
		embedder_chosen, index_kind, kms, wrapped_key, generation, space, target, target_space, seq, removed_seq, pruned_seq,
		count, bytes, next_expiry, snapshot, snapshot_seq, superseded, confirmed_seq, max_suffix,
		history_days, history_count, history_bytes, `

	// A dropped collection belongs to the empty tenant until its rows are gone.
	notDropped = ` tenant <> '' `
)

func collections(ctx context.Context, q sqldb.Querier, where string, args ...any) ([]*Collection, error) {
	var all []*Collection
	query := sqldb.Dialect(q, collectionColumns+`0, 0, 0, 0, 0, 0, 0, 0, 0, 0 FROM collections `,
		collectionColumns+`index_id, graph_id, vectors, parts, texts, words, outdated_seq, linked, needs_linking, unranged_seq FROM collections `)
	err := q.Each(ctx, query+where, args, func(scan sqldb.Scan) error {
		c := new(Collection)
		all = append(all, c)
		return scan(&c.ID, &c.UID, &c.Tenant, &c.Name, &c.Description, &c.CreatedAt, &c.Metric, &c.Dimension,
			&c.Embedder, &c.Model, &c.EmbedderChosen, &c.Index, &c.KMS, &c.WrappedKey, &c.Generation, &c.Space, &c.Target,
			&c.TargetSpace, &c.Seq, &c.RemovedSeq, &c.PrunedSeq, &c.Count, &c.Bytes, &c.NextExpiry, &c.Snapshot, &c.SnapshotSeq,
			&c.Superseded, &c.ConfirmedSeq, &c.MaxSuffix, &c.HistoryDays, &c.HistoryCount, &c.HistoryBytes,
			&c.PGIndex.ID, &c.PGIndex.GraphID, &c.PGIndex.Vectors, &c.PGIndex.Parts, &c.PGIndex.Texts, &c.PGIndex.Words, &c.PGIndex.OutdatedSeq,
			&c.PGIndex.Linked, &c.PGIndex.NeedsLinking, &c.PGIndex.UnrangedSeq)
	})
	return all, err
}

func first[T any](all []*T, err error) (*T, error) {
	if err != nil || len(all) == 0 {
		return nil, err
	}
	return all[0], nil
}

// ByName returns a collection, or nil.
func ByName(ctx context.Context, q sqldb.Querier, tenant, name string) (*Collection, error) {
	return first(collections(ctx, q, `WHERE tenant = ? AND name = ?`, tenant, name))
}

// ByID returns a collection, or nil.
func ByID(ctx context.Context, q sqldb.Querier, id int64) (*Collection, error) {
	return first(collections(ctx, q, `WHERE id = ? AND`+notDropped, id))
}

// Lock is ByID, and keeps other writers from the collection until tx ends.
func Lock(ctx context.Context, tx *sqldb.Tx, id int64) (*Collection, error) {
	return first(collections(ctx, tx, `WHERE id = ? AND`+notDropped+sqldb.Dialect(tx, ``, `FOR UPDATE`), id))
}

// WrappedBy returns the newest few collections whose keys the provider kms wrapped, or, for "", that are plain.
func WrappedBy(ctx context.Context, q sqldb.Querier, kms string) ([]*Collection, error) {
	return collections(ctx, q, `WHERE kms = ? AND`+notDropped+sqldb.Dialect(q, `ORDER BY id`, `ORDER BY created_at`)+` DESC LIMIT 8`, kms)
}

// OfTenant returns a tenant's collections by name.
func OfTenant(ctx context.Context, q sqldb.Querier, tenant string) ([]*Collection, error) {
	return collections(ctx, q, `WHERE tenant = ? ORDER BY name`, tenant)
}

// All returns every collection, by tenant and name.
func All(ctx context.Context, q sqldb.Querier) ([]*Collection, error) {
	return collections(ctx, q, `WHERE`+notDropped+`ORDER BY tenant, name`)
}

// Expiring returns the collections that hold a record which has expired by now.
func Expiring(ctx context.Context, q sqldb.Querier, now int64) ([]*Collection, error) {
	return collections(ctx, q, `WHERE next_expiry > 0 AND next_expiry <= ?`, now)
}

// Tenants returns the tenants that hold a collection.
func Tenants(ctx context.Context, q sqldb.Querier) ([]string, error) {
	return sqldb.Column[string](ctx, q, `SELECT DISTINCT tenant FROM collections WHERE`+notDropped+`ORDER BY tenant`)
}

// Usage sums up a tenant's collections, with their history. Other transactions that ask wait for tx, so each counts in all before it.
func Usage(ctx context.Context, tx *sqldb.Tx, tenant string) (records, bytes, collections int64, err error) {
	if err := tx.Lock(ctx, "usage of "+tenant); err != nil {
		return 0, 0, 0, err
	}
	err = tx.Get(ctx, `SELECT coalesce(sum(count + history_count), 0), coalesce(sum(bytes + history_bytes), 0), count(*) FROM collections WHERE tenant = ?`,
		[]any{tenant}, &records, &bytes, &collections)
	return records, bytes, collections, err
}

// ErrNameTaken is Insert's error for a name that the tenant has in use.
var ErrNameTaken = errors.New("the name is taken")

// Insert adds the collection and sets its ID. On PostgreSQL a plain one gets its PGIndex.
func (c *Collection) Insert(ctx context.Context, tx *sqldb.Tx) (err error) {
	var id any // SQLite chooses one for NULL
	if tx.Postgres() {
		next, err := NextID(ctx, tx, c.Tenant)
		if err != nil {
			return err
		}
		id = next
		if c.KMS == "" {
			c.PGIndex.ID = next
		}
	}
	err = tx.Get(ctx, `INSERT INTO collections (id, uid, tenant, name, description, created_at, metric, dimension, embedder,
		model, embedder_chosen, index_kind, kms, wrapped_key, history_days) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING id`,
		[]any{id, c.UID, c.Tenant, c.Name, c.Description, c.CreatedAt, c.Metric, c.Dimension, c.Embedder,
			c.Model, c.EmbedderChosen, c.Index, c.KMS, c.WrappedKey, c.HistoryDays}, &c.ID)
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNameTaken
	} else if err != nil || c.PGIndex.ID == 0 {
		return err
	}
	return c.Save(ctx, tx)
}

// Save writes back a collection that the transaction has locked.
func (c *Collection) Save(ctx context.Context, tx *sqldb.Tx) error {
	const (
		set = `UPDATE collections SET dimension = ?2, embedder = ?3, model = ?4, embedder_chosen = ?5, index_kind = ?6,
			kms = ?7, wrapped_key = ?8, generation = ?9, space = ?10, target = ?11, target_space = ?12, seq = ?13,
			removed_seq = ?14, count = ?15, bytes = ?16, snapshot = ?17, snapshot_seq = ?18, pruned_seq = ?19,
			description = ?20, superseded = ?21, confirmed_seq = ?22, max_suffix = ?23,
			history_days = ?24, history_count = ?25, history_bytes = ?26,
			next_expiry = coalesce((SELECT min(due) FROM (
				SELECT min(expires_at) AS due FROM records WHERE collection = ?1 AND expires_at > 0
				UNION ALL SELECT min(erase_at) FROM history WHERE collection = ?1) AS firsts), 0)`
		index = `, index_id = ?27, graph_id = ?28, vectors = ?29, parts = ?30, texts = ?31, words = ?32, outdated_seq = ?33,
			linked = ?34, needs_linking = ?35, unranged_seq = ?36`
		where = ` WHERE id = ?1 RETURNING next_expiry`
	)
	args := []any{c.ID, c.Dimension, c.Embedder, c.Model, c.EmbedderChosen, c.Index, c.KMS, c.WrappedKey, c.Generation, c.Space,
		c.Target, c.TargetSpace, c.Seq, c.RemovedSeq, c.Count, c.Bytes, c.Snapshot, c.SnapshotSeq, c.PrunedSeq,
		c.Description, c.Superseded, c.ConfirmedSeq, c.MaxSuffix, c.HistoryDays, c.HistoryCount, c.HistoryBytes}
	if tx.Postgres() {
		args = append(args, c.PGIndex.ID, c.PGIndex.GraphID, c.PGIndex.Vectors, c.PGIndex.Parts, c.PGIndex.Texts, c.PGIndex.Words, c.PGIndex.OutdatedSeq,
			c.PGIndex.Linked, c.PGIndex.NeedsLinking, c.PGIndex.UnrangedSeq)
	}
	return tx.Get(ctx, sqldb.Dialect(tx, set+where, set+index+where), args, &c.NextExpiry)
}

// Drop takes the collection out of sight and erases its keys. Its records go
// with Purge, so that a large collection does not hold up other writers.
func (c *Collection) Drop(ctx context.Context, tx *sqldb.Tx, now int64) error {
	if err := c.PGIndex.retire(ctx, tx); err != nil {
		return err
	}
	id := []any{c.ID}
	err := tx.Run(ctx,
		sqldb.Statement{SQL: `UPDATE collections SET tenant = '', name = uid, description = '', kms = '', wrapped_key = NULL,
			snapshot = '', next_expiry = 0 WHERE id = ?`, Args: id},
		sqldb.Statement{SQL: `DELETE FROM wraps WHERE collection = ?`, Args: id},
		sqldb.Statement{SQL: `DELETE FROM tombstones WHERE collection = ?`, Args: id},
		sqldb.Statement{SQL: `DELETE FROM links WHERE collection = ?`, Args: id},
		sqldb.Statement{SQL: `DELETE FROM last_versions WHERE collection = ?`, Args: id},
	)
	if err != nil {
		return err
	}
	return NoteRemoval(ctx, tx, now)
}

// Dropped returns the ID of each collection that awaits Purge.
func Dropped(ctx context.Context, q sqldb.Querier) ([]int64, error) {
	return sqldb.Column[int64](ctx, q, `SELECT id FROM collections WHERE tenant = ''`)
}

// Purge deletes what is left of dropped collections, a little in each transaction.
func Purge(ctx context.Context, db *sqldb.DB, now int64, dropped ...int64) (err error) {
	for chore := db.Chore(); len(dropped) > 0 && err == nil; {
		err = chore.Write(ctx, func(tx *sqldb.Tx) error {
			if err := tx.Lock(ctx, fmt.Sprint("purge ", dropped[0])); err != nil {
				return err
			}
			for _, table := range []string{"records", "history"} {
				n, err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE collection = ?1 AND seq <=
					(SELECT max(seq) FROM (SELECT seq FROM `+table+` WHERE collection = ?1 ORDER BY seq LIMIT (SELECT 2000)) AS oldest)`, dropped[0])
				if err != nil || n > 0 {
					return err
				}
			}
			if _, err := tx.Exec(ctx, `DELETE FROM collections WHERE id = ?`, dropped[0]); err != nil {
				return err
			}
			dropped = dropped[1:]
			return NoteRemoval(ctx, tx, now)
		})
	}
	return err
}
