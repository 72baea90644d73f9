package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// ingestComparison times the same load into empty stores of two binaries.
type ingestComparison struct {
	ours, theirs *harness.Product
	text         harness.Glosses
	// stores counts the stores made so far, to name the next.
	stores int
}

// notesFile has the records, in the scratch folder of each binary.
const notesFile = "notes.jsonl"

// ingestStore is an empty store of one binary.
type ingestStore struct {
	*harness.Product
	dir      string
	settings []string
}

// compareIngest prints the records a second of both binaries, by both ways in, on both back ends.
func compareIngest(ctx context.Context, c *ingestComparison, embedded, onPostgres int, databaseURL string) error {
	server, err := openPostgres(ctx, databaseURL)
	if err != nil {
		return err
	}
	defer server.close()
	harness.PrintHeader("back end", "records", "through", "records a second", "the other binary's", "ratio", "ratio with the graph complete")
	if err := c.printRows(ctx, "SQLite", embedded, 3, nil); err != nil {
		return err
	}
	return c.printRows(ctx, "PostgreSQL", onPostgres, 1, server)
}

// printRows compares the binaries on a server, or in data directories if that is nil. It gives the medians of some rounds.
func (c *ingestComparison) printRows(ctx context.Context, backEnd string, count, rounds int, server *postgres) error {
	records := notes(c.text, count)
	for _, product := range []*harness.Product{c.ours, c.theirs} {
		if err := writeJSONLines(product.Path(notesFile), records); err != nil {
			return err
		}
	}
	for _, way := range []struct {
		name string
		load func(context.Context, ingestStore, []harness.Record) error
	}{{"`memory_upsert`", loadByUpsert}, {"`import`", loadByImport}} {
		measure := func(product *harness.Product) func(int) (ingestTime, error) {
			return func(int) (ingestTime, error) {
				return c.timeInNewStore(ctx, product, server, func(store ingestStore) error { return way.load(ctx, store, records) })
			}
		}
		times, err := harness.Interleave(rounds, measure(c.ours), measure(c.theirs))
		if err != nil {
			return fmt.Errorf("%s on %s: %w", way.name, backEnd, err)
		}
		ours, theirs := medianTime(times[0]), medianTime(times[1])
		harness.PrintRow(backEnd, count, way.name, int(float64(count)/ours.searchable), int(float64(count)/theirs.searchable),
			fmt.Sprintf("%.2f×", theirs.searchable/ours.searchable), fmt.Sprintf("%.2f×", theirs.complete/ours.complete))
	}
	return nil
}

// ingestTime is the seconds until the records were searchable, and until no work on them was left.
type ingestTime struct{ searchable, complete float64 }

func medianTime(rounds []ingestTime) ingestTime {
	return ingestTime{
		harness.MedianBy(rounds, func(t ingestTime) float64 { return t.searchable }),
		harness.MedianBy(rounds, func(t ingestTime) float64 { return t.complete }),
	}
}

func (c *ingestComparison) timeInNewStore(ctx context.Context, product *harness.Product, server *postgres, load func(ingestStore) error) (ingestTime, error) {
	c.stores++
	store := ingestStore{Product: product, dir: "store" + strconv.Itoa(c.stores), settings: []string{harness.NoRateLimit}}
	if server == nil {
		took, err := harness.Time(func() error { return load(store) })
		return ingestTime{took.Seconds(), took.Seconds()}, err
	}
	db, err := server.create(ctx)
	if err != nil {
		return ingestTime{}, err
	}
	defer db.drop()
	store.settings = append(store.settings, "SCRUBJAY_DATABASE_URL="+db.url, "SCRUBJAY_LOG_LEVEL=error")
	began := time.Now()
	if err := load(store); err != nil {
		return ingestTime{}, err
	}
	searchable := time.Since(began)
	linker, err := store.ServeStdio(ctx, store.dir, store.settings...)
	if err != nil {
		return ingestTime{}, err
	}
	err = errors.Join(db.awaitGraphs(ctx), linker.Stop())
	return ingestTime{searchable.Seconds(), time.Since(began).Seconds()}, err
}

// notes returns records of about 300 bytes of text, each with four fields of metadata.
func notes(text harness.Glosses, count int) []harness.Record {
	const leastBytes = 260
	records, next := make([]harness.Record, count), 0
	for i := range records {
		var note strings.Builder
		for ; note.Len() < leastBytes; next++ {
			// Each pass over the glosses takes longer strides, so that no two notes are the same.
			note.WriteString(text.Stored[next*(1+next/len(text.Stored))%len(text.Stored)] + ". ")
		}
		records[i] = harness.Record{ID: "note-" + strconv.Itoa(i), Text: strings.TrimSpace(note.String()), Metadata: object{
			"project": "project-" + strconv.Itoa(i%20), "priority": i % 5, "tags": []string{"tag" + strconv.Itoa(i%7), "tag" + strconv.Itoa(i%31)},
			"due": time.Date(2025, 1, 1, 0, 17*i, 0, 0, time.UTC).Format(time.RFC3339),
		}}
	}
	return records
}

// loadByUpsert starts a server, sends it the records in batches, finds the last one, and stops the server.
func loadByUpsert(ctx context.Context, store ingestStore, records []harness.Record) error {
	server, err := store.ServeStdio(ctx, store.dir, store.settings...)
	if err != nil {
		return err
	}
	err = server.Upsert(ctx, "default", records)
	if err == nil {
		err = findLast(ctx, server.Client, records)
	}
	return errors.Join(err, server.Stop())
}

// loadByImport imports the records from JSON Lines, and then has a new server find the last one.
func loadByImport(ctx context.Context, store ingestStore, records []harness.Record) error {
	command := store.Command(ctx, store.dir, "import", store.Path(notesFile))
	command.Env = append(command.Env, store.settings...)
	if out, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	server, err := store.ServeStdio(ctx, store.dir, store.settings...)
	if err != nil {
		return err
	}
	return errors.Join(findLast(ctx, server.Client, records), server.Stop())
}

func writeJSONLines(path string, records []harness.Record) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	for _, r := range records {
		_ = json.NewEncoder(out).Encode(r) // Flush has the error again
	}
	return errors.Join(out.Flush(), file.Close())
}

// findLast fails unless the last record is the best answer to its own text, by its vector and by its words.
func findLast(ctx context.Context, client *harness.Client, records []harness.Record) error {
	last := records[len(records)-1]
	for _, mode := range []string{"vector", "keyword"} {
		ids, err := client.Query(ctx, object{"collection": "default", "query": last.Text, "mode": mode})
		if err != nil {
			return err
		}
		if len(ids) == 0 || ids[0] != last.ID {
			return fmt.Errorf("a %s search for %s found %v", mode, last.ID, ids)
		}
	}
	return nil
}
