package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// ourEfConstruction is the one that the product builds with.
const ourEfConstruction = 128

var (
	floatPeers    = []string{"hnswlib", "faiss", "usearch"}
	eightBitPeers = []string{"faiss-8bit", "usearch-8bit"}
	// references are too slow for the sweep, and are measured apart.
	references = []string{"coder", "chromem-go"}
)

type annOptions struct {
	cache                                    annCache
	sets                                     []annSet
	peers                                    []string
	records, queries, rounds, efConstruction int
	plot                                     string
	byCPU, asJSON, noAVX512                  bool
	// settings are added to the environment of each engine.
	settings []string
}

func parseANN(args []string) (o annOptions, err error) {
	known := slices.Concat(floatPeers, eightBitPeers, references)
	home, _ := os.UserCacheDir() // without one, the cache is in the working folder
	flags := flag.NewFlagSet("ann", flag.ContinueOnError)
	cache := flags.String("cache", filepath.Join(home, "scrubjay-bench", "ann"), "the `folder` for the peers and the vectors")
	sets := flags.String("sets", "fashion-mnist,glosses", "the data sets")
	peers := flags.String("peers", strings.Join(known, ","), "the peers")
	flags.IntVar(&o.records, "records", 100_000, "the most records to take from a set")
	flags.IntVar(&o.queries, "queries", annQueries, "the most queries to take from a set")
	flags.IntVar(&o.rounds, "rounds", 5, "how often to time the searches that decide a figure")
	flags.IntVar(&o.efConstruction, "ef-construction", ourEfConstruction, "the peers' efConstruction; ours is fixed at the default")
	flags.StringVar(&o.plot, "plot", "", "the SVG or PNG `file` to draw (default ann.svg in the cache)")
	flags.BoolVar(&o.byCPU, "cpu", false, "count processor time, for a rough answer on a busy machine")
	flags.BoolVar(&o.noAVX512, "no-avx512", false, "keep our index and every peer from using AVX-512")
	flags.BoolVar(&o.asJSON, "json", false, "end with a line of JSON that has the ratios to the fastest peer")
	if err := harness.ParseFlags(flags, args); err != nil {
		return o, err
	}
	if o.records < 1000 || o.queries < 10 {
		return o, fmt.Errorf("ann needs at least 1000 records and 10 queries, not %d and %d", o.records, o.queries)
	}
	for name := range strings.SplitSeq(*sets, ",") {
		i := slices.IndexFunc(annSets, func(set annSet) bool { return set.name == name })
		if i < 0 {
			return o, fmt.Errorf("there is no data set %q; choose from %s", name, flags.Lookup("sets").DefValue)
		}
		o.sets = append(o.sets, annSets[i])
	}
	o.peers = strings.FieldsFunc(*peers, func(r rune) bool { return r == ',' })
	for _, name := range o.peers {
		if !slices.Contains(known, name) {
			return o, fmt.Errorf("there is no peer %q; choose from %s", name, flags.Lookup("peers").DefValue)
		}
	}
	folder, err := filepath.Abs(*cache)
	o.cache = annCache(folder)
	o.plot = cmp.Or(o.plot, o.cache.path("ann.svg"))
	return o, err
}

func runANN(ctx context.Context, args []string) error {
	o, err := parseANN(args)
	if err == nil {
		err = o.cache.checkSources(o.sets)
	}
	if err == nil {
		err = o.cache.install(ctx)
	}
	processor := harness.Processor()
	if err == nil && o.noAVX512 {
		processor += ", with AVX-512 turned off"
		o.settings, err = o.cache.withoutAVX512(ctx)
	}
	if err != nil {
		return err
	}
	fmt.Printf("On %s.\n\n", processor)
	var measured []*annBenchmark
	rates, builds := map[string]float64{}, map[string]float64{}
	for _, set := range o.sets {
		c := &annBenchmark{options: o, set: set}
		if err := c.run(ctx); err != nil {
			return err
		}
		measured = append(measured, c)
		if rate, build := c.ratios(o.peers); rate > 0 {
			rates[set.name], builds[set.name] = rate, build
		}
	}
	if err := o.draw(ctx, measured); err != nil || !o.asJSON {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(object{"qps_ratio": rates, "build_ratio": builds})
}

func (o annOptions) draw(ctx context.Context, measured []*annBenchmark) error {
	curves, err := json.Marshal(measured)
	if err != nil {
		return err
	}
	cmd := o.cache.python(ctx, "bench/peers/ann_plot.py", o.plot)
	cmd.Stdin = bytes.NewReader(curves)
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("draw %s: %w", o.plot, err)
	}
	fmt.Println("The plot is in", o.plot)
	return nil
}
