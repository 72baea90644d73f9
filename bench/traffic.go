package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// prose is WordNet's glosses in a fixed random order: some to ask for, and the others to store.
type prose struct{ asked, stored []string }

const heldOutGlosses = 1000

func readProse(dir string) (prose, error) {
	glosses, err := readGlosses(dir)
	if err != nil {
		return prose{}, err
	}
	if len(glosses) < 2*heldOutGlosses {
		return prose{}, fmt.Errorf("%s holds only %d glosses", dir, len(glosses))
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(glosses), func(i, j int) { glosses[i], glosses[j] = glosses[j], glosses[i] })
	return prose{glosses[:heldOutGlosses], glosses[heldOutGlosses:]}, nil
}

// proseAndProduct parses a benchmark's flags, with -wordnet, and gets what it works on.
func proseAndProduct(ctx context.Context, flags *flag.FlagSet, args []string) (prose, *product, error) {
	dir := flags.String("wordnet", wordnetFolder, "the `folder` of WordNet's database")
	if err := parseSizes(flags, args); err != nil {
		return prose{}, nil, err
	}
	text, err := readProse(*dir)
	if err != nil {
		return prose{}, nil, err
	}
	p, err := buildProduct(ctx)
	return text, p, err
}

// records returns the count records that are numbered from first on. Texts repeat once the glosses run out.
func (t prose) records(first, count int) []record {
	records := make([]record, count)
	for i := range records {
		records[i] = record{ID: strconv.Itoa(first + i), Text: t.stored[(first+i)%len(t.stored)]}
	}
	return records
}

// question is the first words of a gloss that is never stored.
func (t prose) question(n int) string { return firstWords(t.asked[n%len(t.asked)], 8) }

func firstWords(text string, n int) string {
	words := strings.SplitN(text, " ", n+1)
	return strings.Join(words[:min(n, len(words))], " ")
}

// encodedCall is a whole tools/call message, made before the clock starts.
func encodedCall(id int, tool string, args any) []byte {
	params := object{"name": tool, "arguments": args}
	request, _ := json.Marshal(object{"jsonrpc": "2.0", "id": id, "method": "tools/call", "params": params}) // plain data always encodes

	return slices.Grow(request, 1) // or stdio would copy it to add the newline
}

// asker returns a function that puts question n on a line, and fails unless it finds something. It decodes nothing.
func (t prose) asker(ctx context.Context) func(l *line, n int) error {
	requests := make([][]byte, len(t.asked))
	for n := range requests {
		requests[n] = encodedCall(n+1, "memory_query", object{"query": t.question(n)})
	}
	return func(l *line, n int) error { return l.ask(ctx, requests[n%len(requests)]) }
}

// ask sends an encoded memory_query. Quotes in a text are escaped, so only a real result matches.
func (c *client) ask(ctx context.Context, request []byte) error {
	reply, err := c.exchange(ctx, 1, request)
	if err == nil && !bytes.Contains(reply, []byte(`"results":[{`)) {
		return fmt.Errorf("memory_query found nothing: %.500s", reply)
	}
	return err
}

// flatOut has every line take the next number and work on it, while more says so. It returns how many were done.
func flatOut(lines []*line, more func(n int) bool, work func(l *line, n int) error) (int, error) {
	var next, done atomic.Int64
	group, failed := errgroup.WithContext(context.Background())
	for _, l := range lines {
		group.Go(func() error {
			for n := int(next.Add(1)) - 1; failed.Err() == nil && more(n); n = int(next.Add(1)) - 1 {
				if err := work(l, n); err != nil {
					return err
				}
				done.Add(1)
			}
			return nil
		})
	}
	err := group.Wait()
	return int(done.Load()), err
}

// throughput returns a contestant for inTurns that works flat out for a turn, and yields calls a second.
func throughput(lines []*line, turn time.Duration, work func(l *line, n int) error) func(int) (float64, error) {
	return func(int) (float64, error) {
		start := time.Now()
		done, err := flatOut(lines, func(n int) bool { return n == 0 || time.Since(start) < turn }, work)
		return float64(done) / time.Since(start).Seconds(), err
	}
}

