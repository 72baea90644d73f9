package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// growingCollection is one collection that is measured at each size on its way up.
type growingCollection struct {
	product *harness.Product
	server  *harness.StdioServer
	data    scaleData
	// truth follows the nearest records to the first few queries.
	truth []nearestTen
}

// sizeResult is what was measured at one size.
type sizeResult struct {
	size                   int
	ingest                 time.Duration // from empty
	queries                harness.Latencies
	recall                 float64
	ingested, restarted    harness.ResidentMemory
	stop, restart, rebuild time.Duration
}

func runScale(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("scale", flag.ContinueOnError)
	sizes := []int{10_000, 100_000, 1_000_000}
	flags.Func("sizes", "rising record `counts`, with commas between (default 10000,100000,1000000)", func(list string) (err error) {
		sizes, err = risingCounts(list)
		return err
	})
	vectorsOnly := flags.Bool("vectors", false, "store vectors of 384 dimensions, with no text or metadata")
	rebuildUpTo := flags.Int("rebuild", 100_000, "the largest size at which to time a rebuild without the snapshot")
	checked := flags.Int("exact", 200, "how many of the 1,000 queries to check against the benchmark's own scan")
	text, p, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.Remove()
	g := &growingCollection{product: p}
	g.data, err = newScaleData(ctx, p, text, *vectorsOnly)
	if err != nil {
		return err
	}
	for _, query := range g.data.queries[:min(*checked, len(g.data.queries))] {
		g.truth = append(g.truth, nearestTen{query: query})
	}
	g.server, err = p.ServeStdio(ctx, "data")
	if err != nil {
		return err
	}
	defer func() { _ = g.server.Stop() }()

	var reached []sizeResult
	var last sizeResult
	for _, size := range sizes {
		last, err = g.growTo(ctx, last, size, size <= *rebuildUpTo)
		if err != nil {
			break
		}
		reached = append(reached, last)
		fmt.Fprintf(os.Stderr, "measured %d records, ingested in %s s\n", size, harness.Seconds(last.ingest))
	}
	printSizeResults(reached) // after a failure too: they took long to get
	return err
}

func risingCounts(list string) (counts []int, err error) {
	least := 10
	for word := range strings.SplitSeq(list, ",") {
		count, err := strconv.Atoi(word)
		if err != nil || count < least {
			return nil, fmt.Errorf("%q is not a count of %d or more", word, least)
		}
		counts, least = append(counts, count), count+1
	}
	return counts, nil
}

// growTo grows the collection to a size, and measures it there.
func (g *growingCollection) growTo(ctx context.Context, from sizeResult, size int, rebuild bool) (m sizeResult, err error) {
	took, err := harness.Time(func() error { return g.ingest(ctx, from.size, size) })
	if err != nil {
		return m, err
	}
	m = sizeResult{size: size, ingest: from.ingest + took}
	m.queries, err = g.timeQueries(ctx)
	if err != nil {
		return m, err
	}
	m.ingested, err = harness.ReadMemory(g.server.Cmd.Process)
	if err != nil {
		return m, err
	}
	if err := g.scan(ctx, from.size, size); err != nil {
		return m, err
	}
	m.recall, err = g.recall(ctx)
	if err != nil {
		return m, err
	}
	m.stop, err = harness.Time(g.server.Stop)
	if err != nil {
		return m, err
	}
	m.restart, err = g.startAndAsk(ctx)
	if err != nil {
		return m, err
	}
	_, err = g.timeQueries(ctx) // touches whatever loads lazily
	if err != nil {
		return m, err
	}
	m.restarted, err = harness.ReadMemory(g.server.Cmd.Process)
	if err != nil {
		return m, err
	}
	if !rebuild {
		return m, nil
	}
	snapshots := filepath.Join(g.product.Path("data"), "snapshots")
	_, err = os.Stat(snapshots)
	if err != nil {
		return m, err
	}
	if err := g.server.Stop(); err != nil {
		return m, err
	}
	if err := os.RemoveAll(snapshots); err != nil {
		return m, err
	}
	m.rebuild, err = g.startAndAsk(ctx)
	return m, err
}

// ingest ends with an answer, so that its time covers any indexing that the writes have put off.
func (g *growingCollection) ingest(ctx context.Context, from, to int) error {
	for from < to {
		records := make([]harness.Record, min(500, to-from))
		for i := range records {
			records[i] = g.data.record(from + i)
		}
		if err := g.server.Upsert(ctx, "default", records); err != nil {
			return err
		}
		from += len(records)
	}
	return g.server.SendQuery(ctx, g.request(0))
}

func (g *growingCollection) request(n int) []byte {
	return harness.EncodeCall(n+1, "memory_query", g.data.ask(n))
}

func (g *growingCollection) timeQueries(ctx context.Context) (harness.Latencies, error) {
	requests := make([][]byte, len(g.data.queries))
	for n := range requests {
		requests[n] = g.request(n)
	}
	return harness.RunSerial(len(requests), func(n int) error { return g.server.SendQuery(ctx, requests[n]) })
}

// scan shows the vectors of some records to each of g.truth.
func (g *growingCollection) scan(ctx context.Context, from, to int) error {
	for from < to {
		vectors, err := g.data.vectors(ctx, from, min(from+20_000, to))
		if err != nil {
			return err
		}
		for _, vector := range vectors {
			length := math.Sqrt(dot(vector, vector))
			for i := range g.truth {
				g.truth[i].offer(strconv.Itoa(from), vector, length)
			}
			from++
		}
	}
	return nil
}

// recall asks by vector, and returns the share of the true ten nearest that the server finds.
func (g *growingCollection) recall(ctx context.Context) (mean float64, err error) {
	for _, truth := range g.truth {
		found, err := g.server.Query(ctx, askByVector(truth.query))
		if err != nil {
			return 0, err
		}
		mean += harness.RecallAt10(found, truth.ids) / float64(len(g.truth))
	}
	return mean, nil
}

func (g *growingCollection) startAndAsk(ctx context.Context) (time.Duration, error) {
	return harness.Time(func() error {
		server, err := g.product.ServeStdio(ctx, "data")
		if err != nil {
			return err
		}
		g.server = server
		return server.SendQuery(ctx, g.request(0))
	})
}

func printSizeResults(reached []sizeResult) {
	fmt.Printf("On %s.\n\n", harness.Processor())
	harness.PrintHeader("records", "ingest s", "p50 ms", "p99 ms", "recall@10", "resident MB after ingest", "resident MB after restart")
	for _, m := range reached {
		harness.PrintRow(m.size, harness.Seconds(m.ingest), harness.Millis(m.queries.P50()), harness.Millis(m.queries.P99()),
			fmt.Sprintf("%.4f", m.recall), m.ingested, m.restarted)
	}
	fmt.Println()
	harness.PrintHeader("records", "shutdown s", "start to first answer s", "without the snapshot s")
	for _, m := range reached {
		rebuild := "not run"
		if m.rebuild > 0 {
			rebuild = harness.Seconds(m.rebuild)
		}
		harness.PrintRow(m.size, harness.Seconds(m.stop), harness.Seconds(m.restart), rebuild)
	}
}
