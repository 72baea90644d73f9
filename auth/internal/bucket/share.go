package bucket

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"time"

	"golang.org/x/time/rate"
)

// A server decides each call from its own copy of a bucket. Shortly after, it
// books the call in the ledger, learns from the answer what all servers have
// left, and lowers its copy to that, below zero if they have overdrawn.
//
// Let d be the time from a call to that answer. Of N servers, take the one that
// last admitted a call after hearing an answer. That answer counted every call
// but each other server's final batch, and showed that the counted ones fit the
// bucket, give or take the d by which calls are backdated and the one token
// that lower rounds away. A final batch fits its server's own copy. So in any
// time T they admit at most rate×T + N×(burst + rate×d) + 1.
const (
	// gathering is how long calls are gathered into one booking.
	gathering = 200 * time.Millisecond
	// patience bounds a booking, and so how long Settle takes.
	patience = 2 * time.Second
)

// Ledger is where servers book their calls. It keeps for each bucket the time
// at which it will be full again, by a clock of its own: servers send and get
// only durations, so their clocks need not agree.
//
// It adds each cost to that time, or to the time age ago if that is later, and
// returns how far off the result is. Costs and results are in seconds, by a
// digest of the bucket's name. Without the backdating, a batch of calls that
// came evenly would count as a burst.
type Ledger func(ctx context.Context, age time.Duration, costs map[string]float64) (untilFull map[string]float64, err error)

type sharing struct {
	ledger Ledger
	size   int
	// booking is full through an exchange, so that there is one at a time.
	booking chan struct{}

	// The set's lock guards the rest.
	unbooked map[Draw]int
	since    time.Time
	timer    *time.Timer
}

// NewSharedSet returns a set whose buckets are also drawn on by the other sets
// of the ledger. An idle set does nothing, and while the ledger fails it counts alone.
func NewSharedSet(size int, ledger Ledger) *Set {
	s := NewSet(size)
	s.sharing = &sharing{ledger: ledger, size: size, booking: make(chan struct{}, 1)}
	return s
}

func (s *Set) noteDraws(now time.Time, draws []Draw) {
	sh := s.sharing
	for _, d := range draws {
		if d.PerSecond < 0 {
			continue
		}
		if sh.unbooked == nil {
			sh.unbooked, sh.since, sh.timer = map[Draw]int{}, now, time.AfterFunc(gathering, s.Settle)
		}
		if n := sh.unbooked[d]; n > 0 || len(sh.unbooked) < sh.size {
			sh.unbooked[d] = n + 1
		}
	}
}

// Settle books at once the calls that are waiting, and leaves nothing running.
// A batch that fails is dropped: it may have been booked, and after an outage
// no one should have to pay for calls long past.
func (s *Set) Settle() {
	sh := s.sharing
	if sh == nil {
		return
	}
	sh.booking <- struct{}{}
	defer func() { <-sh.booking }()
	batch, age := s.takeUnbooked()
	if batch == nil {
		return
	}
	draws, costs := make(map[string]Draw, len(batch)), make(map[string]float64, len(batch))
	for d, n := range batch {
		id := d.digest()
		draws[id], costs[id] = d, min(float64(n)/d.PerSecond, math.MaxFloat32)
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	untilFull, err := sh.ledger(ctx, age, costs)
	if err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for id, seconds := range untilFull {
		d := draws[id]
		if b, ok := s.buckets.Peek(name{d.Class, d.Name}); ok && d.describes(b) {
			lower(b, now, float64(d.Burst-sh.unbooked[d])-seconds*d.PerSecond)
		}
	}
}

func (s *Set) takeUnbooked() (batch map[Draw]int, age time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sh := s.sharing
	if batch, sh.unbooked = sh.unbooked, nil; batch != nil {
		sh.timer.Stop()
	}
	return batch, time.Since(sh.since)
}

// digest covers the rate, so that a changed limit starts afresh in the ledger as it does in the set.
func (d Draw) digest() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %g %d", d.Class, d.Name, d.PerSecond, d.Burst))
	return fmt.Sprintf("%x", sum[:16])
}

// lower takes whole tokens from b until it has less than one more than level, which may be negative.
func lower(b *rate.Limiter, now time.Time, level float64) {
	if excess := b.TokensAt(now) - level; excess >= 1 {
		n, burst := int(min(excess, math.MaxInt32)), b.Burst()
		b.SetBurstAt(now, max(n, burst)) // a limiter lends no more than its burst at once
		b.ReserveN(now, n)
		b.SetBurstAt(now, burst)
	}
}