// latencies are the times that the calls of one turn took.
type latencies []time.Duration

func (l latencies) p50() time.Duration { return quantileOf(l, 0.5) }
func (l latencies) p99() time.Duration { return quantileOf(l, 0.99) }

// oneByOne times calls that do not overlap.
func oneByOne(count int, call func(n int) error) (took latencies, err error) {
	took = make([]time.Duration, count)
	for n := 0; n < count && err == nil; n++ {
		took[n], err = stopwatch(func() error { return call(n) })
	}
	return took, err
}

// paced starts calls at a steady rate whether or not earlier ones have ended,
// so that a stall counts against every call that it delays. A wait for a free line counts too.
func paced(lines []*line, perSecond int, span time.Duration, work func(l *line, n int) error) (latencies, error) {
	took := make(latencies, max(int(span.Seconds()*float64(perSecond)), 1))
	released, due := make([]time.Time, len(took)), make(chan int, len(took))
	group, failed := errgroup.WithContext(context.Background())
	for _, l := range lines {
		group.Go(func() error {
			for n := range due {
				if err := work(l, n); err != nil {
					return err
				}
				took[n] = time.Since(released[n])
			}
			return nil
		})
	}
	for n, start := 0, time.Now(); n < len(took) && failed.Err() == nil; n++ {
		time.Sleep(time.Until(start.Add(time.Duration(n) * time.Second / time.Duration(perSecond))))
		released[n] = time.Now()
		due <- n
	}
	close(due)
	return took, group.Wait()
}

// disturbance is a load beside which queries are timed. Its run goes on while going says so.
type disturbance struct {
	name string
	run  func(going func() bool) error
	// done says what run achieved over all its turns, which lasted so many seconds.
	done func(seconds float64) string
}

// tailTrial compares the latency of steady queries, alone and beside each of some disturbances.
type tailTrial struct {
	rounds, rate int
	turn         time.Duration
}

func (t *tailTrial) declare(flags *flag.FlagSet) {
	flags.IntVar(&t.rounds, "rounds", 9, "how many turns each state of the latency table gets")
	flags.IntVar(&t.rate, "rate", 250, "timed queries a second")
	flags.DurationVar(&t.turn, "turn", 1600*time.Millisecond, "the length of such a turn")
}

func (t tailTrial) report(lines []*line, ask func(l *line, n int) error, target float64, beside ...disturbance) error {
	if _, err := flatOut(lines, func(n int) bool { return n < len(lines) }, ask); err != nil { // dials, and loads the indexes
		return err
	}
	alone := disturbance{"alone", func(func() bool) error { return nil }, func(float64) string { return "" }}
	states, seconds := append([]disturbance{alone}, beside...), make([]float64, 1+len(beside))
	contestants := make([]func(int) (latencies, error), len(states))
	for i, state := range states {
		contestants[i] = func(int) (latencies, error) {
			var over atomic.Bool
			ended, start := make(chan error), time.Now()
			go func() { ended <- state.run(func() bool { return !over.Load() }) }()
			took, err := paced(lines, t.rate, t.turn, ask)
			over.Store(true)
			err = errors.Join(err, <-ended)
			seconds[i] += time.Since(start).Seconds()
			return took, err
		}
	}
	turns, err := inTurns(t.rounds, contestants...)
	if err != nil {
		return err
	}
	printHeader("queries", "p50 ms", "p99 ms", "slowest ms", "p99 over alone", "meanwhile")
	for i, state := range states {
		p99, ratio := medianBy(turns[i], latencies.p99), ""
		if i > 0 {
			ratio = timesAtMost(p99.Seconds()/medianBy(turns[0], latencies.p99).Seconds(), target)
		}
		printRow(state.name, millis(medianBy(turns[i], latencies.p50)), millis(p99), millis(slices.Max(slices.Concat(turns[i]...))), ratio, state.done(seconds[i]))
	}
	return nil
}
