package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
	"github.com/scrubjay-mcp/scrubjay/internal/pgcluster"
)

// clusterSettings keep the data in memory. The rest, durability included, is PostgreSQL's default.
var clusterSettings = []string{"shared_buffers=4GB", "maintenance_work_mem=1GB", "max_wal_size=8GB"}

// postgres is the server on which a run makes its databases.
type postgres struct {
	url   url.URL
	admin *pgx.Conn
	// own is nil if the server is someone else's.
	own *pgcluster.Cluster
}

func openPostgres(ctx context.Context, address string) (p *postgres, err error) {
	p = &postgres{}
	if address == "" {
		p.own, err = pgcluster.Start(ctx, pgcluster.Config{Settings: clusterSettings})
		if err != nil {
			return nil, fmt.Errorf("%w\nor give -database-url", err)
		}
		address = p.own.URL("postgres")
	}
	parsed, err := url.Parse(address)
	if err != nil || parsed.Port() == "" {
		return nil, errors.New("-database-url takes postgres://USER@HOST:PORT/DATABASE")
	}
	options := parsed.Query()
	options.Set("sslmode", "disable") // the statements are read off the wire
	p.url, p.url.RawQuery = *parsed, options.Encode()
	var about string
	p.admin, err = pgx.Connect(ctx, p.url.String())
	if err == nil {
		err = p.admin.QueryRow(ctx, `SELECT format('PostgreSQL %s, pgvector %s, shared_buffers %s, maintenance_work_mem %s, fsync %s',
			split_part(current_setting('server_version'), ' ', 1), (SELECT default_version FROM pg_available_extensions WHERE name = 'vector'),
			current_setting('shared_buffers'), current_setting('maintenance_work_mem'), current_setting('fsync'))`).Scan(&about)
	}
	if err != nil {
		p.close()
		return nil, err
	}
	fmt.Print(about, "\n\n")
	return p, nil
}

func (p *postgres) close() {
	if p.admin != nil {
		p.admin.Close(context.Background())
	}
	if p.own != nil {
		p.own.Close()
	}
}

// database is a scratch database.
type database struct {
	server    *postgres
	name, url string
}

func (p *postgres) create(ctx context.Context) (*database, error) {
	name, address := "scrubjay_bench_"+strings.ToLower(rand.Text()), p.url
	address.Path = "/" + name
	_, err := p.admin.Exec(ctx, "CREATE DATABASE "+name)
	return &database{p, name, address.String()}, err
}

func (d *database) drop() {
	if _, err := d.server.admin.Exec(context.Background(), "DROP DATABASE "+d.name+" WITH (FORCE)"); err != nil {
		fmt.Fprintf(os.Stderr, "the database %s is left behind: %v\n", d.name, err)
	}
}

// awaitGraphs waits until a server has put every vector into its graph. Releases without the column did that within their writes.
func (d *database) awaitGraphs(ctx context.Context) error {
	conn, err := pgx.Connect(ctx, d.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for {
		var waiting bool
		err := conn.QueryRow(ctx, `SELECT EXISTS (SELECT FROM scrubjay.collections c WHERE to_jsonb(c) @> '{"needs_linking": true}')`).Scan(&waiting)
		if err != nil || !waiting {
			return err
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// storageParts lists each table, its TOAST and its indexes, with partitions added to their parents.
const storageParts = `
WITH tables AS (
	SELECT oid, reltoastrelid, coalesce(pg_partition_root(oid), oid)::regclass::text AS name
	FROM pg_class WHERE relnamespace = 'scrubjay'::regnamespace AND relkind = 'r'
), parts (name, part, bytes) AS (
	SELECT name, 'table', pg_table_size(oid) - coalesce(pg_total_relation_size(nullif(reltoastrelid, 0)), 0) FROM tables
	UNION ALL SELECT name, 'TOAST', pg_total_relation_size(reltoastrelid) FROM tables WHERE reltoastrelid <> 0
	UNION ALL SELECT name, format('%s (%s)', i.relname, am.amname), pg_table_size(indexrelid)
	FROM tables JOIN pg_index ON indrelid = tables.oid
	JOIN pg_class i ON i.oid = coalesce(pg_partition_root(indexrelid), indexrelid) JOIN pg_am am ON am.oid = i.relam
)
SELECT name, part, sum(bytes)::float8 FROM parts GROUP BY 1, 2 ORDER BY 1, 3 DESC`

var graphNumber = regexp.MustCompile(`_\d+`)

// unnumbered drops the collection's number from the names of its graph's table and indexes.
func unnumbered(names string) string { return graphNumber.ReplaceAllString(names, "") }

// printSizes prints the size of each table and index. Building a collection's graph leaves dead rows, so it vacuums first, as PostgreSQL soon would.
func (d *database) printSizes(ctx context.Context, records int) error {
	conn, err := pgx.Connect(ctx, d.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "VACUUM"); err != nil {
		return err
	}
	var (
		table, part        string
		bytes, rest, total float64
	)
	row := func(table, part string, bytes float64) {
		harness.PrintRow(table, part, fmt.Sprintf("%.1f", bytes/1e6), fmt.Sprintf("%.0f", bytes/float64(records)))
	}
	harness.PrintHeader("table", "part", "MB", "bytes a record")
	rows, _ := conn.Query(ctx, storageParts) // ForEachRow returns its error
	_, err = pgx.ForEachRow(rows, []any{&table, &part, &bytes}, func() error {
		total += bytes
		if bytes < 100_000 {
			rest += bytes
		} else {
			row(unnumbered(strings.TrimPrefix(table, "scrubjay.")), unnumbered(part), bytes)
		}
		return nil
	})
	row("the rest", "", rest)
	row("in all", "", total)
	fmt.Println()
	return err
}
