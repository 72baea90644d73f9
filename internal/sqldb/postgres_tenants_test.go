package sqldb

import (
	"context"
	"maps"
	"testing"
	"testing/synctest"
)

func TestTenantsShareAPool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newTenantShares(16)
		ctx, cancel := context.WithCancel(t.Context())
		finish := map[string]chan struct{}{}
		flood := func(tenant string) {
			done := make(chan struct{})
			finish[tenant] = done
			for range 50 {
				go func() {
					release, err := s.acquire(ForTenant(ctx, tenant))
					if err != nil {
						return
					}
					defer release()
					select {
					case <-done:
					case <-ctx.Done():
					}
				}()
			}
		}
		want := func(held map[string]int) {
			t.Helper()
			synctest.Wait()
			if !maps.Equal(s.held, held) {
				t.Errorf("the tenants hold %v, want %v", s.held, held)
			}
		}
		flood("a")
		want(map[string]int{"a": 12})
		flood("b")
		want(map[string]int{"a": 12, "b": 3})
		for range 10 { // as a's calls end, their connections go to b
			finish["a"] <- struct{}{}
			synctest.Wait()
		}
		if s.held["b"] < 6 || s.free == 0 {
			t.Errorf("the tenants hold %v", s.held)
		}
		cancel()
		want(map[string]int{})
		if s.free != 16 || len(s.waiting) > 0 {
			t.Errorf("%d connections are free, and %d calls wait", s.free, len(s.waiting))
		}
	})
}

func TestOneTenantLeavesAConnectionInAPoolOfAnySize(t *testing.T) {
	for size := 2; size < 50; size++ {
		s := newTenantShares(size)
		for s.take("a") {
		}
		if s.held["a"] < size/2 || !s.take("b") {
			t.Errorf("in a pool of %d the tenants hold %v", size, s.held)
		}
	}
}
