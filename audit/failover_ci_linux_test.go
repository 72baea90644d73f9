//go:build ci

package audit

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/internal/pgcluster"
)

func TestCrashAndFailoverLoseAndDoubleNothing(t *testing.T) {
	primary, err := pgcluster.Start(t.Context(), pgcluster.Config{})
	must(t, err)
	defer primary.Close()
	standby, err := primary.Standby(t.Context())
	must(t, err)
	defer standby.Close()
	cfg := Config{DatabaseURL: strings.Replace(primary.URL("postgres"), primary.Address, primary.Address+","+standby.Address, 1), Keys: keys(keyA)}
	logs := []*Log{open(t, cfg), open(t, cfg), open(t, cfg)}

	// Each writer goes on to its next entry once an append has succeeded, so that the queues never fill.
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var next atomic.Int64
	var writers sync.WaitGroup
	acknowledged := make(chan struct{})
	for w := range 2 * len(logs) {
		writers.Go(func() {
			for l := logs[w/2]; ctx.Err() == nil; {
				for err := l.Append(allowed(int(next.Add(1)) - 1)); err != nil && ctx.Err() == nil; {
					err = l.queue.flush()
				}
				select {
				case acknowledged <- struct{}{}:
				default:
				}
			}
		})
	}
	work := func() {
		for range 50 {
			<-acknowledged
		}
	}
	work()
	must(t, primary.Restart(t.Context()))
	work()
	primary.Crash()
	must(t, standby.Promote(t.Context()))
	work()
	stop()
	writers.Wait()
	for _, l := range logs {
		must(t, l.Close())
	}
	intact(t, Check{DatabaseURL: cfg.DatabaseURL, Keys: [][]byte{keyA}, RequireKey: true})
	wantEachOnce(t, cfg, int(next.Load()))
}
