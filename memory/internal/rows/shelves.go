package rows

import (
	"context"
	"hash/crc32"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
)

// Shelf is the set of rows by which PostgreSQL searches a plain collection.
// It is zero for one that a process searches by itself.
type Shelf struct {
	ID int64
	// Graph says that the vectors are in a table of their own, under an HNSW index.
	Graph bool
	Totals
}

// Totals is what a shelf holds.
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

// Serial returns the short part of the shelf's number, which is unique by itself.
func (s Shelf) Serial() int64 { return s.ID & (1<<serialBits - 1) }

// NextNumber returns a new number for a collection or a shelf in PostgreSQL. Its high 23
// bits are a hash of the tenant, so ranges of any table's key divide that table by tenant.
func NextNumber(ctx context.Context, tx *sqldb.Tx, tenant string) (n int64, err error) {
	err = tx.Get(ctx, `SELECT nextval('scrubjay.numbers')`, nil, &n)
	return int64(crc32.ChecksumIEEE([]byte(tenant))>>9)<<serialBits | n, err
}

// Retire leaves the shelf, unless it is zero, to be cleared away.
func (s Shelf) Retire(ctx context.Context, tx *sqldb.Tx) error {
	if s.ID == 0 {
		return nil
	}
	return tx.Queue(ctx, `INSERT INTO retired VALUES (?)`, s.ID)
}

// Unshelve retires the collection's shelf, and leaves it with none.
func (c *Collection) Unshelve(ctx context.Context, tx *sqldb.Tx) error {
	old := c.Shelf
	c.Shelf = Shelf{}
	return old.Retire(ctx, tx)
}
