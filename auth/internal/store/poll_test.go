package store

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// slowPoll answers, after a second, with what the value was when the read began.
func slowPoll(value, reads *atomic.Int64) *poll[int64] {
	return &poll[int64]{read: func(ctx context.Context) (int64, error) {
		reads.Add(1)
		seen := value.Load()
		time.Sleep(time.Second)
		return seen, ctx.Err()
	}}
}

func TestCallersShareOnlyAReadThatBeginsAfterThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var value, reads atomic.Int64
		p := slowPoll(&value, &reads)
		for want := range int64(50) {
			value.Store(want)
			go func() {
				if got, err := p.get(t.Context()); err != nil || got < want {
					t.Errorf("asked after change %d, and got %d, %v", want, got, err)
				}
			}()
			synctest.Wait()
		}
		time.Sleep(3 * time.Second)
		if reads.Load() != 2 {
			t.Errorf("50 callers made %d reads", reads.Load())
		}
	})
}

func TestACallerWhoLeavesFailsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := slowPoll(new(atomic.Int64), new(atomic.Int64)), time.Now()
		p.join()
		synctest.Wait()
		hasty, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := p.get(hasty); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Millisecond {
			t.Errorf("left after %v with %v", time.Since(start), err)
		}
		if _, err := p.get(t.Context()); err != nil {
			t.Error(err)
		}
	})
}
