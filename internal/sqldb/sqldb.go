// Package sqldb opens a store's databases the one way that they are used:
// shared by any number of processes, durable at commit, versioned, and with
// storage failures turned into errors that say what to do. [Open] gives an
// SQLite file and [Connect] a PostgreSQL database.
//
// A statement names its tables bare and its values as ? or ?N, on either.
package sqldb

import (
	"context"
)

// Querier runs parameterised SQL. Both DB and Tx are one, so code that only
// reads can run inside or outside a transaction.
type Querier interface {
	// Get scans the one row of a query, and returns sql.ErrNoRows if there is none.
	Get(ctx context.Context, query string, args []any, dest ...any) error
	// Each calls row for every row of a query, until it returns an error. The
	// function row must not use the same transaction.
	Each(ctx context.Context, query string, args []any, row func(scan Scan) error) error
	// Run runs statements in order. On PostgreSQL they take one round trip, and one transaction.
	Run(ctx context.Context, statements ...Statement) error
	// Postgres tells the dialect, for the few statements that cannot serve both.
	Postgres() bool
}

// Scan copies the columns of the current row into dest.
type Scan = func(dest ...any) error

// Statement is a query and what to do with its rows.
type Statement struct {
	SQL  string
	Args []any
	// Row may be nil.
	Row func(scan Scan) error
	// Composed marks SQL that is not a constant, and so is not worth remembering.
	Composed bool
}

// DB is a database. Statements are prepared once and kept, so queries must be
// constants with their values in args.
type DB struct {
	engine
	// file is nil on PostgreSQL.
	file *file
}

type engine interface {
	Querier
	// Read runs fn on one consistent state of the database.
	Read(ctx context.Context, fn func(*Tx) error) error
	// Write returns nil once fn's changes are on disk, and undoes them all if
	// fn fails. On SQLite fn is the only writer. On PostgreSQL it is not, and
	// each statement sees what others have committed: see Tx.Lock.
	Write(ctx context.Context, fn func(*Tx) error) error
	// TryWrite is Write for work that can be left for later: it gives up unless its turn comes almost at once.
	TryWrite(ctx context.Context, fn func(*Tx) error) error
	// Close closes the database. Calls must have ended.
	Close() error
}

// Tx is a transaction, lent for the length of one function.
type Tx struct{ session }

type session interface {
	Querier
	// Exec runs a statement and returns how many rows it changed.
	Exec(ctx context.Context, query string, args ...any) (int64, error)
	// Queue is Exec for a statement whose outcome is not needed. On PostgreSQL it
	// travels with whatever is sent next, which then also reports its failure.
	// The arguments must stay as they are until then.
	Queue(ctx context.Context, query string, args ...any) error
}

// Lock waits until no other transaction holds name, and holds it until this
// one ends. An SQLite writer holds everything already.
func (tx *Tx) Lock(ctx context.Context, name string) error {
	if !tx.Postgres() {
		return nil
	}
	return tx.Queue(ctx, `SELECT pg_advisory_xact_lock(hashtextextended(?, 0))`, schemaName+" "+name)
}

// TryLock is Lock on PostgreSQL, but reports false instead of waiting.
func (tx *Tx) TryLock(ctx context.Context, name string) (locked bool, err error) {
	err = tx.Get(ctx, `SELECT pg_try_advisory_xact_lock(hashtextextended(?, 0))`, []any{schemaName + " " + name}, &locked)
	return locked, err
}

// Exclusively keeps other writers from a table until this transaction ends,
// however long it waits between statements, as one that copies a store does.
func (tx *Tx) Exclusively(ctx context.Context, table string) error {
	if !tx.Postgres() {
		return nil
	}
	return runScript(ctx, tx, `SET LOCAL idle_in_transaction_session_timeout = 0; LOCK TABLE `+table+` IN EXCLUSIVE MODE`)
}

// Dialect returns the statement for q's kind of database.
func Dialect(q Querier, sqlite, postgres string) string {
	if q.Postgres() {
		return postgres
	}
	return sqlite
}

// Column returns the one column of each row of a query.
func Column[T any](ctx context.Context, q Querier, query string, args ...any) ([]T, error) {
	var values []T
	err := q.Each(ctx, query, args, Into(&values))
	return values, err
}

// Into returns a function that appends the one column of a row to values.
func Into[T any](values *[]T) func(Scan) error {
	return func(scan Scan) error {
		var v T
		err := scan(&v)
		*values = append(*values, v)
		return err
	}
}
