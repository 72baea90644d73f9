package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// openTrial is the settings of the benchmark open.
type openTrial struct {
	stores                    openStores
	recalls, changes, queries int
}

// openFigures are those of one binary at one size. Times are in milliseconds, and memory is in MB.
type openFigures struct {
	recall, recallAfter           recallTime
	write, slowestChange, erasure float64
	oneWindow, fiveWindows        float64
}

// recallTime is the time of a one-shot recall, and that in the smallest store, which took turns with it.
type recallTime struct{ here, smallest float64 }

func (r recallTime) String() string {
	if r.here == 0 {
		return "–"
	}
	return fmt.Sprintf("%.0f (%.2f×)", r.here, r.here/r.smallest)
}

// smallestStore is the data directory of an unchanged store of the smallest size.
const smallestStore = "smallest"

// runOpen times one-shot commands, and weighs stdio servers, on stores of three sizes.
func runOpen(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("open", flag.ContinueOnError)
	home, _ := os.UserCacheDir() // without one, the cache is in the working folder
	cache := flags.String("cache", filepath.Join(home, "scrubjay-bench", "open"), "the `folder` that keeps the filled stores")
	other := flags.String("other", "", "an earlier release's `binary`, to measure in the same run; it skips the changes")
	largest := flags.Int("records", 300_000, "the size of the largest store; the others have a tenth and a hundredth")
	var t openTrial
	flags.IntVar(&t.recalls, "recalls", 15, "one-shot recalls for each median")
	flags.IntVar(&t.changes, "changes", 1000, "one-shot changes to the largest store; every fourth is a delete")
	flags.IntVar(&t.queries, "queries", 200, "queries to each window before its memory is read")
	text, ours, err := harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer ours.Remove()
	t.stores = openStores{folder: filepath.Join(*cache, "this"), text: text, filler: ours}
	products := []*harness.Product{ours}
	if *other != "" {
		earlier, err := harness.UseProduct(*other)
		if err != nil {
			return err
		}
		defer earlier.Remove()
		t.stores.folder, t.stores.filler = filepath.Join(*cache, "other"), earlier
		products = append(products, earlier)
	}
	harness.PrintHeader("Binary", "Records", "`recall`, ms (over the smallest)", "after the changes", "`remember`, ms", "slowest change", "erasure",
		"PSS of one window, MB", "of five")
	for _, p := range products {
		name := filepath.Base(p.Binary)
		if p == ours {
			name = "this checkout"
		}
		if err := t.stores.copyTo(ctx, p, smallestStore, *largest/100); err != nil {
			return err
		}
		for _, size := range []int{*largest / 100, *largest / 10, *largest} {
			f, err := t.measure(ctx, p, size, p == ours && size == *largest)
			if err != nil {
				return err
			}
			harness.PrintRow(name, size, f.recall, f.recallAfter, whole(f.write), whole(f.slowestChange), whole(f.erasure), whole(f.oneWindow),
				fmt.Sprintf("%.0f (%.2f×)", f.fiveWindows, f.fiveWindows/f.oneWindow))
		}
	}
	return t.compareWarm(ctx, products, strconv.Itoa(*largest))
}

// whole formats a figure without decimals, and one that was not measured as a dash.
func whole(figure float64) string {
	if figure == 0 {
		return "–"
	}
	return fmt.Sprintf("%.0f", figure)
}

func (t openTrial) measure(ctx context.Context, p *harness.Product, size int, withChanges bool) (f openFigures, err error) {
	dir := strconv.Itoa(size)
	if err := t.stores.copyTo(ctx, p, dir, size); err != nil {
		return f, err
	}
	if f.recall, err = t.timeRecall(ctx, p, dir); err != nil {
		return f, err
	}
	if f.oneWindow, err = t.openWindows(ctx, p, dir, 1); err != nil {
		return f, err
	}
	if f.fiveWindows, err = t.openWindows(ctx, p, dir, 5); err != nil {
		return f, err
	}
	if !withChanges {
		return f, nil
	}
	if f.write, f.slowestChange, err = t.change(ctx, p, dir, size); err != nil {
		return f, err
	}
	if f.recallAfter, err = t.timeRecall(ctx, p, dir); err != nil {
		return f, err
	}
	// With so short a time to forget, this command finds the deletes due, and erases them before it exits.
	erasing := p.Command(ctx, dir, "recall", "--", t.stores.text.Question(0))
	erasing.Env = append(erasing.Env, "SCRUBJAY_FORGET_AFTER=2s")
	f.erasure, err = timeCommand(erasing)
	return f, err
}

// timeRecall returns the median time of a one-shot recall, from the start of the process to its end.
func (t openTrial) timeRecall(ctx context.Context, p *harness.Product, dir string) (recallTime, error) {
	var times [2][]float64
	for n := range t.recalls {
		for i, dir := range []string{dir, smallestStore} {
			took, err := timeCommand(p.Command(ctx, dir, "recall", "--", t.stores.text.Question(n)))
			if err != nil {
				return recallTime{}, err
			}
			times[i] = append(times[i], took)
		}
	}
	return recallTime{harness.Median(times[0]), harness.Median(times[1])}, nil
}

// change writes and deletes records, each in a process of its own. It returns the median time of a write, and the longest of all.
func (t openTrial) change(ctx context.Context, p *harness.Product, dir string, size int) (write, slowest float64, err error) {
	var writes []float64
	for n := range t.changes {
		r := t.stores.record(size + n)
		args := []string{"remember", "--id", r.ID, "--thread", r.Thread, "--metadata", fmt.Sprintf(`{"turn":%d}`, size+n), "--", r.Text}
		isDelete := n%4 == 3
		if isDelete {
			args = []string{"forget", strconv.Itoa(n * size / t.changes)}
		}
		took, err := timeCommand(p.Command(ctx, dir, args...))
		if err != nil {
			return 0, 0, err
		}
		slowest = max(slowest, took)
		if !isDelete {
			writes = append(writes, took)
		}
	}
	return harness.Median(writes), slowest, nil
}

// timeCommand runs a command, and returns its time in milliseconds. A warning is an error, since it may mean a rebuild.
func timeCommand(command *exec.Cmd) (float64, error) {
	began := time.Now()
	output, err := command.CombinedOutput()
	took := time.Since(began)
	if err == nil && bytes.Contains(output, []byte("cannot use the snapshot")) {
		err = errors.New("it warned")
	}
	if err != nil {
		return 0, fmt.Errorf("%v: %w\n%s", command.Args[1:], err, output)
	}
	return took.Seconds() * 1000, nil
}
