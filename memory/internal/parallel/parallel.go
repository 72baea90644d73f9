// Package parallel spreads the work of a large write over the cores, unless queries need one.
package parallel

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// queryPriority is how long work leaves one core free after a query.
// Yielding is not enough: Go notices a new request at once only if a core is idle.
const queryPriority = time.Second

// lastQuery is the whole process's, as the cores are.
var lastQuery atomic.Pointer[time.Time]

// NoteQuery makes work leave one core free for the next second.
func NoteQuery() { lastQuery.Store(new(time.Now())) }

// Queried reports whether the process has had a query in the last second.
func Queried() bool {
	last := lastQuery.Load()
	return last != nil && time.Since(*last) < queryPriority
}

// Runs divides the numbers below n into runs of the given length, and calls fn with the bounds of each.
// The calls may overlap. If one panics, so does Runs, once the others have ended.
func Runs(n, length int, fn func(from, to int)) {
	var (
		next    atomic.Int64
		failure atomic.Pointer[any]
		others  sync.WaitGroup
	)
	work := func() {
		for failure.Load() == nil {
			from := int(next.Add(int64(length))) - length
			if from >= n {
				return
			}
			fn(from, min(from+length, n))
		}
	}
	guarded := func() {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // fn may read a mapped file that was cut short
		defer func() {
			if value := recover(); value != nil {
				failure.CompareAndSwap(nil, new(value))
			}
		}()
		work()
	}
	workers := min(cores(), n/length)
	if workers <= 1 {
		work()
		return
	}
	for range workers - 1 {
		others.Go(guarded)
	}
	guarded()
	others.Wait()
	if value := failure.Load(); value != nil {
		panic(*value)
	}
}

func cores() int {
	if Queried() {
		return runtime.GOMAXPROCS(0) - 1
	}
	return runtime.GOMAXPROCS(0)
}

// Each is Runs for items that each take some tens of microseconds, such as the records of a batch.
func Each(n int, fn func(i int)) {
	Runs(n, 16, func(from, to int) {
		for i := from; i < to; i++ {
			fn(i)
		}
	})
}
