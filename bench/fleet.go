package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// fleetBenchmark is the settings of one run on PostgreSQL, and what it works with.
type fleetBenchmark struct {
	product    *harness.Product
	postgres   *postgres
	comparison sqlComparison
}

// runFleet measures one server on PostgreSQL. Each part has a database of its own.
func runFleet(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("fleet", flag.ContinueOnError)
	url := flags.String("database-url", "", "a PostgreSQL on this machine, without TLS, on which a superuser's `URL` may create and drop databases; the default is a cluster of its own")
	data := flags.String("data", "", "the `folder` that holds locomo/; without it LoCoMo is left out")
	fashion := flags.String("fashion", harness.FashionFolder, "the `folder` of Fashion-MNIST")
	vectors := flags.Int("vectors", 60_000, "how many images to store, up to 60,000")
	queries := flags.Int("queries", 200, "how many test images, and how many questions, to ask for, up to 1,000")
	texts := flags.Int("texts", 100_000, "how many glosses to store")
	var t fleetBenchmark
	t.comparison.addFlags(flags)
	text, p, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.Remove()
	train, err := harness.ReadFashion(*fashion, "train")
	if err != nil {
		return err
	}
	test, err := harness.ReadFashion(*fashion, "t10k")
	if err != nil {
		return err
	}
	t.postgres, err = openPostgres(ctx, *url)
	if err != nil {
		return err
	}
	defer t.postgres.close()
	t.product, *queries = p, min(*queries, harness.HeldOutGlosses)

	if *data != "" {
		if err := t.locomo(ctx, filepath.Join(*data, "locomo")); err != nil {
			return err
		}
	}
	if err := t.images(ctx, train[:min(*vectors, len(train))], test[:*queries]); err != nil {
		return err
	}
	return t.glosses(ctx, text, *texts, *queries)
}

// fleetServer is a server on a database, set up as in production. It checks a key and a rate limit, which is too high to reach, and it audits.
type fleetServer struct {
	*harness.HTTPServer
	database *database
	product  *harness.Product
	// key is the stored API key of an Editor.
	key string
}

func (t *fleetBenchmark) startServer(ctx context.Context) (*fleetServer, error) {
	db, err := t.postgres.create(ctx)
	if err != nil {
		return nil, err
	}
	m := &fleetServer{database: db, product: t.product}
	m.key, err = t.product.EditorKey(ctx, "unused", "first", fleetSettings(db.url)...)
	if err != nil {
		db.drop()
		return nil, err
	}
	m.HTTPServer, err = t.product.ServeHTTP(ctx, "unused", append(fleetSettings(db.url), "SCRUBJAY_RATE_LIMIT=1000000", "SCRUBJAY_RATE_BURST=1000000")...)
	if err != nil {
		db.drop()
		return nil, err
	}
	return m, nil
}

func fleetSettings(url string) []string {
	return append(slices.Clone(harness.WithAuth), "SCRUBJAY_DATABASE_URL="+url)
}

func (m *fleetServer) close() {
	m.Close()
	m.database.drop()
}

// load stores records in batches, one at a time, and prints how long that took and how much room they take.
// A write is answered once it is searchable. The collection's graph is complete some time after the last.
func (m *fleetServer) load(ctx context.Context, records []harness.Record) error {
	agent, batches := m.Connect(m.key), slices.Collect(slices.Chunk(records, 500))
	took, err := harness.RunSerial(len(batches), func(n int) error { return agent.Upsert(ctx, "default", batches[n]) })
	if err != nil {
		return err
	}
	linking, err := harness.Time(func() error { return m.database.awaitGraphs(ctx) })
	if err != nil {
		return err
	}
	rate := func(records int, batches harness.Latencies) int {
		var total time.Duration
		for _, d := range batches {
			total += d
		}
		return int(float64(records) / total.Seconds())
	}
	lastTenth := len(took) - max(len(took)/10, 1)
	harness.PrintHeader("records", "stored a second", "in the last tenth", "slowest batch of 500, s", "then its graph, s")
	harness.PrintRow(len(records), rate(len(records), took), rate(len(records)-500*lastTenth, took[lastTenth:]), harness.Seconds(slices.Max(took)), harness.Seconds(linking))
	fmt.Println()
	return m.database.printSizes(ctx, len(records))
}

