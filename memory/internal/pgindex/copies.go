package pgindex

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// Many equal vectors link only to each other in pgvector's graph, and a search
// that enters them never leaves. So of the rows that share a digest just one is
// in the graph. The others are its copies, and a search that finds it takes them all.

// byIndex goes before a look-up by digest. Where most rows share one, the planner expects a scan to meet any other at once.
var byIndex = sqldb.Statement{SQL: `SET LOCAL enable_seqscan = off`}

// digest is the same for vectors that the graph cannot tell apart.
func (s encoding) digest(values []float32) int64 {
	const lostBits = 13 // of a float32, in a half
	data := strconv.AppendBool(make([]byte, 0, 8+4*len(values)), s.fitsGraph(values))
	for _, x := range values {
		bits := math.Float32bits(x)
		if s.half() {
			bits = (bits + 1<<(lostBits-1)) >> lostBits
		}
		data = binary.LittleEndian.AppendUint32(data, bits)
	}
	sum := sha256.Sum256(data)
	return wire.Values[int64](sum[:8])[0]
}

// markCopies returns the vectors to insert into the graph, with those marked that repeat another.
func (w *Writer) markCopies(d *derived) rowSet {
	set := d.vectors
	set.table = w.graphTable()
	seen, repeats := make(map[int64]bool, len(d.digests)), make([]bool, len(d.digests))
	for i, digest := range d.digests {
		repeats[i], seen[digest] = seen[digest], true
	}
	s := statement{args: set.args}
	set.columns = "copy, " + set.columns
	set.query = `SELECT (` + s.bind(repeats) + `::boolean[])[n::int] OR (SELECT true FROM ` + set.table + ` held WHERE held.digest = given.digest LIMIT 1) IS TRUE, ` +
		strings.TrimPrefix(set.query, "SELECT ")
	set.args = s.args
	return set
}

// promoteCopies puts a copy into the graph in place of each row that has left it.
func (w *Writer) promoteCopies(ctx context.Context, digests []int64) error {
	if len(digests) == 0 {
		return nil
	}
	return w.tx.Run(ctx, byIndex, sqldb.Statement{
		SQL: `UPDATE ` + w.graphTable() + ` SET copy = false WHERE ctid = ANY (ARRAY(SELECT successor.ctid FROM unnest($1::bigint[]) AS gone,
			LATERAL (SELECT ctid FROM ` + w.graphTable() + ` WHERE digest = gone LIMIT 1) AS successor))`,
		Args: []any{digests}, Composed: true,
	})
}
