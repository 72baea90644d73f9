package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// growth is one collection that is measured at each size on its way up.
type growth struct {
	product *product
	server  *stdioServer
	vectors blends
	// checked is how many queries are also answered exactly.
	checked int
}

// milestone is what was measured at one size.
type milestone struct {
	size                   int
	ingest                 time.Duration // from empty
	queries                latencies
	recall                 float64
	ingested, restarted    footprint
	stop, restart, rebuild time.Duration
}

func runScale(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("scale", flag.ContinueOnError)
	sizes := []int{10_000, 100_000, 1_000_000}
	flags.Func("sizes", "rising record `counts`, with commas between (default 10000,100000,1000000)", func(list string) (err error) {
		sizes, err = risingCounts(list)
		return err
	})
	rebuildUpTo := flags.Int("rebuild", 100_000, "the largest size at which to time a rebuild without the snapshot")
	checked := flags.Int("exact", 200, "how many of the 1,000 queries to check against an exact search")
	text, p, err := proseAndProduct(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.remove()
	g := &growth{product: p, checked: min(*checked, len(text.asked))}
	if g.vectors, err = embedGlosses(ctx, text, sizes[len(sizes)-1]); err != nil {
		return err
	}
	if g.server, err = p.serve(ctx, "data"); err != nil {
		return err
	}
	defer func() { _ = g.server.stop() }()

	var reached []milestone
	var last milestone
	for _, size := range sizes {
		if last, err = g.reach(ctx, last, size, size <= *rebuildUpTo); err != nil {
			break
		}
		reached = append(reached, last)
		fmt.Fprintf(os.Stderr, "measured %d records, ingested in %s s\n", size, inSeconds(last.ingest))
	}
	printMilestones(reached) // after a failure too: they took long to get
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

func (g *growth) reach(ctx context.Context, from milestone, size int, rebuild bool) (m milestone, err error) {
	took, err := stopwatch(func() error { return g.ingest(ctx, from.size, size) })
	if err != nil {
		return m, err
	}
	m = milestone{size: size, ingest: from.ingest + took}
	for _, step := range []func() error{
		func() (err error) { m.queries, err = g.timeQueries(ctx); return err },
		func() (err error) { m.ingested, err = footprintOf(g.server.cmd.Process); return err },
		func() (err error) { m.recall, err = g.recall(ctx); return err },
		func() (err error) { m.stop, err = stopwatch(g.server.stop); return err },
		func() (err error) { m.restart, err = g.startAndAsk(ctx); return err },
		func() (err error) { _, err = g.timeQueries(ctx); return err }, // touches whatever loads lazily
		func() (err error) { m.restarted, err = footprintOf(g.server.cmd.Process); return err },
	} {
		if err := step(); err != nil {
			return m, err
		}
	}
	if !rebuild {
		return m, nil
	}
	snapshots := filepath.Join(g.product.path("data"), "snapshots")
	_, err = os.Stat(snapshots)
	if err := cmp.Or(err, g.server.stop(), os.RemoveAll(snapshots)); err != nil {
		return m, err
	}
	m.rebuild, err = g.startAndAsk(ctx)
	return m, err
}

// ingest ends with an answer, so that its time covers any indexing that the writes have put off.
func (g *growth) ingest(ctx context.Context, from, to int) error {
	for from < to {
		records := make([]record, min(500, to-from))
		for i := range records {
			records[i] = record{ID: strconv.Itoa(from + i), Vector: base64Vector(g.vectors.vector(from + i))}
		}
		if err := g.server.upsert(ctx, "default", records); err != nil {
			return err
		}
		from += len(records)
	}
	return g.server.ask(ctx, g.request(0))
}

func (g *growth) arguments(n int, exact bool) object {
	return object{"vector_base64": base64Vector(g.vectors.queries[n]), "top_k": 10, "exact": exact}
}

func (g *growth) request(n int) []byte {
	return encodedCall(n+1, "memory_query", g.arguments(n, false))
}

func (g *growth) timeQueries(ctx context.Context) (latencies, error) {
	requests := make([][]byte, len(g.vectors.queries))
	for n := range requests {
		requests[n] = g.request(n)
	}
	return oneByOne(len(requests), func(n int) error { return g.server.ask(ctx, requests[n]) })
}

func (g *growth) recall(ctx context.Context) (mean float64, err error) {
	for n := range g.checked {
		found, foundErr := g.server.query(ctx, g.arguments(n, false))
		nearest, nearestErr := g.server.query(ctx, g.arguments(n, true))
		if err := cmp.Or(foundErr, nearestErr); err != nil {
			return 0, err
		}
		mean += recallAt10(found, nearest) / float64(g.checked)
	}
	return mean, nil
}

func (g *growth) startAndAsk(ctx context.Context) (time.Duration, error) {
	return stopwatch(func() error {
		server, err := g.product.serve(ctx, "data")
		if err != nil {
			return err
		}
		g.server = server
		return server.ask(ctx, g.request(0))
	})
}

func printMilestones(reached []milestone) {
	printHeader("records", "ingest s", "for ten times the data", "p50 ms", "p99 ms", "p50 for ten times the data", "recall@10")
	for i, m := range reached {
		var ingest, query string
		if i > 0 {
			before := reached[i-1]
			tenfold := func(now, then time.Duration) float64 {
				return math.Pow(now.Seconds()/then.Seconds(), 1/math.Log10(float64(m.size)/float64(before.size)))
			}
			ingest, query = timesAtMost(tenfold(m.ingest, before.ingest), 15), timesAtMost(tenfold(m.queries.p50(), before.queries.p50()), 3)
		}
		printRow(m.size, inSeconds(m.ingest), ingest, millis(m.queries.p50()), millis(m.queries.p99()), query, fmt.Sprintf("%.4f", m.recall))
	}
	fmt.Println()
	printHeader("records", "raw float32 MB", "resident MB after ingest", "over raw", "resident MB after restart", "over raw")
	for _, m := range reached {
		raw := float64(m.size) * scaleDimension * 4
		overRaw := func(f footprint) string {
			if m.size < 1_000_000 { // the target is for a million, where the program itself no longer counts
				return fmt.Sprintf("%.2f×, peak %.2f×", f.now/raw, f.peak/raw)
			}
			return timesAtMost(f.now/raw, 1.5) + ", peak " + timesAtMost(f.peak/raw, 1.5)
		}
		printRow(m.size, int(raw/1e6), m.ingested, overRaw(m.ingested), m.restarted, overRaw(m.restarted))
	}
	fmt.Println()
	printHeader("records", "shutdown s", "start to first answer s", "without the snapshot s", "rebuild over restart")
	for _, m := range reached {
		rebuild, ratio := "not run", ""
		if m.rebuild > 0 {
			rebuild, ratio = inSeconds(m.rebuild), timesAtLeast(m.rebuild.Seconds()/m.restart.Seconds(), 20)
		}
		printRow(m.size, inSeconds(m.stop), inSeconds(m.restart), rebuild, ratio)
	}
}
