package sqldb

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// Schema is one package's tables in a PostgreSQL database.
type Schema struct {
	// Name is the key of these tables in the table of versions.
	Name string
	// Migrations[n] takes the tables from version n to n+1, and may hold several statements. A released one is never edited.
	Migrations []string
	// Connections is the size of the pool. Where it is 0, the URL's pool_max_conns is, or else 16.
	Connections int
	// Require, if set, checks at each start that the database has what the tables need, before they are made.
	Require func(context.Context, *Tx) error
}

const (
	defaultConnections = 16
	// connectTimeout is spent on each host of a URL that does not answer.
	connectTimeout = 5 * time.Second
	// keepAliveTimeout is how long a server may ignore keep-alive probes before an idle connection counts as lost.
	// On Linux the longer time of setWriteTimeout takes its place.
	keepAliveTimeout = 15 * time.Second
)

// Connect opens a PostgreSQL database and brings a schema to its newest version.
// Any number of processes may do so at once. Newer tables are refused untouched.
func Connect(ctx context.Context, url string, schema Schema) (*DB, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	if schema.Connections > 0 || !strings.Contains(url, "pool_max_conns=") {
		config.MaxConns = int32(cmp.Or(schema.Connections, defaultConnections)) //nolint:gosec // a small constant
		config.MinConns = min(config.MinConns, config.MaxConns)
	}
	db := &postgresDB{shares: newTenantShares(int(config.MaxConns)), translator: newTranslator(schema.Migrations)}
	if err := db.start(ctx, config, schema); err != nil {
		return nil, explainStart(err, config.ConnConfig)
	}
	return &DB{engine: db}, nil
}

// Exists reports whether a PostgreSQL database has a schema's tables. It creates nothing.
func Exists(ctx context.Context, url, name string) (exists bool, err error) {
	config, err := parseURL(url)
	if err != nil {
		return false, err
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return false, explainStart(err, config.ConnConfig)
	}
	defer conn.Close(ctx)
	err = conn.QueryRow(ctx, `SELECT EXISTS (SELECT FROM `+schemaName+`.versions WHERE name = $1)`, pgx.QueryExecModeExec, name).Scan(&exists)
	if err != nil && State(err) != UndefinedTable {
		return false, explainStart(err, config.ConnConfig)
	}
	return exists, nil
}

// parseURL shows nothing of a URL in its errors, since a password cannot be found in one that is malformed.
func parseURL(url string) (*pgxpool.Config, error) {
	malformed := func(why string) error {
		return fault.New(fault.InvalidArgument, "the database URL %s; its form is postgres://USER:PASSWORD@HOST:PORT/DATABASE", why)
	}
	scheme, rest, _ := strings.Cut(url, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, malformed("does not start with postgres://")
	}
	// Otherwise a part of the password would be parsed as the host or the database, which errors show.
	if at := strings.LastIndex(rest, "@"); strings.ContainsAny(rest[:max(at, 0)], "@/?#") {
		return nil, malformed("has an @, /, ? or # out of place, which in a name or password is written %40, %2F, %3F or %23")
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, malformed("cannot be read: check its port, its options and the files that they name, and write a % in a password as %25")
	}
	c := config.ConnConfig
	c.ConnectTimeout = cmp.Or(c.ConnectTimeout, connectTimeout)
	c.RuntimeParams["application_name"] = cmp.Or(c.RuntimeParams["application_name"], "scrubjay")
	c.ValidateConnect = chooseHost
	config.PrepareConn = keepConnection
	c.StatementCacheCapacity, c.DescriptionCacheCapacity = 128, 128
	dialer := &net.Dialer{Control: setWriteTimeout, KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: keepAliveTimeout / 3, Interval: keepAliveTimeout / 6, Count: 4}}
	c.DialFunc = dialer.DialContext
	config.PingTimeout = cmp.Or(config.PingTimeout, connectTimeout)
	return config, nil
}

