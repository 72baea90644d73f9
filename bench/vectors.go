package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"
)

// wardrobe follows what a server holds of Fashion-MNIST, so that the true neighbours come from no code of the product.
type wardrobe struct {
	server  *client
	held    map[int][]float32
	queries [][]float32
}

func runVectors(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("vectors", flag.ContinueOnError)
	dir := flags.String("fashion", fashionFolder, "the `folder` of Fashion-MNIST")
	queries := flags.Int("queries", 200, "how many test images to ask for, up to 1,000")
	if err := flags.Parse(args); err != nil {
		return err
	}
	train, trainErr := readFashion(*dir, "train")
	test, testErr := readFashion(*dir, "t10k")
	if err := cmp.Or(trainErr, testErr); err != nil {
		return err
	}
	p, err := buildProduct(ctx)
	if err != nil {
		return err
	}
	defer p.remove()
	w := &wardrobe{held: map[int][]float32{}, queries: test[:min(max(*queries, 1), 1000)]}
	server, err := p.serve(ctx, "data")
	if err != nil {
		return err
	}
	defer func() { _ = server.stop() }()
	w.server = server.client
	// A restart ends with a first answer, so its time covers stopping, starting and loading.
	restart := func() error {
		if err := server.stop(); err != nil {
			return err
		}
		next, err := p.serve(ctx, "data")
		if err == nil {
			server, w.server = next, next.client
			_, err = server.query(ctx, object{"vector": w.queries[0]})
		}
		return err
	}

	fmt.Print("| state | records matching | recall@10 | ms a query | seconds to get there |\n|---|---|---|---|---|\n")
	for _, stage := range []struct {
		name  string
		reach func() error
		// keep is how many records in a thousand the filter keeps.
		keep int
	}{
		{"as loaded", func() error { return cmp.Or(w.create(ctx), w.store(ctx, 0, train)) }, 1000},
		{"after a restart", restart, 1000},
		{"filter keeps 50 %", nil, 500},
		{"filter keeps 5 %", nil, 50},
		{"filter keeps 0.1 %", nil, 1},
		{"half deleted, 9,000 others inserted", func() error { return cmp.Or(w.deleteHalf(ctx), w.store(ctx, len(train), test[1000:])) }, 1000},
		{"that, after a restart", restart, 1000},
	} {
		start := time.Now()
		if stage.reach != nil {
			if err := stage.reach(); err != nil {
				return err
			}
		}
		reached := time.Since(start)
		matching, recall, each, err := w.measure(ctx, stage.keep)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %d | %.4f | %s | %.1f |\n", stage.name, matching, recall, millis(each), reached.Seconds())
	}
	return nil
}

func (w *wardrobe) create(ctx context.Context) error {
	return w.server.call(ctx, "collection_create", object{"collection": "default", "dimension": fashionPixels, "metric": "euclidean"}, nil)
}

// hold notes images that are about to be stored, and returns their records.
func (w *wardrobe) hold(first int, images [][]float32) []record {
	records := make([]record, len(images))
	for i, image := range images {
		n := first + i
		w.held[n], records[i] = image, record{ID: strconv.Itoa(n), Vector: base64Vector(image), Metadata: object{"lot": n % 1000}}
	}
	return records
}

func (w *wardrobe) store(ctx context.Context, first int, images [][]float32) error {
	return w.server.upsert(ctx, "default", w.hold(first, images))
}

func (w *wardrobe) deleteHalf(ctx context.Context) error {
	maps.DeleteFunc(w.held, func(n int, _ []float32) bool { return n%1000 >= 500 })
	return w.server.call(ctx, "memory_delete", object{"filter": object{"lot": object{"$gte": 500}}}, nil)
}

// lotsUnder is the filter that keeps so many records in a thousand.
func lotsUnder(keep int) object { return object{"lot": object{"$lt": keep}} }

// measure returns how many records such a filter keeps, recall@10 among them, and the time of a query.
func (w *wardrobe) measure(ctx context.Context, keep int) (matches int, recall float64, each time.Duration, err error) {
	found := make([][]string, len(w.queries))
	start := time.Now()
	for i, query := range w.queries {
		args := object{"vector_base64": base64Vector(query), "top_k": 10}
		if keep < 1000 {
			args["filter"] = lotsUnder(keep)
		}
		if found[i], err = w.server.query(ctx, args); err != nil {
			return 0, 0, 0, err
		}
	}
	each = time.Since(start) / time.Duration(len(w.queries))
	matching := slices.DeleteFunc(slices.Sorted(maps.Keys(w.held)), func(n int) bool { return n%1000 >= keep })
	for i, query := range w.queries {
		recall += recallAt10(found[i], w.nearest(query, matching)) / float64(len(w.queries))
	}
	return len(matching), recall, each, nil
}

// nearest returns the ids of the ten nearest among the given records.
func (w *wardrobe) nearest(query []float32, among []int) []string {
	type neighbour struct {
		n        int
		distance float32
	}
	best := make([]neighbour, 0, 11)
	for _, n := range among {
		var distance float32 // exact up to 2²⁴, which is past any near neighbour
		for i, x := range w.held[n] {
			if distance += (x - query[i]) * (x - query[i]); len(best) == 10 && distance > best[9].distance {
				break
			}
		}
		at, _ := slices.BinarySearchFunc(best, distance, func(b neighbour, d float32) int { return cmp.Compare(b.distance, d) })
		best = slices.Insert(best, at, neighbour{n, distance})
		best = best[:min(len(best), 10)]
	}
	ids := make([]string, len(best))
	for i, b := range best {
		ids[i] = strconv.Itoa(b.n)
	}
	return ids
}
