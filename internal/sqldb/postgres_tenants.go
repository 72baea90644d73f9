package sqldb

import (
	"context"
	"slices"
	"sync"
)

type tenantKey struct{}

// ForTenant marks work as a tenant's, so that on PostgreSQL it keeps to that tenant's share of the pool.
func ForTenant(ctx context.Context, tenant string) context.Context {
	return context.WithValue(ctx, tenantKey{}, tenant)
}

// tenantShares divides a pool's connections so that no tenant can take them all.
//
// A tenant may hold three connections for each one that it leaves free. So one alone gets three
// quarters of the pool, a second gets three quarters of the rest, and busy tenants drift to equal shares.
// A tenant that holds none may take any free one. Work that is no tenant's is not counted.
type tenantShares struct {
	mu   sync.Mutex
	free int
	held map[string]int
	// waiting is in order of arrival. None of these may take a connection now.
	waiting []*shareWaiter
}

type shareWaiter struct {
	tenant   string
	admitted chan struct{}
}

func newTenantShares(connections int) *tenantShares {
	return &tenantShares{free: connections, held: map[string]int{}}
}

// acquire waits until the tenant of ctx, if it has one, may use one more connection.
func (s *tenantShares) acquire(ctx context.Context) (release func(), err error) {
	tenant, isTenants := ctx.Value(tenantKey{}).(string)
	if !isTenants {
		return func() {}, nil
	}
	release = func() { s.release(tenant) }
	s.mu.Lock()
	if s.take(tenant) {
		s.mu.Unlock()
		return release, nil
	}
	w := &shareWaiter{tenant, make(chan struct{})}
	s.waiting = append(s.waiting, w)
	s.mu.Unlock()
	select {
	case <-w.admitted:
		return release, nil
	case <-ctx.Done():
		if !s.leaveQueue(w) {
			release()
		}
		return nil, ctx.Err()
	}
}

// take counts a connection as the tenant's, if its share allows. The caller holds mu.
func (s *tenantShares) take(tenant string) bool {
	held := s.held[tenant]
	if s.free == 0 || (held > 0 && held+1 > 3*(s.free-1)) {
		return false
	}
	s.held[tenant]++
	s.free--
	return true
}

// leaveQueue reports false if w has been admitted meanwhile.
func (s *tenantShares) leaveQueue(w *shareWaiter) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	place := slices.Index(s.waiting, w)
	if place >= 0 {
		s.waiting = slices.Delete(s.waiting, place, place+1)
	}
	return place >= 0
}

func (s *tenantShares) release(tenant string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free++
	s.held[tenant]--
	if s.held[tenant] == 0 {
		delete(s.held, tenant)
	}
	s.waiting = slices.DeleteFunc(s.waiting, func(w *shareWaiter) bool {
		admitted := s.take(w.tenant)
		if admitted {
			close(w.admitted)
		}
		return admitted
	})
}
