package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"time"
)

// fleetTrial is the settings of one run on PostgreSQL, and what it works with.
type fleetTrial struct {
	product  *product
	postgres *postgres
	race     sqlRace
}

// runFleet measures one server on PostgreSQL. Each part has a database of its own.
func runFleet(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("fleet", flag.ContinueOnError)
	url := flags.String("database-url", "", "a PostgreSQL on this machine, without TLS, on which a superuser's `URL` may create and drop databases; the default is a cluster of its own")
	data := flags.String("data", "", "the `folder` that holds locomo/; without it LoCoMo is left out")
	fashion := flags.String("fashion", fashionFolder, "the `folder` of Fashion-MNIST")
	vectors := flags.Int("vectors", 60_000, "how many images to store, up to 60,000")
	queries := flags.Int("queries", 200, "how many test images, and how many questions, to ask for, up to 1,000")
	texts := flags.Int("texts", 100_000, "how many glosses to store")
	var t fleetTrial
	t.race.declare(flags)
	text, p, err := proseAndProduct(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.remove()
	train, trainErr := readFashion(*fashion, "train")
	test, testErr := readFashion(*fashion, "t10k")
	if err := cmp.Or(trainErr, testErr); err != nil {
		return err
	}
	if t.postgres, err = openPostgres(ctx, *url); err != nil {
		return err
	}
	defer t.postgres.close()
	t.product, *queries = p, min(*queries, heldOutGlosses)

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

// member is a server on a database, set up as a fleet's would be: it checks a key, a rate limit that is out of reach, and audits.
type member struct {
	*httpServer
	database *database
	product  *product
	// key is the stored API key of an Editor.
	key string
}

func (t *fleetTrial) join(ctx context.Context) (*member, error) {
	db, err := t.postgres.create(ctx)
	if err != nil {
		return nil, err
	}
	m := &member{database: db, product: t.product}
	if m.key, err = t.product.editorKey(ctx, "unused", "first", fleetSettings(db.url)...); err == nil {
		m.httpServer, err = t.product.serveHTTP(ctx, "unused", append(fleetSettings(db.url), "SCRUBJAY_RATE_LIMIT=1000000", "SCRUBJAY_RATE_BURST=1000000")...)
	}
	if err != nil {
		db.drop()
		return nil, err
	}
	return m, nil
}

func fleetSettings(url string) []string {
	return append(slices.Clone(withAuth), "SCRUBJAY_DATABASE_URL="+url)
}

func (m *member) leave() {
	m.abandon()
	m.database.drop()
}

// load stores records in batches, one at a time, and prints how long that took and how much room they take.
// A write is answered once it is indexed. The slowest batch is the one that builds the collection's graph.
func (m *member) load(ctx context.Context, records []record) error {
	agent, batches := m.connect(m.key), slices.Collect(slices.Chunk(records, 500))
	took, err := oneByOne(len(batches), func(n int) error { return agent.upsert(ctx, "default", batches[n]) })
	if err != nil {
		return err
	}
	rate := func(records int, batches latencies) int {
		var total time.Duration
		for _, d := range batches {
			total += d
		}
		return int(float64(records) / total.Seconds())
	}
	lastTenth := len(took) - max(len(took)/10, 1)
	printHeader("records", "stored a second", "in the last tenth", "slowest batch of 500, s")
	printRow(len(records), rate(len(records), took), rate(len(records)-500*lastTenth, took[lastTenth:]), inSeconds(slices.Max(took)))
	fmt.Println()
	return m.database.printSizes(ctx, len(records))
}

func (t *fleetTrial) locomo(ctx context.Context, dir string) error {
	corpora, err := readLoCoMo(dir)
	if err != nil {
		return err
	}
	embedded, err := t.product.serve(ctx, "embedded")
	if err != nil {
		return err
	}
	defer embedded.stop() //nolint:errcheck // the figures are in by then
	m, err := t.join(ctx)
	if err != nil {
		return err
	}
	defer m.leave()

	fmt.Print("## LoCoMo recall@10\n\n")
	printHeader("search", "questions", "embedded", "PostgreSQL", "difference in points")
	for _, mode := range []string{"hybrid", "keyword", "vector"} {
		ours, asked, ourErr := embedded.inMode(mode).score(ctx, corpora, recallAt10)
		theirs, _, theirErr := m.connect(m.key).inMode(mode).score(ctx, corpora, recallAt10)
		if err := cmp.Or(ourErr, theirErr); err != nil {
			return err
		}
		points := 100 * (theirs - ours)
		printRow(mode, asked, fmt.Sprintf("%.3f", ours), fmt.Sprintf("%.3f", theirs), fmt.Sprintf("%+.1f (within 3: %s)", points, metOrMissed(math.Abs(points) <= 3)))
	}
	fmt.Println()
	return nil
}

func (t *fleetTrial) images(ctx context.Context, images, queries [][]float32) error {
	m, err := t.join(ctx)
	if err != nil {
		return err
	}
	defer m.leave()
	first := &wardrobe{server: m.connect(m.key).client, held: map[int][]float32{}, queries: queries}
	second := &wardrobe{server: m.connect(editorToken("second")).client, held: map[int][]float32{}}

	fmt.Print("## Fashion-MNIST\n\n")
	if err := cmp.Or(first.create(ctx), second.create(ctx)); err != nil {
		return err
	}
	if err := m.load(ctx, first.hold(0, images)); err != nil {
		return err
	}
	printHeader("tenants", "filter keeps", "records matching", "recall@10", "ms a query")
	if err := first.reportFiltered(ctx, "one"); err != nil {
		return err
	}
	// Under other ids, so that a record of the wrong tenant is a miss.
	if err := second.store(ctx, 1_000_000, brightened(images)); err != nil {
		return err
	}
	if err := first.reportFiltered(ctx, "a second has a near twin of each"); err != nil {
		return err
	}
	fmt.Println()
	return t.race.report(ctx, m, len(queries), queryKind{"vector", func(n int) object {
		return object{"vector_base64": base64Vector(queries[n]), "top_k": 10}
	}}, queryKind{"vector, filter keeps 5 %", func(n int) object {
		return object{"vector_base64": base64Vector(queries[n]), "top_k": 10, "filter": lotsUnder(50)}
	}})
}

// brightened is a near twin of each image.
func brightened(images [][]float32) [][]float32 {
	twins := make([][]float32, len(images))
	for i, image := range images {
		twins[i] = slices.Clone(image)
		for pixel := i % 3; pixel < len(image); pixel += 3 {
			twins[i][pixel]++
		}
	}
	return twins
}

func (w *wardrobe) reportFiltered(ctx context.Context, tenants string) error {
	for _, keep := range []int{1000, 500, 50, 1} {
		matching, recall, each, err := w.measure(ctx, keep)
		if err != nil {
			return err
		}
		printRow(tenants, strconv.FormatFloat(float64(keep)/10, 'g', -1, 64)+" %", matching,
			fmt.Sprintf("%.4f (at least 0.98: %s)", recall, metOrMissed(recall >= 0.98)), millis(each))
	}
	return nil
}

func (t *fleetTrial) glosses(ctx context.Context, text prose, count, queries int) error {
	m, err := t.join(ctx)
	if err != nil {
		return err
	}
	defer m.leave()
	records, agent, size := text.records(0, count), m.connect(m.key), 0
	for i := range records {
		records[i].Metadata, size = object{"lot": i % 1000}, size+len(records[i].Text)
	}
	fmt.Printf("## WordNet's glosses, of %d bytes on average, with the built-in embedder\n\n", size/count)
	if err := m.load(ctx, records); err != nil {
		return err
	}
	var kinds []queryKind
	for _, mode := range []string{"hybrid", "keyword", "vector"} {
		kinds = append(kinds, queryKind{mode, func(n int) object { return object{"query": text.question(n), "mode": mode, "top_k": 10} }})
	}
	if err := t.race.report(ctx, m, queries, kinds...); err != nil {
		return err
	}
	writes, err := oneByOne(queries, func(n int) error { return agent.upsert(ctx, "default", []record{{Text: text.asked[n]}}) })
	if err == nil {
		fmt.Printf("A write of one record takes %s ms, and %s ms at the 99th percentile.\n", millis(writes.p50()), millis(writes.p99()))
	}
	return err
}