func (t *fleetBenchmark) locomo(ctx context.Context, dir string) error {
	corpora, err := harness.ReadLoCoMo(dir)
	if err != nil {
		return err
	}
	embedded, err := t.product.ServeStdio(ctx, "embedded")
	if err != nil {
		return err
	}
	defer embedded.Stop() //nolint:errcheck // the figures are in by then
	m, err := t.startServer(ctx)
	if err != nil {
		return err
	}
	defer m.close()

	fmt.Print("## LoCoMo recall@10\n\n")
	harness.PrintHeader("search", "questions", "embedded", "PostgreSQL", "difference in points")
	for _, mode := range []string{"hybrid", "keyword", "vector"} {
		ours, asked, err := inMode(newRecallServer(embedded.Client), mode).score(ctx, corpora, harness.RecallAt10)
		if err != nil {
			return err
		}
		theirs, _, err := inMode(newRecallServer(m.Connect(m.key).Client), mode).score(ctx, corpora, harness.RecallAt10)
		if err != nil {
			return err
		}
		points := 100 * (theirs - ours)
		harness.PrintRow(mode, asked, fmt.Sprintf("%.3f", ours), fmt.Sprintf("%.3f", theirs), fmt.Sprintf("%+.1f (within 3: %s)", points, harness.MetOrMissed(math.Abs(points) <= 3)))
	}
	fmt.Println()
	return nil
}

func (t *fleetBenchmark) images(ctx context.Context, images, queries [][]float32) error {
	m, err := t.startServer(ctx)
	if err != nil {
		return err
	}
	defer m.close()
	first := &imageCollection{server: m.Connect(m.key).Client, images: map[int][]float32{}, queries: queries}
	second := &imageCollection{server: m.Connect(harness.EditorToken("second")).Client, images: map[int][]float32{}}

	fmt.Print("## Fashion-MNIST\n\n")
	if err := first.create(ctx); err != nil {
		return err
	}
	if err := second.create(ctx); err != nil {
		return err
	}
	if err := m.load(ctx, first.track(0, images)); err != nil {
		return err
	}
	harness.PrintHeader("tenants", "filter keeps", "records matching", "recall@10", "ms a query")
	if err := first.reportFiltered(ctx, "one"); err != nil {
		return err
	}
	// The second tenant's records have other ids, so one that leaks into an answer counts as a miss.
	if err := second.store(ctx, 1_000_000, nearDuplicates(images)); err != nil {
		return err
	}
	if err := first.reportFiltered(ctx, "a second has a near twin of each"); err != nil {
		return err
	}
	fmt.Println()
	return t.comparison.report(ctx, m, len(queries), queryKind{"vector", func(n int) object {
		return object{"vector_base64": harness.Base64Vector(queries[n]), "top_k": 10}
	}}, queryKind{"vector, filter keeps 5 %", func(n int) object {
		return object{"vector_base64": harness.Base64Vector(queries[n]), "top_k": 10, "filter": lotsUnder(50)}
	}})
}

// nearDuplicates returns a slightly brighter copy of each image.
func nearDuplicates(images [][]float32) [][]float32 {
	twins := make([][]float32, len(images))
	for i, image := range images {
		twins[i] = slices.Clone(image)
		for pixel := i % 3; pixel < len(image); pixel += 3 {
			twins[i][pixel]++
		}
	}
	return twins
}

func (w *imageCollection) reportFiltered(ctx context.Context, tenants string) error {
	for _, keep := range []int{1000, 500, 50, 1} {
		matching, recall, each, err := w.measure(ctx, keep)
		if err != nil {
			return err
		}
		harness.PrintRow(tenants, strconv.FormatFloat(float64(keep)/10, 'g', -1, 64)+" %", matching,
			fmt.Sprintf("%.4f (at least 0.98: %s)", recall, harness.MetOrMissed(recall >= 0.98)), harness.Millis(each))
	}
	return nil
}

func (t *fleetBenchmark) glosses(ctx context.Context, text harness.Glosses, count, queries int) error {
	m, err := t.startServer(ctx)
	if err != nil {
		return err
	}
	defer m.close()
	records, agent, size := text.Records(0, count), m.Connect(m.key), 0
	for i := range records {
		records[i].Metadata, size = object{"lot": i % 1000}, size+len(records[i].Text)
	}
	fmt.Printf("## WordNet's glosses, of %d bytes on average, with the built-in embedder\n\n", size/count)
	if err := m.load(ctx, records); err != nil {
		return err
	}
	var kinds []queryKind
	for _, mode := range []string{"hybrid", "keyword", "vector"} {
		kinds = append(kinds, queryKind{mode, func(n int) object { return object{"query": text.Question(n), "mode": mode, "top_k": 10} }})
	}
	if err := t.comparison.report(ctx, m, queries, kinds...); err != nil {
		return err
	}
	writes, err := harness.RunSerial(queries, func(n int) error { return agent.Upsert(ctx, "default", []harness.Record{{Text: text.Questions[n]}}) })
	if err == nil {
		fmt.Printf("A write of one record takes %s ms, and %s ms at the 99th percentile.\n", harness.Millis(writes.P50()), harness.Millis(writes.P99()))
	}
	return err
}
