package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// peerBenchmark sends the same calls to memory servers, in turns, over stdio.
type peerBenchmark struct {
	text          harness.Glosses
	scratch       *harness.Product
	rounds, calls int
	// stored are texts that every store holds, and fresh are records that none does.
	stored []string
	fresh  []harness.Record
}

// peerResult is one server's medians.
type peerResult struct {
	*memoryServer
	initialize, firstAnswer, search, store time.Duration
	found                                  int
}

func runPeers(ctx context.Context, args []string) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Minute) // kills a server that has stopped answering
	defer cancel()
	flags := flag.NewFlagSet("peers", flag.ContinueOnError)
	var in installation
	var c peerBenchmark
	flags.StringVar(&in.folder, "peers", "", "the absolute `folder` that bench/peers/install.sh filled; the teacher's vectors are kept there too")
	flags.StringVar(&in.teacher, "teacher", "", "the teacher's `folder`, from bench/peers/teacher.py fetch")
	flags.StringVar(&in.python, "python", "python3", "a Python with the packages of model/requirements.txt")
	small := flags.Int("small", 5882, "records beside server-memory")
	medium := flags.Int("medium", 10_000, "records beside chroma-mcp and mcp-server-qdrant")
	large := flags.Int("large", 100_000, "records in our large store")
	flags.IntVar(&c.rounds, "rounds", 5, "how many turns each server gets at starting, at searching and at writing")
	flags.IntVar(&c.calls, "calls", 10, "searches or writes in a turn")
	c.text, c.scratch, err = harness.SetUp(ctx, flags, args)
	if err != nil {
		return err
	}
	defer c.scratch.Remove()
	in.scratch = c.scratch
	if in.folder == "" || in.teacher == "" {
		return errors.New("peers needs -peers and -teacher")
	}
	if err := c.chooseTexts(min(*small, *medium, *large), max(*small, *medium, *large)); err != nil {
		return err
	}
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		return err
	}
	if err := in.placeModel(ctx); err != nil {
		return err
	}
	results, err := c.run(ctx,
		scrubjayServer(ctx, c.scratch, *small), in.serverMemory(ctx, *small),
		scrubjayServer(ctx, c.scratch, *medium), in.qdrant(ctx, *medium), in.chroma(ctx, *medium, "chroma-mcp", "chroma-mcp"),
		in.chroma(ctx, *medium, "chroma-mcp, patched to keep its model loaded", "python", "bench/peers/chroma_kept.py"),
		scrubjayServer(ctx, c.scratch, *large))
	if err == nil {
		c.print(results)
	}
	return err
}

// chooseTexts picks glosses that are longer than a query and have only plain words, which no server escapes in its reply.
func (c *peerBenchmark) chooseTexts(least, most int) error {
	unfit := func(r harness.Record) bool {
		return strings.Trim(r.Text, "abcdefghijklmnopqrstuvwxyz ") != "" || harness.FirstWords(r.Text, 8) == r.Text
	}
	for _, r := range slices.DeleteFunc(c.text.Records(0, least), unfit) {
		c.stored = append(c.stored, r.Text)
	}
	c.fresh = slices.DeleteFunc(c.text.Records(most, max(len(c.text.Stored)-most, 0)), unfit)
	if need := c.rounds * c.calls; len(c.stored) < need || len(c.fresh) < need {
		return fmt.Errorf("%d glosses are left to search for and %d to write; lower -rounds or -calls, or change the sizes", len(c.stored), len(c.fresh))
	}
	return nil
}

func (c *peerBenchmark) run(ctx context.Context, servers ...*memoryServer) ([]*peerResult, error) {
	var results []*peerResult
	for _, peer := range servers {
		fmt.Fprintf(os.Stderr, "filling %s with %d records\n", peer.name, peer.size)
		if err := peer.fill(c.text.Records(0, peer.size)); err != nil {
			return nil, err
		}
		results = append(results, &peerResult{memoryServer: peer})
	}
	// The calls come first, and so leave every server's files and bytecode cached for its timed starts.
	if err := c.timeCalls(ctx, results); err != nil {
		return nil, err
	}
	return results, c.timeStarts(ctx, results)
}

// start returns a server that has answered one search, and the times until its first two replies.
func (c *peerBenchmark) start(ctx context.Context, peer *memoryServer) (server *harness.StdioServer, took [2]time.Duration, err error) {
	log, err := os.CreateTemp(c.scratch.Path(""), "log")
	if err != nil {
		return nil, took, err
	}
	defer log.Close()
	cmd, start := peer.command(), time.Now()
	cmd.Stderr = log
	server, err = harness.StartStdio(ctx, cmd)
	if err == nil {
		took[0] = time.Since(start)
		_, _, err = peer.find(ctx, server, c.stored[len(c.stored)-1], 8)
		if err != nil {
			err = errors.Join(err, peer.stop(server))
		}
		took[1] = time.Since(start)
	}
	if err != nil {
		said, _ := os.ReadFile(log.Name())
		return nil, took, fmt.Errorf("%s: %w\n%s", peer.name, err, said)
	}
	return server, took, nil
}

