package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// postgresDB is a PostgreSQL database. It keeps no state in a session, so a
// pooler such as PgBouncer may run each transaction on a different one.
type postgresDB struct {
	pool       *pgxpool.Pool
	shares     *tenantShares
	translator *translator
}

// Borrowed takes a PostgreSQL column of bytes without a copy. It is valid until the next row.
type Borrowed []byte

// ScanBytes implements pgtype.BytesScanner.
func (b *Borrowed) ScanBytes(value []byte) error {
	*b = value
	return nil
}

// with runs fn on a connection of the pool.
//
// A connection that died while idle, as in a restart or a failover, shows that only
// when it is used. So fn runs once more, unless it had already received an answer.
func (db *postgresDB) with(ctx context.Context, fn func(*postgresConn) error) error {
	release, err := db.shares.acquire(ctx)
	if err != nil {
		return err
	}
	defer release()
	for retried := false; ; retried = true {
		repeatable, err := db.attempt(ctx, fn)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil || !isLost(err) {
			return explainPostgres(err)
		}
		db.pool.Reset() // the other connections lead to the same server
		if !repeatable || retried {
			return explainPostgres(err)
		}
	}
}

// attempt runs fn on a connection, and reports whether fn may be run again.
// If an older connection refuses to write, it closes that one and takes the next.
func (db *postgresDB) attempt(ctx context.Context, fn func(*postgresConn) error) (repeatable bool, err error) {
	trustedSince := time.Now().Add(-recheckReadOnlyAfter)
	for {
		var acquired, answered, outdated bool
		err := db.pool.AcquireFunc(ctx, func(pooled *pgxpool.Conn) error {
			acquired = true
			c := &postgresConn{conn: pooled.Conn(), translator: db.translator}
			err := fn(c)
			answered = c.answered
			outdated = isReadOnly(err) && factsOf(c.conn).opened.Before(trustedSince)
			if outdated {
				_ = c.conn.Close(ctx) // the pool drops a closed connection
			}
			return err
		})
		if !outdated || answered {
			return acquired && !answered, err
		}
	}
}

func (db *postgresDB) Get(ctx context.Context, query string, args []any, dest ...any) error {
	return db.with(ctx, func(c *postgresConn) error { return c.Get(ctx, query, args, dest...) })
}

func (db *postgresDB) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	return db.Run(ctx, Statement{SQL: query, Args: args, Row: row})
}

func (db *postgresDB) Run(ctx context.Context, statements ...Statement) error {
	return db.with(ctx, func(c *postgresConn) error { return c.Run(ctx, statements...) })
}

func (*postgresDB) Postgres() bool { return true }

// Connections returns the size of a PostgreSQL database's pool, and 0 for SQLite.
func (db *DB) Connections() int {
	if c, ok := db.engine.(*postgresDB); ok {
		return int(c.pool.Stat().MaxConns())
	}
	return 0
}

