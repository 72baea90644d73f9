package main

import (
	"context"
	"flag"
	"fmt"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// runIngest times text queries while the same collection takes batches, and while snapshots of it are written.
// With -against it compares the speed of ingest with another binary's instead.
func runIngest(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("ingest", flag.ContinueOnError)
	size := flags.Int("records", 50_000, "the size of the collection at the start")
	batch := flags.Int("batch", 500, "records in each upsert of the bulk ingest, up to 1,000")
	against := flags.String("against", "", "compare the speed of ingest with this `binary`, such as an earlier release")
	compared := flags.Int("load", 30_000, "with -against, the records to load into a data directory")
	comparedOnPostgres := flags.Int("load-postgres", 20_000, "with -against, the records to load into PostgreSQL")
	databaseURL := flags.String("database-url", "", "with -against, a PostgreSQL `server` on which to make scratch databases, instead of starting one")
	var trial harness.LatencyTrial
	trial.AddFlags(flags)
	text, p, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.Remove()
	if *against != "" {
		other, err := harness.UseProduct(*against)
		if err != nil {
			return err
		}
		defer other.Remove()
		return compareIngest(ctx, &ingestComparison{ours: p, theirs: other, text: text}, *compared, *comparedOnPostgres, *databaseURL)
	}
	server, err := p.ServeHTTP(ctx, "data", append(harness.WithAuth, harness.NoRateLimit)...)
	if err != nil {
		return err
	}
	defer server.Close()
	writer := server.Connect(harness.RootKey)
	if err := writer.Upsert(ctx, "default", text.Records(0, *size)); err != nil {
		return err
	}

	var added, snapshots int
	ingest := harness.BackgroundLoad{Name: "during bulk ingest", Run: func(going func() bool) (err error) {
		for ; err == nil && going(); added += *batch {
			err = writer.Call(ctx, "memory_upsert", object{"records": text.Records(*size+added, *batch)}, nil)
		}
		return err
	}, Summary: func(seconds float64) string {
		return fmt.Sprintf("%.0f records a second, up to %d", float64(added)/seconds, *size+added)
	}}
	snapshot := harness.BackgroundLoad{Name: "during snapshots", Run: func(going func() bool) (err error) {
		for ; err == nil && going(); snapshots++ {
			err = writer.Call(ctx, "snapshot_create", object{}, nil)
		}
		return err
	}, Summary: func(float64) string { return fmt.Sprintf("%d snapshots", snapshots) }}
	fmt.Printf("%d text records at the start, %d hybrid queries a second over HTTP\n\n", *size, trial.Rate)
	return trial.Report(server.ConnectMany(32, harness.RootKey), text.QueryFunc(ctx), 3, ingest, snapshot)
}