func (db *postgresDB) start(ctx context.Context, config *pgxpool.Config, schema Schema) (err error) {
	pooled, err := checkServer(ctx, config.ConnConfig)
	if err != nil {
		return err
	}
	if pooled && config.ConnConfig.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // named statements would not survive a pooler
	}
	db.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return err
	}
	// This does not ask for a writable transaction: tables that are up to date open on a read-only database.
	// Another server's migration may be long, so the wait for its lock has no limit.
	// A migration locks tables that running servers use in another order, so a deadlock may end it. Then it tries again.
	for range 10 {
		err = db.transact(ctx, beginLocking+`SET LOCAL lock_timeout = 0`, func(tx *Tx) error { return migratePostgres(ctx, tx, schema) })
		if State(err) != deadlockDetected {
			break
		}
	}
	if err != nil {
		db.pool.Close()
		return err
	}
	db.shareOldTables(ctx)
	return nil
}

// checkServer refuses a database whose version or encoding is wrong, and reports whether it is behind a pooler.
// A pooler gives the connection a process id that is not the server's.
func checkServer(ctx context.Context, config *pgx.ConnConfig) (pooled bool, err error) {
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false, err
	}
	defer conn.Close(ctx)
	var (
		process, version int64
		encoding         string
	)
	err = conn.QueryRow(ctx, `SELECT pg_backend_pid(), current_setting('server_version_num')::int / 10000, current_setting('server_encoding')`,
		pgx.QueryExecModeExec).Scan(&process, &version, &encoding)
	switch {
	case err != nil:
		return false, err
	case version < 14:
		return false, fault.New(fault.Unavailable, "the database is PostgreSQL %d; scrubjay needs 14 or later", version)
	case encoding != "UTF8":
		return false, fault.New(fault.Unavailable, "the database's encoding is %s; create one with ENCODING 'UTF8'", encoding)
	}
	return process != int64(conn.PgConn().PID()), nil
}

// migratePostgres brings one package's tables to their newest version.
func migratePostgres(ctx context.Context, tx *Tx, schema Schema) error {
	// There is one lock for all packages, because they share the schema and the table of versions.
	if err := tx.Lock(ctx, "migrations"); err != nil {
		return err
	}
	if err := createVersionsTable(ctx, tx); err != nil {
		return err
	}
	var version int
	if err := tx.Get(ctx, `SELECT coalesce(max(version), 0) FROM versions WHERE name = ?`, []any{schema.Name}, &version); err != nil {
		return err
	}
	newest := len(schema.Migrations)
	if version > newest {
		return tooNew(fmt.Sprintf("its %s store", schema.Name), version, newest)
	}
	if schema.Require != nil {
		if err := schema.Require(ctx, tx); err != nil {
			return err
		}
	}
	if version == newest {
		return nil
	}
	for _, migration := range schema.Migrations[version:] {
		if err := runScript(ctx, tx, migration); err != nil {
			return err
		}
	}
	if _, err := tx.Exec(ctx, `INSERT INTO versions VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET version = ?2`, schema.Name, newest); err != nil {
		return err
	}
	return tx.ShareNewTables(ctx)
}

// createVersionsTable makes the schema and its table of versions, but only if they are missing.
// So a role needs no right to create what an administrator has made for it.
func createVersionsTable(ctx context.Context, tx *Tx) error {
	var hasSchema, hasVersions bool
	err := tx.Get(ctx, `SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = ?1),
		EXISTS (SELECT FROM pg_tables WHERE schemaname = ?1 AND tablename = 'versions')`, []any{schemaName}, &hasSchema, &hasVersions)
	if err != nil || hasVersions {
		return err
	}
	if !hasSchema {
		if err := createSchema(ctx, tx); err != nil {
			return err
		}
	}
	return runScript(ctx, tx, `CREATE TABLE versions (name TEXT PRIMARY KEY, version INTEGER NOT NULL)`)
}

// runScript runs several statements that take no values.
func runScript(ctx context.Context, tx *Tx, statements string) error {
	c := tx.session.(*postgresConn)
	if err := c.Run(ctx); err != nil {
		return err
	}
	_, err := c.conn.Exec(ctx, c.translator.rewrite(statements))
	return err
}
