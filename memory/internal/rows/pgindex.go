package rows

import (
	"context"
	"hash/crc32"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// PGIndex describes the rows by which PostgreSQL searches a plain collection.
// It is zero for one that a process searches by itself.
type PGIndex struct {
	ID int64
	// GraphID names the table that has vectors under an HNSW index, or is 0. Linked counts those vectors. The others are scanned.
	GraphID, Linked int64
	// NeedsLinking says that some of the others belong in a graph.
	NeedsLinking bool
	// UnrangedSeq is the last change whose record an earlier release wrote and the table ranges still lacks, or 0.
	UnrangedSeq int64
	// OutdatedSeq is the last change whose record still has its words as an earlier release analysed them, or 0.
	OutdatedSeq int64
	Totals
}

// HasGraph reports whether some of the vectors are under an HNSW index.
func (s PGIndex) HasGraph() bool { return s.GraphID != 0 }

// Outdated reports whether some records are still indexed as an earlier release did it.
func (s PGIndex) Outdated() bool { return s.OutdatedSeq > 0 || s.UnrangedSeq > 0 }

// IDs returns those of the index and of its graph, as far as it has them. Each is retired and purged by itself.
func (s PGIndex) IDs() []int64 {
	return slices.DeleteFunc([]int64{s.ID, s.GraphID}, func(id int64) bool { return id == 0 })
}

// Totals is what an index holds.
type Totals struct {
	// Vectors counts the vectors, and Parts those of them that stand for a passage.
	Vectors, Parts int64
	// Texts counts the passages that hold a word, and Words sums their lengths.
	Texts, Words int64
}

// Add counts in more.
func (t *Totals) Add(more Totals) {
	*t = Totals{t.Vectors + more.Vectors, t.Parts + more.Parts, t.Texts + more.Texts, t.Words + more.Words}
}

const serialBits = 40

// Serial returns the short part of the index's ID, which is unique by itself.
func (s PGIndex) Serial() int64 { return s.ID & (1<<serialBits - 1) }

// NextID returns a new ID for a collection or an index in PostgreSQL. Its high 23
// bits are a hash of the tenant, so ranges of any table's key divide that table by tenant.
func NextID(ctx context.Context, tx *sqldb.Tx, tenant string) (n int64, err error) {
	err = tx.Get(ctx, `SELECT nextval('scrubjay.numbers')`, nil, &n)
	return int64(crc32.ChecksumIEEE([]byte(tenant))>>9)<<serialBits | n, err
}

// WithOutdatedIndex returns some collection whose PGIndex is Outdated, or nil.
func WithOutdatedIndex(ctx context.Context, q sqldb.Querier) (*Collection, error) {
	if !q.Postgres() {
		return nil, nil
	}
	return first(collections(ctx, q, `WHERE (outdated_seq > 0 OR unranged_seq > 0) AND`+notDropped+`ORDER BY random() LIMIT 1`))
}

// NeedingLinks returns the collections whose PGIndex NeedsLinking, the smallest first.
func NeedingLinks(ctx context.Context, q sqldb.Querier) ([]*Collection, error) {
	return collections(ctx, q, `WHERE needs_linking AND`+notDropped+`ORDER BY vectors`)
}

// NewGraphID gives the index a GraphID that was never used.
func (s *PGIndex) NewGraphID(ctx context.Context, tx *sqldb.Tx) error {
	return tx.Get(ctx, `SELECT nextval('scrubjay.numbers')`, nil, &s.GraphID)
}

// retire leaves the index, unless it is zero, to be cleared away.
func (s PGIndex) retire(ctx context.Context, tx *sqldb.Tx) error {
	for _, id := range s.IDs() {
		if err := tx.Queue(ctx, `INSERT INTO retired VALUES (?)`, id); err != nil {
			return err
		}
	}
	return nil
}

// RetireGraph leaves the index's graph, if it has one, to be cleared away.
func (s PGIndex) RetireGraph(ctx context.Context, tx *sqldb.Tx) error {
	return PGIndex{GraphID: s.GraphID}.retire(ctx, tx)
}

// RetirePGIndex retires the collection's index, and leaves it with none.
func (c *Collection) RetirePGIndex(ctx context.Context, tx *sqldb.Tx) error {
	old := c.PGIndex
	c.PGIndex = PGIndex{}
	return old.retire(ctx, tx)
}
