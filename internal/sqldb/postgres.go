package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// cluster is a PostgreSQL database. It keeps no state in a session, so a
// pooler may give each transaction to another.
type cluster struct {
	pool       *pgxpool.Pool
	translator *translator
}

// with lends fn a connection. One that died while it lay idle shows only in use,
// as after a restart or a failover, so fn runs again if no answer had reached it.
func (db *cluster) with(ctx context.Context, fn func(*clusterConn) error) error {
	for retried := false; ; retried = true {
		answered, err := db.lend(ctx, fn)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil || !isLost(err) {
			return explainPostgres(err)
		}
		db.pool.Reset() // the others lead to the same server
		if answered || retried {
			return explainPostgres(err)
		}
	}
}

func (db *cluster) lend(ctx context.Context, fn func(*clusterConn) error) (answered bool, err error) {
	conn, err := db.pool.Acquire(ctx)
	if err != nil {
		return true, err
	}
	defer conn.Release()
	c := &clusterConn{conn: conn.Conn(), translator: db.translator}
	err = fn(c)
	return c.answered, err
}

func (db *cluster) Get(ctx context.Context, query string, args []any, dest ...any) error {
	return db.with(ctx, func(c *clusterConn) error { return c.Get(ctx, query, args, dest...) })
}

func (db *cluster) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	return db.Run(ctx, Statement{SQL: query, Args: args, Row: row})
}

func (db *cluster) Run(ctx context.Context, statements ...Statement) error {
	return db.with(ctx, func(c *clusterConn) error { return c.Run(ctx, statements...) })
}

func (*cluster) Postgres() bool { return true }

// Connections returns the size of a PostgreSQL database's pool, and 0 for SQLite.
func (db *DB) Connections() int {
	if c, ok := db.engine.(*cluster); ok {
		return int(c.pool.Stat().MaxConns())
	}
	return 0
}

const (
	// A plan that was made for a small table must not outlive its growth, and no statement gains by compilation.
	planning = `SET LOCAL plan_cache_mode = force_custom_plan; SET LOCAL jit = off; `
	reading  = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ` + planning
	// A server that freezes in a transaction must not keep its locks for ever.
	writing = `BEGIN ISOLATION LEVEL READ COMMITTED; ` + planning + `SET LOCAL idle_in_transaction_session_timeout = '1min'; `
)

func (db *cluster) Read(ctx context.Context, fn func(*Tx) error) error {
	return db.with(ctx, func(c *clusterConn) error { return c.transact(ctx, reading, fn) })
}

func (db *cluster) Write(ctx context.Context, fn func(*Tx) error) error {
	return db.with(ctx, func(c *clusterConn) error { return c.transact(ctx, writing+`SET LOCAL lock_timeout = '1min'`, fn) })
}

func (db *cluster) TryWrite(ctx context.Context, fn func(*Tx) error) error {
	return db.with(ctx, func(c *clusterConn) error { return c.transact(ctx, writing+`SET LOCAL lock_timeout = '20ms'`, fn) })
}

func (db *cluster) Close() error {
	db.pool.Close()
	return nil
}

// clusterConn is a connection, lent for the length of one function.
type clusterConn struct {
	conn       *pgx.Conn
	translator *translator
	queued     []Statement
	// queuedBytes is the size of the blobs among their arguments.
	queuedBytes int
	// answered is set once the borrower has learnt anything from the database.
	answered bool
}

func (*clusterConn) Postgres() bool { return true }

// send runs what is queued and then statements, and returns how many rows the last one changed.
func (c *clusterConn) send(ctx context.Context, statements ...Statement) (changed int64, err error) {
	if len(c.queued) > 0 {
		statements, c.queued, c.queuedBytes = append(c.queued, statements...), nil, 0
	}
	if len(statements) == 0 {
		return 0, nil
	}
	var batch pgx.Batch
	for _, s := range statements {
		batch.Queue(c.translator.translate(s), s.Args...)
	}
	results := c.conn.SendBatch(ctx, &batch)
	for i := 0; i < len(statements) && err == nil; i++ {
		changed, err = c.receive(results, statements[i].Row)
	}
	// The driver takes a failure here for a reason to forget its prepared statements.
	if closing := results.Close(); err == nil {
		err = closing
	}
	return changed, err
}

func (c *clusterConn) receive(results pgx.BatchResults, row func(Scan) error) (int64, error) {
	rows, err := results.Query()
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	for row != nil && rows.Next() {
		c.answered = true
		if err := row(rows.Scan); err != nil {
			return 0, err
		}
	}
	rows.Close()
	return rows.CommandTag().RowsAffected(), rows.Err()
}

func (c *clusterConn) Run(ctx context.Context, statements ...Statement) error {
	_, err := c.send(ctx, statements...)
	return err
}

func (c *clusterConn) Exec(ctx context.Context, query string, args ...any) (int64, error) {
	return c.send(ctx, Statement{SQL: query, Args: args})
}

// The statements that wait are bounded in number and in bytes, since the driver encodes them all at once.
const (
	longestQueue = 500
	largestQueue = 1 << 20
)

func (c *clusterConn) Queue(ctx context.Context, query string, args ...any) error {
	for _, arg := range args {
		if blob, ok := arg.([]byte); ok {
			c.queuedBytes += len(blob)
		}
	}
	if c.queued = append(c.queued, Statement{SQL: query, Args: args}); len(c.queued) < longestQueue && c.queuedBytes < largestQueue {
		return nil
	}
	return c.Run(ctx)
}

func (c *clusterConn) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	return c.Run(ctx, Statement{SQL: query, Args: args, Row: row})
}

func (c *clusterConn) Get(ctx context.Context, query string, args []any, dest ...any) error {
	found := false
	err := c.Each(ctx, query, args, func(scan Scan) error {
		if found {
			return nil
		}
		found = true
		return scan(dest...)
	})
	if err == nil && !found {
		return sql.ErrNoRows
	}
	return err
}

// endTimeout bounds the wait for a commit, as when a synchronous standby is away.
const endTimeout = 30 * time.Second

// end does not heed the caller's leaving, which would leave the outcome in doubt.
func (c *clusterConn) end(ctx context.Context, how string) (pgconn.CommandTag, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), endTimeout)
	defer cancel()
	return c.conn.Exec(ctx, how)
}

func (c *clusterConn) transact(ctx context.Context, begin string, fn func(*Tx) error) error {
	if _, err := c.conn.Exec(ctx, begin); err != nil {
		return err
	}
	c.answered = true
	defer func() {
		if c.conn.PgConn().TxStatus() != 'I' { // also after a panic; if it fails, the pool drops the connection
			_, _ = c.end(ctx, "ROLLBACK")
		}
	}()
	if err := fn(&Tx{c}); err != nil {
		return err
	}
	if err := c.Run(ctx); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	tag, err := c.end(ctx, "COMMIT")
	switch {
	case err != nil && begin != reading && c.conn.IsClosed():
		return fault.Wrap(err, fault.Unavailable, "the database did not confirm the change, which may or may not be stored; it is safe to send it again")
	case err == nil && tag.String() == "ROLLBACK":
		return errors.New("a statement failed, and its transaction went on")
	}
	return err
}
