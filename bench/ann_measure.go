package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// annBenchmark is the measurements on one data set. Its exported fields go to the plot.
type annBenchmark struct {
	Title  string
	Curves []*curve // ours first

	options       annOptions
	set           annSet
	build, search annRequest
	oracle        *engine
	truth         [][]int
	started       []*engine
}

func (c *annBenchmark) run(ctx context.Context) error {
	defer func() {
		for _, e := range c.started {
			e.stop()
		}
	}()
	for _, step := range []func(context.Context) error{c.prepare, c.buildAll, c.compare, c.measureThreads, c.measureFilters, c.measureReferences} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (c *annBenchmark) prepare(ctx context.Context) (err error) {
	o, set := c.options, c.set
	if err := o.cache.fill(ctx, set); err != nil {
		return err
	}
	c.build = annRequest{Op: "build", Path: o.cache.path(set.name + ".records"), Metric: set.metric,
		Dimension: set.dimension, Count: min(o.records, set.records), Threads: 2, Ef: o.efConstruction}
	c.search = annRequest{Op: "search", Path: o.cache.path(set.name + ".queries"), Metric: set.metric,
		Dimension: set.dimension, Count: min(o.queries, annQueries), Threads: 1}
	c.Title = fmt.Sprintf("%s, %d × %d, %s", set.title, c.build.Count, set.dimension, set.metric)
	c.oracle, c.truth, err = c.exactAnswers(ctx, c.build, c.search)
	return err
}

// exactAnswers returns the exact answers, and the engine that gave them.
func (c *annBenchmark) exactAnswers(ctx context.Context, build, search annRequest) (*engine, [][]int, error) {
	oracle, err := c.buildIndex(ctx, "truth", build)
	if err != nil {
		return nil, nil, err
	}
	reply, err := oracle.engine.ask(search)
	return oracle.engine, reply.Found, err
}

// buildIndex starts an engine and has it build its index.
func (c *annBenchmark) buildIndex(ctx context.Context, name string, build annRequest) (*curve, error) {
	cache := c.options.cache
	cmd := cache.python(ctx, "bench/peers/ann.py", name)
	switch name {
	case "scrubjay":
		cmd = exec.CommandContext(ctx, cache.path("measure"), "hnsw")
	case "coder":
		cmd = exec.CommandContext(ctx, cache.path("measure"), "coder")
	case "chromem-go":
		cmd = exec.CommandContext(ctx, cache.path("chromem"))
	}
	cmd.Env = append(cmd.Environ(), c.options.settings...)
	e, err := startEngine(name, cmd, c.options.byCPU)
	if err != nil {
		return nil, err
	}
	c.started = append(c.started, e)
	fmt.Fprintf(os.Stderr, "%s: building %s\n", c.set.name, name)
	reply, err := e.ask(build)
	return &curve{Name: name, engine: e, build: reply.Seconds}, err
}

func (c *annBenchmark) buildAll(ctx context.Context) error {
	for _, name := range append([]string{"scrubjay"}, c.options.peers...) {
		if slices.Contains(references, name) {
			continue
		}
		index, err := c.buildIndex(ctx, name, c.build)
		if err != nil {
			return err
		}
		c.Curves = append(c.Curves, index)
	}
	return nil
}

// ratios compares ours with the fastest of the named peers, at search and at build.
// The first is 0 unless one of them reached the target recall.
func (c *annBenchmark) ratios(peers []string) (rate, build float64) {
	fastest, shortest := 0.0, math.Inf(1)
	for _, peer := range c.Curves {
		if slices.Contains(peers, peer.Name) {
			fastest, shortest = max(fastest, peer.rate()), min(shortest, peer.build)
		}
	}
	if fastest > 0 {
		rate = c.Curves[0].rate() / fastest
	}
	return rate, shortest / c.Curves[0].build
}

func (c *annBenchmark) compare(context.Context) error {
	if err := sweep(c.Curves, c.search, c.truth, c.options.rounds); err != nil {
		return err
	}
	fmt.Printf("### %s\n\n%d queries. M is 16; efConstruction is %d for scrubjay and %d for the peers.\n\n",
		c.Title, c.search.Count, ourEfConstruction, c.build.Ef)
	harness.PrintHeader("index", "queries/s at recall@10 0.99, one thread", "first ef to reach it", "build on two threads, s")
	for _, index := range c.Curves {
		rate, ef := fmt.Sprintf("not reached: %.3f", index.Points[len(index.Points)-1].Recall), any("")
		if b := index.bracket(); len(b) > 0 {
			rate, ef = fmt.Sprintf("%.0f", index.rate()), b[len(b)-1].Ef
		}
		harness.PrintRow(index.Name, rate, ef, fmt.Sprintf("%.1f", index.build))
	}
	fmt.Println()
	for _, kind := range []struct {
		name  string
		peers []string
	}{{"peer of any kind", c.options.peers}, {"float32 peer", floatPeers}, {"8-bit peer", eightBitPeers}} {
		if rate, build := c.ratios(kind.peers); rate > 0 {
			fmt.Printf("- Over the fastest %s: search %.2f×, build %.2f×\n", kind.name, rate, build)
		}
	}
	return nil
}

// measureThreads measures scrubjay's index at its default ef, and on two threads against one.
func (c *annBenchmark) measureThreads(ctx context.Context) error {
	ours, search := c.Curves[0], c.search
	search.Threads = 2
	turns, err := harness.Interleave(2*c.options.rounds, ours.engine.turn(c.search, c.truth), ours.engine.turn(search, c.truth))
	if err != nil {
		return err
	}
	fmt.Printf("- At its default ef: recall@10 %.4f, %.0f queries/s\n", turns[0][0].Recall, medianRate(turns[0]))
	if c.options.byCPU { // processor time cannot show a second core's gain
		return nil
	}
	builds, err := harness.Interleave(3, c.buildOn(ctx, 1), c.buildOn(ctx, 2))
	if err == nil {
		fmt.Printf("- Two threads over one: search %.1f×, build %.1f×\n",
			medianRate(turns[1])/medianRate(turns[0]), harness.Median(builds[0])/harness.Median(builds[1]))
	}
	return err
}

// buildOn returns a function that builds our index in a new process, and gives the seconds that it took.
func (c *annBenchmark) buildOn(ctx context.Context, threads int) func(int) (float64, error) {
	build := c.build
	build.Threads = threads
	return func(int) (float64, error) {
		index, err := c.buildIndex(ctx, c.Curves[0].Name, build)
		if err != nil {
			return 0, err
		}
		index.engine.stop()
		return index.build, nil
	}
}

// measureFilters measures ours at its default ef under a filter drawn for each query.
func (c *annBenchmark) measureFilters(context.Context) error {
	fmt.Print("\nRecall@10 (and queries/s) under a filter that keeps a random share of the records, but none of the query's nearest:\n\n")
	harness.PrintHeader("kept", "any may be kept", "not the nearest 1 %", "not the nearest 10 %", "not the nearest 50 %")
	least := 1.0
	for _, share := range []float64{0.001, 0.01, 0.05, 0.2, 0.5} {
		row := []any{fmt.Sprintf("%g %%", 100*share)}
		for _, shun := range []float64{0, 0.01, 0.1, 0.5} {
			search := c.search
			search.Count, search.Share, search.Shun = min(search.Count, 150), share, shun
			drawn, err := c.oracle.ask(search)
			if err != nil {
				return err
			}
			search.Allow = drawn.Allow
			p, err := c.Curves[0].engine.measure(search, drawn.Found)
			if err != nil {
				return err
			}
			row, least = append(row, fmt.Sprintf("%.3f (%.0f)", p.Recall, p.Rate)), min(least, p.Recall)
		}
		harness.PrintRow(row...)
	}
	fmt.Printf("\n- Least recall under a filter: %.3f\n", least)
	return nil
}

// measureReferences measures the other Go libraries at their defaults, beside ours, on a part of the set.
func (c *annBenchmark) measureReferences(ctx context.Context) error {
	defer fmt.Println()
	names := slices.DeleteFunc(slices.Clone(references), func(name string) bool {
		return !slices.Contains(c.options.peers, name) || name == "chromem-go" && c.set.metric != "cosine" // its only metric
	})
	if len(names) == 0 {
		return nil
	}
	build, search := c.build, c.search
	build.Count, search.Count = min(build.Count, 10_000), min(search.Count, 500)
	_, truth, err := c.exactAnswers(ctx, build, search)
	if err != nil {
		return err
	}
	fmt.Printf("\nFor reference, the first %d records, at default settings:\n\n", build.Count)
	harness.PrintHeader("index", "recall@10", "queries/s, one thread", "build, s")
	for _, name := range append([]string{"scrubjay"}, names...) {
		index, err := c.buildIndex(ctx, name, build)
		if err != nil {
			return err
		}
		p, err := index.engine.measure(search, truth)
		if err != nil {
			return err
		}
		harness.PrintRow(name, fmt.Sprintf("%.3f", p.Recall), fmt.Sprintf("%.0f", p.Rate), fmt.Sprintf("%.2f", index.build))
	}
	return nil
}
