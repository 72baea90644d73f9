package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"
)

// rateTrial compares how many queries a second servers answer when several connections ask flat out.
type rateTrial struct {
	rounds, connections int
	turn                time.Duration
}

func (t *rateTrial) declare(flags *flag.FlagSet) {
	flags.IntVar(&t.rounds, "throughput-rounds", 61, "how many turns each server gets at query throughput")
	flags.IntVar(&t.connections, "connections", 4, "how many connections ask at once in such a turn")
	flags.DurationVar(&t.turn, "throughput-turn", 300*time.Millisecond, "the length of such a turn")
}

// entrant is a server and the credential with which to call it.
type entrant struct {
	name   string
	server *httpServer
	token  string
}

// report sets each entrant beside the first. The server's processor time
// is given too, since the client's share of the cores dilutes a loss of throughput.
func (t rateTrial) report(ask func(l *line, n int) error, target float64, entrants ...entrant) error {
	cpu, calls := make([]time.Duration, len(entrants)), make([]atomic.Int64, len(entrants))
	contestants := make([]func(int) (float64, error), len(entrants))
	for i, e := range entrants {
		lines := e.server.connectMany(t.connections, e.token)
		if _, err := throughput(lines, t.turn, ask)(0); err != nil { // warms up
			return err
		}
		turn := throughput(lines, t.turn, func(l *line, n int) error { calls[i].Add(1); return ask(l, n) })
		contestants[i] = func(round int) (float64, error) {
			before, beforeErr := cpuOf(e.server.cmd.Process)
			rate, err := turn(round)
			after, afterErr := cpuOf(e.server.cmd.Process)
			cpu[i] += after - before
			return rate, cmp.Or(err, beforeErr, afterErr)
		}
	}
	rates, err := inTurns(t.rounds, contestants...)
	if err != nil {
		return err
	}
	printHeader("server", "queries a second", "server's CPU µs a query", "cost in throughput")
	for i, e := range entrants {
		cost := ""
		if i > 0 {
			cost = costUnder(rates[i], rates[0], target)
		}
		printRow(e.name, int(medianOf(rates[i])), cpu[i].Microseconds()/calls[i].Load(), cost)
	}
	return nil
}

// runAccess measures what authentication, limits and audit cost, and how well the limits shield a tenant.
func runAccess(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("access", flag.ContinueOnError)
	size := flags.Int("records", 5000, "the size of each tenant's collection")
	limit := flags.Int("limit", 1000, "each tenant's calls a second in the neighbour's trial; the default is the product's")
	var rates rateTrial
	var tails tailTrial
	rates.declare(flags)
	tails.declare(flags)
	text, p, err := proseAndProduct(ctx, flags, args)
	if err != nil {
		return err
	}
	defer p.remove()
	records, ask := text.records(0, *size), text.asker(ctx)
	fmt.Printf("%d text records a tenant, hybrid queries over HTTP\n\n", *size)
	if err := accessCost(ctx, p, rates, records, ask); err != nil {
		return err
	}
	fmt.Printf("\nA quiet tenant at %d queries a second; each tenant's limit is %d\n\n", tails.rate, *limit)
	return accessNeighbour(ctx, p, tails, *limit, records, ask)
}

func accessCost(ctx context.Context, p *product, trial rateTrial, records []record, ask func(*line, int) error) error {
	key, err := p.editorKey(ctx, "guarded", "default")
	if err != nil {
		return err
	}
	open, err := p.serveHTTP(ctx, "open", noRateLimit, "SCRUBJAY_NO_AUDIT=true")
	if err != nil {
		return err
	}
	defer open.abandon()
	guarded, err := p.serveHTTP(ctx, "guarded", append(withAuth, "SCRUBJAY_RATE_LIMIT=1000000", "SCRUBJAY_KEY_RATE_LIMIT=1000000")...)
	if err != nil {
		return err
	}
	defer guarded.abandon()
	if err := cmp.Or(open.connect("").upsert(ctx, "default", records), guarded.connect(rootKey).upsert(ctx, "default", records)); err != nil {
		return err
	}
	return trial.report(ask, 10,
		entrant{"no authentication, limits or audit", open, ""},
		entrant{"all on, stored API key", guarded, key},
		entrant{"all on, HS256 JWT", guarded, editorToken("default")})
}

func accessNeighbour(ctx context.Context, p *product, trial tailTrial, limit int, records []record, ask func(*line, int) error) error {
	server, err := p.serveHTTP(ctx, "shared", append(withAuth, "SCRUBJAY_RATE_LIMIT="+strconv.Itoa(limit))...)
	if err != nil {
		return err
	}
	defer server.abandon()
	quiet, loud := server.connectMany(32, editorToken("quiet")), server.connectMany(8, editorToken("loud"))
	if err := cmp.Or(quiet[0].upsert(ctx, "default", records), loud[0].upsert(ctx, "default", records), ask(loud[0], 0)); err != nil {
		return err
	}
	steady, flood := &neighbourTally{ask: ask}, &neighbourTally{ask: ask}
	return trial.report(quiet, ask, 2,
		disturbance{"a neighbour sends its limit", func(func() bool) error {
			_, err := paced(loud, limit, trial.turn, steady.try)
			return err
		}, steady.summary},
		disturbance{"a neighbour floods on 8 connections", func(going func() bool) error {
			_, err := flatOut(loud, func(int) bool { return going() }, flood.try)
			return err
		}, flood.summary})
}

// neighbourTally counts the calls of the one caller for whom a refusal by the rate limit is no failure.
type neighbourTally struct {
	ask             func(*line, int) error
	served, refused atomic.Int64
}

func (t *neighbourTally) try(l *line, n int) error {
	err := t.ask(l, n)
	if errors.Is(err, errRateLimited) {
		t.refused.Add(1)
		return nil
	}
	t.served.Add(1)
	return err
}

func (t *neighbourTally) summary(seconds float64) string {
	return fmt.Sprintf("%.0f served and %.0f refused a second", float64(t.served.Load())/seconds, float64(t.refused.Load())/seconds)
}
