package parallel

import (
	"runtime"
	"slices"
	"testing"
)

func TestEachVisitsEveryNumberOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, n := range []int{0, 1, 16, 33, 1000} {
		visits := make([]int, n)
		Each(n, func(i int) { visits[i]++ })
		if !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
			t.Errorf("the visits to %d numbers are %v", n, visits)
		}
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	defer func() {
		if value := recover(); value != "bug" {
			t.Errorf("the caller got %v", value)
		}
	}()
	Each(1000, func(int) { panic("bug") })
}

func TestAQueryGetsACore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	defer lastQuery.Store(nil)
	before := cores()
	NoteQuery()
	if before != 4 || cores() != 3 {
		t.Errorf("work takes %d cores, and %d after a query", before, cores())
	}
}
