package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"sync/atomic"
	"time"
)

// queryKind is a kind of query, and the arguments of its nth.
type queryKind struct {
	name      string
	arguments func(n int) object
}

// sqlRace sets a server's throughput beside that of its own SQL, recorded and sent straight to the database.
type sqlRace struct {
	rounds, callers int
	turn            time.Duration
}

func (r *sqlRace) declare(flags *flag.FlagSet) {
	flags.IntVar(&r.rounds, "rounds", 7, "how many turns the server and the direct SQL each get")
	flags.IntVar(&r.callers, "callers", 4, "how many queries each has in flight")
	flags.DurationVar(&r.turn, "turn", 2*time.Second, "the length of a turn")
}

func (r sqlRace) report(ctx context.Context, m *member, queries int, kinds ...queryKind) error {
	var plans [][]any
	printHeader("query", "p50 ms", "p99 ms", fmt.Sprintf("a second, %d callers", r.callers),
		"all its SQL directly", "server over that", "its search alone directly", "server over that", "server's CPU ms a query")
	for _, c := range kinds {
		h := &heat{sqlRace: r, server: m, lines: m.connectMany(r.callers, m.key)}
		for n := range queries {
			h.requests = append(h.requests, encodedCall(1, "memory_query", c.arguments(n)))
		}
		plan, err := h.run(ctx, c.name)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		plans = append(plans, plan)
	}
	fmt.Println()
	printHeader("the first query", "round trips", "statements", "of which the search, with its settings", "by")
	for _, plan := range plans {
		printRow(plan...)
	}
	resident, err := footprintOf(m.cmd.Process)
	fmt.Printf("\nThe server's resident MB: %s.\n\n", resident)
	return err
}

// heat is the race for one kind of query.
type heat struct {
	sqlRace
	server   *member
	lines    []*line
	requests [][]byte
	scripts  []script
	// Each line has a connection to the database too.
	direct map[*line]*direct
}

// run prints the figures, and returns a row about its SQL.
func (h *heat) run(ctx context.Context, name string) ([]any, error) {
	defer h.hangUp(ctx)
	if err := h.record(ctx); err != nil {
		return nil, err
	}
	if err := h.dial(ctx); err != nil {
		return nil, err
	}
	ask := func(l *line, n int) error {
		reply, err := l.exchange(ctx, 1, h.requests[n%len(h.requests)])
		if err == nil && !bytes.Contains(reply, []byte(`"results":[`)) {
			return fmt.Errorf("memory_query failed: %.500s", reply)
		}
		return err
	}
	alone, err := oneByOne(len(h.requests), func(n int) error { return ask(h.lines[0], n) })
	if err != nil {
		return nil, err
	}
	rates, cpu, err := h.race(ctx, ask)
	if err != nil {
		return nil, err
	}
	printRow(name, millis(alone.p50()), millis(alone.p99()), int(medianOf(rates[0])),
		int(medianOf(rates[1])), shareOf(rates[0], rates[1]), int(medianOf(rates[2])), shareOf(rates[0], rates[2]), millis(cpu))
	first := h.scripts[0]
	statements, _ := first.count()
	scans, err := h.direct[h.lines[0]].scans(ctx, first.search())
	return []any{name, len(first), statements, len(first.search().statements), unnumbered(scans)}, err
}

// shareOf is the median over rounds of one rate over another, beside its target.
func shareOf(rates, baseline []float64) string {
	shares := make([]float64, len(rates))
	for i := range shares {
		shares[i] = rates[i] / baseline[i]
	}
	return fmt.Sprintf("%.2f× (at least 0.7×: %s)", medianOf(shares), metOrMissed(medianOf(shares) >= 0.7))
}

// record puts each query to a second server, behind a tap. That server keeps no audit log and no
// rate limit, whose writes cannot be replayed. So the measured server pays for those, and the replay does not.
func (h *heat) record(ctx context.Context) error {
	address, _ := url.Parse(h.server.database.url) // it was made from a parsed one
	tap, err := startTap(address.Host)
	if err != nil {
		return err
	}
	defer tap.close()
	address.Host = tap.listener.Addr().String()
	server, err := h.server.product.serveHTTP(ctx, "unused", append(fleetSettings(address.String()), noRateLimit, "SCRUBJAY_NO_AUDIT=true")...)
	if err != nil {
		return err
	}
	defer server.abandon()
	l := server.connect(h.server.key)
	defer l.hangUp()
	for _, request := range h.requests {
		s, err := steadyScript(tap, func() error { _, err := l.exchange(ctx, 1, request); return err })
		if err != nil {
			return err
		}
		h.scripts = append(h.scripts, s)
	}
	return nil
}

// steadyScript repeats a call until it sends the same SQL twice running, which leaves out a server's background work and a cold cache's.
func steadyScript(tap *tap, call func() error) (last script, err error) {
	for range 20 {
		err := call()
		trips, tapErr := tap.take()
		if err := cmp.Or(err, tapErr); err != nil {
			return nil, err
		}
		if last.sameSQL(trips) {
			return trips, nil
		}
		last = trips
	}
	return nil, errors.New("a call never sent the same SQL twice running")
}

func (h *heat) dial(ctx context.Context) error {
	if len(h.scripts[0].search().statements) == 0 {
		return fmt.Errorf("no statement of a call matches %s", searching)
	}
	h.direct = map[*line]*direct{}
	for _, l := range h.lines {
		conn, err := dialDirect(ctx, h.server.database.url)
		if err != nil {
			return err
		}
		h.direct[l] = conn
	}
	return nil
}

func (h *heat) hangUp(ctx context.Context) {
	for l, d := range h.direct {
		l.hangUp()
		d.conn.Close(ctx)
	}
}

// race returns the rates by round of the server, of all its SQL and of its search alone, and the server's processor time for a query.
func (h *heat) race(ctx context.Context, ask func(*line, int) error) (rates [][]float64, cpu time.Duration, err error) {
	searches := make([]script, len(h.scripts))
	for n, s := range h.scripts {
		searches[n] = script{s.search()}
	}
	var served atomic.Int64
	before, beforeErr := cpuOf(h.server.cmd.Process)
	rates, err = inTurns(h.rounds,
		throughput(h.lines, h.turn, func(l *line, n int) error { served.Add(1); return ask(l, n) }),
		throughput(h.lines, h.turn, func(l *line, n int) error {
			s := h.scripts[n%len(h.scripts)]
			got, err := h.direct[l].replay(ctx, s)
			if _, want := s.count(); err == nil && got != want {
				return fmt.Errorf("a replay got %d rows, and the server %d", got, want)
			}
			return err
		}),
		throughput(h.lines, h.turn, func(l *line, n int) error {
			_, err := h.direct[l].replay(ctx, searches[n%len(searches)])
			return err
		}))
	after, afterErr := cpuOf(h.server.cmd.Process)
	return rates, (after - before) / time.Duration(max(served.Load(), 1)), cmp.Or(err, beforeErr, afterErr)
}
