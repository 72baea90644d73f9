package pgindex

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector"
)

// GraphFrom is the number of vectors from which a collection gets a graph. Fewer are scanned in a few milliseconds.
const GraphFrom = 10_000

// SupportsGraph reports whether a collection of this shape may have a graph at all.
func SupportsGraph(shape search.Shape) bool {
	return shape.Index != "flat" && shape.Dimension > 0 && shape.Dimension <= maxHalf
}

// MoveToGraph gives an index that has no graph one of all its vectors.
func (w *Writer) MoveToGraph(ctx context.Context) error {
	graph, err := w.BuildNewGraph(ctx, math.MaxInt64)
	if err != nil {
		return err
	}
	return w.UseGraph(ctx, graph, nil)
}

// CreateGraphTable gives the index a table for its vectors. Fill it and then call BuildGraph, which is much faster than the other way round.
// Its dead rows take up room in every search, so it is vacuumed sooner than is usual.
func (w *Writer) CreateGraphTable(ctx context.Context) error {
	if err := w.NewGraphID(ctx, w.tx); err != nil {
		return err
	}
	err := w.execEach(ctx, `CREATE TABLE `+w.graphTable()+` (LIKE `+sharedVectors+` INCLUDING ALL)
		WITH (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.1)`,
		`ALTER TABLE `+w.graphTable()+` ALTER embedding SET STATISTICS 0`,
		`CREATE INDEX ON `+w.graphTable()+` (digest)`)
	if err != nil {
		return err
	}
	return w.tx.ShareNewTables(ctx)
}

// A graph of up to smallGraph vectors, or of up to ownBuildMemory kB, is built with settings of our own. A larger one needs the operator's.
const (
	smallGraph     = 50_000
	ownBuildMemory = 256 << 10
)

// buildMemory is the kB in which a graph of so many vectors is built.
func (s encoding) buildMemory(vectors int64) int64 {
	valueBytes := 4
	if s.half() {
		valueBytes = 2
	}
	return 16<<10 + vectors*int64(valueBytes*s.Dimension+1024)>>10
}

func (s encoding) isSmallGraph(vectors int64) bool {
	return vectors <= smallGraph || s.buildMemory(vectors) <= ownBuildMemory
}

// canBuild reports whether a graph of so many vectors would be built in memory.
func (w *Writer) canBuild(ctx context.Context, vectors int64) (bool, error) {
	if w.isSmallGraph(vectors) {
		return true, nil
	}
	var allowed int64
	err := w.tx.Get(ctx, `SELECT pg_size_bytes(current_setting('maintenance_work_mem')) / 1024`, nil, &allowed)
	return w.buildMemory(vectors) <= allowed, err
}

// BuildGraph builds the graph over the table that CreateGraphTable made.
func (w *Writer) BuildGraph(ctx context.Context) error {
	kind, _, _ := strings.Cut(w.graphType(), "(")
	measure := "ip"
	if w.Metric == vector.Euclidean {
		measure = "l2"
	}
	steps := []string{`SET LOCAL statement_timeout = 0`}
	if w.isSmallGraph(w.Vectors) {
		// A build slows tenfold once it outgrows its memory, and a parallel one takes that from /dev/shm, of which containers have little.
		steps = append(steps, `SET LOCAL max_parallel_maintenance_workers = 0`,
			fmt.Sprintf(`SET LOCAL maintenance_work_mem = %d`, w.buildMemory(w.Vectors)))
	}
	return w.execEach(ctx, append(steps,
		fmt.Sprintf(`CREATE INDEX ON %s USING hnsw ((embedding::%s) %s_%s_ops) WITH (m = 16, ef_construction = 64) WHERE fits_graph AND NOT copy`,
			w.graphTable(), w.graphType(), kind, measure),
		`CREATE INDEX ON `+w.graphTable()+` (index_id, seq) WHERE NOT fits_graph`)...)
}

func (w *Writer) execEach(ctx context.Context, steps ...string) (err error) {
	// One at a time, as a statement cannot be prepared before its table is there.
	for i := 0; i < len(steps) && err == nil; i++ {
		err = w.tx.Run(ctx, sqldb.Statement{SQL: steps[i], Composed: true})
	}
	return err
}

// PurgeRetired purges every index and graph that no collection uses any more. SQLite has none.
func PurgeRetired(ctx context.Context, db *sqldb.DB) error {
	if !db.Postgres() {
		return nil
	}
	retired, err := sqldb.Column[int64](ctx, db, `SELECT index_id FROM retired`)
	if err != nil {
		return err
	}
	return Purge(ctx, db, retired...)
}

// Purge clears away retired indexes, a part in each transaction.
func Purge(ctx context.Context, db *sqldb.DB, retired ...int64) (err error) {
	for len(retired) > 0 && err == nil {
		err = db.Write(ctx, func(tx *sqldb.Tx) error {
			done, err := NewWriter(tx, &rows.PGIndex{ID: retired[0]}, search.Shape{}).purge(ctx)
			if done {
				retired = retired[1:]
			}
			return err
		})
	}
	return err
}

func (w *Writer) purge(ctx context.Context) (done bool, err error) {
	if err := w.tx.Lock(ctx, "purge "+graphTable(w.ID)); err != nil {
		return false, err
	}
	for _, table := range []string{"entries", "ranges", "passages", "embeddings", "tallies"} {
		n, err := w.tx.Exec(ctx, `DELETE FROM `+table+` WHERE index_id + 0 = ?1
			AND ctid = ANY (ARRAY(SELECT ctid FROM `+table+` WHERE index_id = ?1 LIMIT (SELECT ?2::bigint)))`, w.ID, purgePart)
		if err != nil || n == purgePart {
			return false, err
		}
	}
	if err := w.execEach(ctx, `DROP TABLE IF EXISTS `+graphTable(w.ID)); err != nil {
		return false, err
	}
	return true, w.tx.Queue(ctx, `DELETE FROM retired WHERE index_id = ?`, w.ID)
}

const purgePart = 20_000
