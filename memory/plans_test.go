package memory

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/pgtest"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// narrowLab is a lab on PostgreSQL with a pool of the given size.
func narrowLab(t *testing.T, connections int) *lab {
	pgtest.OnlyPostgres(t)
	url, joint := pgtest.URL(t), "?"
	if strings.Contains(url, "?") {
		joint = "&"
	}
	return labOn(t, Config{DatabaseURL: fmt.Sprint(url, joint, "pool_max_conns=", connections), Dir: t.TempDir()})
}

// wantReads bounds the rows and index entries that fn has PostgreSQL read. The lab must have one connection.
func (l *lab) wantReads(what string, most int64, fn func()) {
	l.t.Helper()
	total := func() (n int64) {
		l.background.Wait()
		succeed(l.t, l.db.Run(l.t.Context(), sqldb.Statement{SQL: `SELECT pg_stat_force_next_flush()`}))
		succeed(l.t, l.db.Get(l.t.Context(), `SELECT (SELECT sum(seq_tup_read) FROM pg_stat_user_tables) + sum(idx_tup_read) FROM pg_stat_user_indexes`, nil, &n))
		return n
	}
	before := total()
	if fn(); total()-before > most {
		l.t.Errorf("%s read %d rows, want %d at most", what, total()-before, most)
	}
}

func (l *lab) passOver(ref Ref) {
	ctx, row, seen := l.t.Context(), must(l.findCollection(l.t.Context(), ref)), 0
	succeed(l.t, l.db.Read(ctx, func(tx *sqldb.Tx) error {
		return row.InBatches(ctx, tx, 0, row.Space, func(records []*rows.Record) error {
			seen += len(records)
			return nil
		})
	}))
	if int64(seen) != row.Count {
		l.t.Errorf("a pass gave %d of %d records", seen, row.Count)
	}
}

func TestPostgresReadsLittleMoreThanACallNeeds(t *testing.T) {
	const size = 8000
	l, ctx, random := narrowLab(t, 1), t.Context(), rand.New(rand.NewPCG(11, 12))
	small, late := Ref{Tenant: "other", Collection: "small"}, time.UnixMicro(l.time.Load()+1)
	vector := func(int) []float32 { return randomVector(random, 4) }
	must(l.Upsert(ctx, small, Batch{Records: numbered(0, 3), Create: true}))
	l.fill(0, size-500, vector)
	l.pass(time.Hour)
	l.fill(size-500, size, vector)
	for range 2 { // without statistics, and with them
		l.wantReads("a pass", size*3/2, func() { l.passOver(notes) })
		l.wantReads("a page", 1000, func() {
			_, _, err := l.List(ctx, notes, Page{Limit: 200, OldestFirst: true, Before: 5})
			succeed(t, err)
		})
		l.wantReads("a neighbour's query", 100, func() {
			must(l.Query(ctx, small, Query{Text: "parcel", TopK: 5, Filter: []byte(`{"n":{"$in":[1,2,3]}}`), CreatedAfter: late}))
		})
		succeed(t, l.db.Run(t.Context(), sqldb.Statement{SQL: `ANALYZE`}))
	}
	row := must(l.findCollection(ctx, notes))
	succeed(t, l.db.Write(ctx, func(tx *sqldb.Tx) error { return row.Drop(ctx, tx, l.clock.Now()) })) // as if another server were yet to purge it
	l.wantReads("a neighbour's drop", 200, func() { must(l.Drop(ctx, small)) })
	l.wantReads("a purge", 15*size, func() { succeed(t, l.Erase(ctx)) })
}

func TestAPassFetchesLargeRecordsFewTimes(t *testing.T) {
	l, text := narrowLab(t, 1), strings.Repeat(" ", maxText-1)+"x"
	for i := range 60 {
		l.put(Input{ID: fmt.Sprint(i), Text: text, Vector: []float32{1}})
	}
	l.wantReads("a pass", 3*60, func() { l.passOver(notes) })
}

