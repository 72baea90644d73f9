package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/bench/internal/harness"
)

// withWindows runs fn on a stdio server of each product, each of which has answered questions of its own.
func (t openTrial) withWindows(ctx context.Context, products []*harness.Product, dir string, fn func([]*harness.StdioServer) error) (err error) {
	var servers []*harness.StdioServer
	defer func() {
		for _, server := range servers {
			err = errors.Join(err, server.Stop())
		}
	}()
	for i, p := range products {
		server, err := p.ServeStdio(ctx, dir, harness.NoRateLimit)
		if err != nil {
			return err
		}
		servers = append(servers, server)
		for n := range t.queries {
			if _, err := t.ask(ctx, server, i*t.queries+n); err != nil {
				return err
			}
		}
	}
	return fn(servers)
}

// ask sends question n, and returns its time in milliseconds.
func (t openTrial) ask(ctx context.Context, server *harness.StdioServer, n int) (float64, error) {
	_, took, err := server.TimedCall(ctx, "memory_query", object{"query": t.stores.text.Question(n)})
	return took.Seconds() * 1000, err
}

// openWindows returns the sum of the proportional set sizes of so many servers.
func (t openTrial) openWindows(ctx context.Context, p *harness.Product, dir string, count int) (megabytes float64, err error) {
	err = t.withWindows(ctx, slices.Repeat([]*harness.Product{p}, count), dir, func(servers []*harness.StdioServer) error {
		for _, server := range servers {
			size, err := harness.ProportionalMemory(server.Cmd.Process)
			if err != nil {
				return err
			}
			megabytes += size / 1e6
		}
		return nil
	})
	return megabytes, err
}

// compareWarm prints the median time of a query to a running server of each product. They take turns at questions that none has seen.
func (t openTrial) compareWarm(ctx context.Context, products []*harness.Product, dir string) error {
	return t.withWindows(ctx, products, dir, func(servers []*harness.StdioServer) error {
		times := make([][]float64, len(servers))
		for n := range t.queries {
			for i, server := range servers {
				took, err := t.ask(ctx, server, len(servers)*t.queries+n)
				if err != nil {
					return err
				}
				times[i] = append(times[i], took)
			}
		}
		fmt.Printf("\nA query to a running server of %s records: %.2f ms", dir, harness.Median(times[0]))
		for i, p := range products[1:] {
			fmt.Printf(", and %.2f ms with %s", harness.Median(times[1+i]), filepath.Base(p.Binary))
		}
		fmt.Println()
		return nil
	})
}
