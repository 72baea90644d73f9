package auth_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
)

const (
	fleetRate, fleetBurst = 1000, 100
	// fleetExcess is the tolerance that the manual states, for three servers.
	fleetExcess = 3*(fleetBurst+fleetRate/4) + 1
)

// fleet is three Authorities under synctest. Their ledger is a model of the
// database's, and takes up to the 50 ms that the tolerance allows.
type fleet struct {
	servers []*site
	caller  *auth.Principal

	mu       sync.Mutex
	delays   *rand.Rand
	fullAt   map[string]time.Time
	bookings int
	down     bool
}

func newFleet(t *testing.T, edits ...func(*auth.Config)) *fleet {
	first := newSite(t, edits...)
	f := &fleet{
		servers: []*site{first, first.beside(), first.beside()}, caller: first.who(first.key("a", "").Secret),
		delays: rand.New(rand.NewPCG(1, 2)), fullAt: map[string]time.Time{},
	}
	for _, s := range f.servers {
		s.ShareLimits(f.book)
	}
	return f
}

func (f *fleet) travel() {
	f.mu.Lock()
	delay := time.Duration(f.delays.Int64N(int64(25 * time.Millisecond)))
	f.mu.Unlock()
	time.Sleep(delay)
}

func (f *fleet) book(_ context.Context, age time.Duration, costs map[string]float64) (map[string]float64, error) {
	f.travel()
	defer f.travel()
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.bookings++; f.down {
		return nil, errors.New("the ledger is down")
	}
	untilFull := map[string]float64{}
	for digest, cost := range costs {
		untilFull[digest] = max(time.Until(f.fullAt[digest]), -age).Seconds() + cost
		f.fullAt[digest] = time.Now().Add(time.Duration(untilFull[digest] * float64(time.Second)))
	}
	return untilFull, nil
}

func (f *fleet) setDown(down bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.down = down
}

// load is how many calls a server gets in a millisecond.
type load func(ms, server int) int

func flood(int, int) int { return 2 }

// offer runs a load. It returns how many calls were offered and admitted, and
// the most by which any stretch of the run went over the rate.
func (f *fleet) offer(length time.Duration, calls load) (offered, admitted, excess int) {
	over := 0
	for ms := range int(length.Milliseconds()) {
		for i, s := range f.servers {
			for range calls(ms, i) {
				if offered++; s.Admit(f.caller, "a") == nil {
					admitted, over = admitted+1, over+1
				}
			}
		}
		excess, over = max(excess, over), max(over-fleetRate/1000, 0)
		time.Sleep(time.Millisecond)
	}
	return offered, admitted, excess
}

func when(condition bool, calls int) int {
	if condition {
		return calls
	}
	return 0
}

func TestAFleetKeepsToTheStatedTolerance(t *testing.T) {
	const seconds = 8
	for name, calls := range map[string]load{
		"even":           flood,
		"on one server":  func(_, server int) int { return when(server == 1, 2) },
		"skewed":         func(ms, server int) int { return when(server == 0 || ms%50 == 0, 2) },
		"moving":         func(ms, server int) int { return when(ms/300%3 == server, 3) },
		"in volleys":     func(ms, _ int) int { return when(ms%98 == 0, fleetBurst) },
		"a server joins": func(ms, server int) int { return when(server < 2 || ms > 4000, 2) },
		"two leave":      func(ms, server int) int { return when(server == 2 || ms < 3000, 2) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				_, admitted, excess := newFleet(t).offer(seconds*time.Second, calls)
				if excess > fleetExcess || admitted < seconds*fleetRate {
					t.Errorf("%d calls were admitted in %d s, and a stretch went %d over", admitted, seconds, excess)
				}
			})
		})
	}
}

func TestAFleetRefusesNoOneUnderTheLimit(t *testing.T) {
	for name, calls := range map[string]load{
		"even":   func(ms, server int) int { return when(ms%10 != 0 && ms%3 == server, 1) },
		"skewed": func(ms, server int) int { return when(ms%10 != 0 && max(ms%10-7, 0) == server, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFleet(t)
				if offered, admitted, _ := f.offer(5*time.Second, calls); offered != 4500 || admitted != offered {
					t.Errorf("%d of %d calls were admitted", admitted, offered)
				}
				time.Sleep(time.Hour)
				f.mu.Lock()
				defer f.mu.Unlock()
				if f.bookings > 3*5*5 {
					t.Errorf("5 s of calls and an idle hour took %d bookings", f.bookings)
				}
			})
		})
	}
}

func TestAFleetSharesAKeysLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFleet(t, func(c *auth.Config) { c.KeyRate = auth.Rate{PerSecond: 20, Burst: 5} })
		if _, admitted, _ := f.offer(5*time.Second, flood); admitted < 100 || admitted > 100+3*(5+20/4)+1 {
			t.Errorf("%d calls were admitted", admitted)
		}
	})
}

func TestAFleetCountsAloneThroughAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFleet(t)
		f.setDown(true)
		if _, admitted, _ := f.offer(2*time.Second, flood); admitted < 3*2*fleetRate || admitted > 3*(2*fleetRate+fleetBurst) {
			t.Errorf("%d calls were admitted in the outage", admitted)
		}
		time.Sleep(time.Second)
		f.setDown(false)
		if _, admitted, excess := f.offer(3*time.Second, flood); admitted < 3*fleetRate || excess > fleetExcess {
			t.Errorf("%d calls were admitted after it, and a stretch went %d over", admitted, excess)
		}
	})
}