func TestCopiesOfOneVectorDoNotSlowWrites(t *testing.T) {
	l, random := narrowLab(t, 1), rand.New(rand.NewPCG(13, 14))
	l.engines.GraphFrom = 100
	l.fill(0, 2000, func(int) []float32 { return []float32{1, 2, 3, 4} })
	succeed(t, l.db.Run(t.Context(), sqldb.Statement{SQL: `ANALYZE`}))
	for range 2 { // the second replaces the first
		l.wantReads("a batch", 5000, func() { l.fill(2000, 2100, func(int) []float32 { return randomVector(random, 4) }) })
	}
}

func TestWorkOnABusyCollectionLeavesConnectionsToOthers(t *testing.T) {
	for name, work := range map[string]func(context.Context, *lab) error{
		"reindex": func(ctx context.Context, l *lab) error { return errorOf(l.Reindex(ctx, notes, Reindexing{})) },
		"encrypt": func(ctx context.Context, l *lab) error {
			return errorOf(l.Encrypt(ctx, Ref{Tenant: notes.Tenant, Collection: notes.Collection, Key: masterKeys(1)()[0]}, keyring.Caller))
		},
		"drop": func(ctx context.Context, l *lab) error { return errorOf(l.Drop(ctx, notes)) },
	} {
		t.Run(name, func(t *testing.T) {
			l := narrowLab(t, 2)
			l.put(numbered(0, 3)...)
			other, id := l.another(), must(l.findCollection(t.Context(), notes)).ID
			var calls sync.WaitGroup
			defer calls.Wait()
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			succeed(t, other.db.Write(t.Context(), func(tx *sqldb.Tx) error {
				must(rows.Lock(ctx, tx, id))
				for range 4 {
					calls.Go(func() { _ = work(ctx, l) }) // each ends with ctx
				}
				for waiting, since := false, 0; since < 50 && ctx.Err() == nil; {
					succeed(t, other.db.Get(ctx, `SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`, nil, &waiting))
					if succeed(t, l.Ping(ctx)); waiting {
						since++
					}
				}
				cancel()
				return nil
			}))
		})
	}
}

func TestOneTenantCannotFillThePool(t *testing.T) {
	const pool, share, calls = 8, 6, 20
	for name, slow := range map[string]struct {
		// lock holds up the statements of the tenant acme, and those of no other.
		lock func(*lab) string
		call func(ctx context.Context, l *lab, i int) error
	}{
		"searches": {
			func(l *lab) string { return fmt.Sprint(`LOCK TABLE scrubjay.graph_`, l.pgIndex().GraphID) },
			func(ctx context.Context, l *lab, _ int) error {
				return errorOf(l.Query(ctx, notes, Query{Text: "parcel", TopK: 1}))
			},
		},
		"writes": {
			func(*lab) string { return `SELECT FROM scrubjay.collections WHERE tenant = 'acme' FOR UPDATE` },
			func(ctx context.Context, l *lab, i int) error {
				return errorOf(l.Upsert(ctx, Ref{Tenant: "acme", Collection: fmt.Sprint(i)}, Batch{Records: numbered(0, 1)}))
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := narrowLab(t, pool)
			l.engines.GraphFrom = 1
			l.put(numbered(0, 3)...)
			l.link()
			for i := range calls {
				must(l.Create(t.Context(), Ref{Tenant: "acme", Collection: fmt.Sprint(i)}, Spec{}))
			}
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
			defer cancel()
			other, quiet := l.another(), Ref{Tenant: "globex", Collection: "notes"}
			var waiting sync.WaitGroup
			defer waiting.Wait()
			succeed(t, other.db.Write(ctx, func(tx *sqldb.Tx) error {
				succeed(t, tx.Run(ctx, sqldb.Statement{SQL: slow.lock(other), Composed: true}))
				for i := range calls {
					waiting.Go(func() {
						if err := slow.call(ctx, l, i); err != nil {
							t.Errorf("a call that waited: %v", err)
						}
					})
				}
				other.awaitLockWaiters(share)
				for i := range 10 {
					must(l.Upsert(ctx, quiet, Batch{Records: numbered(i, i+1), Create: true}))
					must(l.Query(ctx, quiet, Query{Text: "parcel", TopK: 1}))
					succeed(t, l.Ping(ctx))
				}
				if held := other.lockWaiters(); held != share {
					t.Errorf("the tenant holds %d connections of %d, want %d", held, pool, share)
				}
				return nil
			}))
		})
	}
}