// timeCall leaves the reply's decoding out of the time.
func (peer *memoryServer) timeCall(ctx context.Context, server *harness.StdioServer, tool string, args object) (reply []byte, took time.Duration, err error) {
	reply, took, err = server.TimedCall(ctx, tool, args)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", peer.name, err)
	}
	return reply, took, nil
}

// find searches for the first words of a text, and reports whether the whole of it came back.
func (peer *memoryServer) find(ctx context.Context, server *harness.StdioServer, text string, words int) (found bool, took time.Duration, err error) {
	tool, args := peer.query(harness.FirstWords(text, words))
	reply, took, err := peer.timeCall(ctx, server, tool, args)
	return bytes.Contains(reply, []byte(text)), took, err
}

func (c *peerBenchmark) timeCalls(ctx context.Context, results []*peerResult) error {
	var searches, writes []func(int) (harness.Latencies, error)
	var servers []*harness.StdioServer
	for _, s := range results {
		server, _, err := c.start(ctx, s.memoryServer)
		if err != nil {
			return err
		}
		defer s.stop(server) //nolint:errcheck // the figures are in by then
		servers = append(servers, server)
		searches = append(searches, c.turnOf(func(n int) (time.Duration, error) {
			found, took, err := s.find(ctx, server, c.stored[n], 8)
			if found {
				s.found++
			}
			return took, err
		}))
		writes = append(writes, c.turnOf(func(n int) (time.Duration, error) {
			tool, args := s.write(c.fresh[n])
			_, took, err := s.timeCall(ctx, server, tool, args)
			return took, err
		}))
	}
	searched, err := harness.Interleave(c.rounds, searches...)
	if err != nil {
		return err
	}
	written, err := harness.Interleave(c.rounds, writes...)
	if err != nil {
		return err
	}
	for i, s := range results {
		s.search, s.store = harness.Median(slices.Concat(searched[i]...)), harness.Median(slices.Concat(written[i]...))
		text := c.fresh[0].Text
		kept, _, err := s.find(ctx, servers[i], text, strings.Count(text, " ")) // all but a word, since a reply may echo the query
		if err != nil || !kept || 2*s.found < c.rounds*c.calls {
			return errors.Join(fmt.Errorf("%s is not working: it found %d stored texts, and a written one: %t", s.name, s.found, kept), err)
		}
	}
	return nil
}

func (c *peerBenchmark) turnOf(call func(n int) (time.Duration, error)) func(int) (harness.Latencies, error) {
	return func(round int) (took harness.Latencies, err error) {
		time.Sleep(200 * time.Millisecond) // the last server's threads may still be spinning
		took = make(harness.Latencies, c.calls)
		for i := 0; i < len(took) && err == nil; i++ {
			took[i], err = call(round*c.calls + i)
		}
		return took, err
	}
}

func (c *peerBenchmark) timeStarts(ctx context.Context, results []*peerResult) error {
	var starts []func(int) ([2]time.Duration, error)
	for _, s := range results {
		starts = append(starts, func(int) ([2]time.Duration, error) {
			server, took, err := c.start(ctx, s.memoryServer)
			if err != nil {
				return took, err
			}
			return took, s.stop(server)
		})
	}
	times, err := harness.Interleave(c.rounds, starts...)
	for i, turns := range times {
		results[i].initialize = harness.MedianBy(turns, func(t [2]time.Duration) time.Duration { return t[0] })
		results[i].firstAnswer = harness.MedianBy(turns, func(t [2]time.Duration) time.Duration { return t[1] })
	}
	return err
}

// print compares each peer with the scrubjay that is listed before it.
func (c *peerBenchmark) print(results []*peerResult) {
	fmt.Printf("On %s.\n\n", harness.Processor())
	harness.PrintHeader("server", "records", "query ms", "write ms", "start to initialize ms", "start to first answer ms", "sought text returned")
	for _, s := range results {
		harness.PrintRow(s.name, s.size, harness.Millis(s.search), harness.Millis(s.store), harness.Millis(s.initialize), harness.Millis(s.firstAnswer), fmt.Sprintf("%d of %d", s.found, c.rounds*c.calls))
	}
	fmt.Println()
	harness.PrintHeader("scrubjay's speed over", "query", "write", "initialize", "first answer")
	over := func(theirs, ours time.Duration) string { return fmt.Sprintf("%.1f×", theirs.Seconds()/ours.Seconds()) }
	var ours *peerResult
	for _, s := range results {
		if s.name == ourServer {
			ours = s
			continue
		}
		harness.PrintRow(s.name, over(s.search, ours.search), over(s.store, ours.store), over(s.initialize, ours.initialize), over(s.firstAnswer, ours.firstAnswer))
	}
}