const (
	// planning has each statement planned for its values, since a plan made for a small table is wrong once it has grown.
	// It also turns off compilation, which none of our statements gains by.
	planning     = `SET LOCAL plan_cache_mode = force_custom_plan; SET LOCAL jit = off; `
	beginReading = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ` + planning
	// beginLocking has a time-out, so that a server which freezes in a transaction does not keep its locks for ever.
	beginLocking = `BEGIN ISOLATION LEVEL READ COMMITTED; ` + planning + `SET LOCAL idle_in_transaction_session_timeout = '1min'; `
	// beginWriting also asks whether writes are allowed, so that a refusal comes before any work. See postgresConn.begin.
	beginWriting = beginLocking + `SHOW transaction_read_only; `
)

func (db *postgresDB) Read(ctx context.Context, fn func(*Tx) error) error {
	return db.transact(ctx, beginReading, fn)
}

func (db *postgresDB) Write(ctx context.Context, fn func(*Tx) error) error {
	return db.transact(ctx, beginWriting+`SET LOCAL lock_timeout = '1min'`, fn)
}

func (db *postgresDB) TryWrite(ctx context.Context, fn func(*Tx) error) error {
	return db.transact(ctx, beginWriting+`SET LOCAL lock_timeout = '20ms'`, fn)
}

func (db *postgresDB) transact(ctx context.Context, begin string, fn func(*Tx) error) error {
	return db.with(ctx, func(c *postgresConn) error { return c.transact(ctx, begin, fn) })
}

func (db *postgresDB) Close() error {
	db.pool.Close()
	return nil
}

// postgresConn is a connection that one function has taken from the pool.
type postgresConn struct {
	conn       *pgx.Conn
	translator *translator
	queued     []Statement
	// queuedBytes is the size of the blobs among their arguments.
	queuedBytes int
	// answered is set once the function has received a row or begun a transaction. It must not be run again after that.
	answered bool
}

func (*postgresConn) Postgres() bool { return true }

// send runs what is queued and then statements, and returns how many rows the last one changed.
func (c *postgresConn) send(ctx context.Context, statements ...Statement) (changed int64, err error) {
	if len(c.queued) > 0 {
		statements = slices.Concat(c.queued, statements)
		c.queued, c.queuedBytes = nil, 0
	}
	if len(statements) == 0 {
		return 0, nil
	}
	var batch pgx.Batch
	for _, s := range statements {
		batch.Queue(c.translator.translate(s), s.Args...)
	}
	results := c.conn.SendBatch(ctx, &batch)
	for _, s := range statements {
		changed, err = c.receive(results, s.Row)
		if err != nil {
			break
		}
	}
	// Close even after a failure: that is where the driver drops prepared statements that may be outdated.
	closeErr := results.Close()
	if err != nil {
		return changed, err
	}
	return changed, closeErr
}

func (c *postgresConn) receive(results pgx.BatchResults, row func(Scan) error) (int64, error) {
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

func (c *postgresConn) Run(ctx context.Context, statements ...Statement) error {
	_, err := c.send(ctx, statements...)
	return err
}

func (c *postgresConn) Exec(ctx context.Context, query string, args ...any) (int64, error) {
	return c.send(ctx, Statement{SQL: query, Args: args})
}

// The statements that wait are bounded in number and in bytes, since the driver encodes them all at once.
const (
	longestQueue = 500
	largestQueue = 1 << 20
)

func (c *postgresConn) Queue(ctx context.Context, query string, args ...any) error {
	for _, arg := range args {
		if blob, ok := arg.([]byte); ok {
			c.queuedBytes += len(blob)
		}
	}
	c.queued = append(c.queued, Statement{SQL: query, Args: args})
	if len(c.queued) < longestQueue && c.queuedBytes < largestQueue {
		return nil
	}
	return c.Run(ctx)
}

func (c *postgresConn) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	return c.Run(ctx, Statement{SQL: query, Args: args, Row: row})
}

func (c *postgresConn) Get(ctx context.Context, query string, args []any, dest ...any) error {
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

// end commits or rolls back. It ignores the cancelling of ctx, which would leave the outcome unknown.
func (c *postgresConn) end(ctx context.Context, how string) (pgconn.CommandTag, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), endTimeout)
	defer cancel()
	return c.conn.Exec(ctx, how)
}

// begin runs the statements that start a transaction. If they show that it is read-only, it returns ErrReadOnly.
func (c *postgresConn) begin(ctx context.Context, statements string) error {
	results, err := c.conn.PgConn().Exec(ctx, statements).ReadAll()
	if err != nil {
		return err
	}
	for _, result := range results {
		if len(result.Rows) > 0 && string(result.Rows[0][0]) == "on" {
			return ErrReadOnly
		}
	}
	return nil
}

func (c *postgresConn) transact(ctx context.Context, begin string, fn func(*Tx) error) error {
	defer func() { // this also runs after a panic
		const idle = 'I'
		if c.conn.PgConn().TxStatus() != idle {
			_, _ = c.end(ctx, "ROLLBACK") // if it fails, the pool drops the connection
		}
	}()
	if err := c.begin(ctx, begin); err != nil {
		return err
	}
	c.answered = true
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
	case err != nil && begin != beginReading && c.conn.IsClosed():
		return fault.Wrap(err, fault.Unavailable, "the database did not confirm the change, which may or may not be stored; it is safe to send it again")
	case err == nil && tag.String() == "ROLLBACK":
		return errors.New("a statement failed, and its transaction went on")
	}
	return err
}
