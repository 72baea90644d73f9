package audit

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"time"
)

const (
	// linger is how long an entry that no one waits for gathers others, unless a batch fills first.
	linger    = 200 * time.Millisecond
	fullBatch = 1024
	// retryEvery paces the commits that no one waits for while the database fails.
	retryEvery = time.Second

	// routineRoom bounds the entries that are not committed. Changes and counts
	// have more room, so that a burst of reads cannot have a write refused.
	routineRoom = 16_384
	allRoom     = routineRoom + 4096
)

var errFull = errors.New("too many audit entries are waiting for the database")

// queue gathers entries into commits. Whoever needs a commit and gets the turn
// makes it for all who are waiting, so there is no goroutine while all is stored.
type queue struct {
	table *table
	// turn is held for the length of a commit.
	turn chan struct{}
	// held is what failed commits have left. It belongs to the turn.
	held []Entry

	mu   sync.Mutex
	open *batch
	// pending counts the entries that are not known to be committed.
	pending int
	// timer is set while a commit is to come by itself.
	timer   *time.Timer
	failure error
	closed  bool
}

// batch is the entries that the next commit adds to those held.
type batch struct {
	entries []Entry
	done    chan struct{}
	err     error
}

func newBatch() *batch { return &batch{done: make(chan struct{})} }

func newQueue(t *table) *queue {
	return &queue{table: t, turn: make(chan struct{}, 1), open: newBatch()}
}

// add queues an entry, unless room entries or more are pending.
func (q *queue) add(e Entry, room int) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.pending >= room {
		return errFull
	}
	q.pending++
	q.open.entries = append(q.open.entries, e)
	if q.schedule(linger); len(q.open.entries) == fullBatch && q.failure == nil {
		q.timer.Reset(0)
	}
	return nil
}

func (q *queue) schedule(after time.Duration) {
	if q.timer == nil {
		q.timer = time.AfterFunc(after, func() { _ = q.flush() }) // the next Append returns the failure
	}
}

func (q *queue) unschedule() {
	if q.timer != nil {
		q.timer.Stop()
		q.timer = nil
	}
}

func (q *queue) lastFailure() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.failure
}

// flush returns nil once every entry that was added before it is committed.
func (q *queue) flush() error {
	q.mu.Lock()
	b := q.open
	q.mu.Unlock()
	select {
	case <-b.done:
	case q.turn <- struct{}{}:
		defer func() { <-q.turn }()
		select {
		case <-b.done:
		default: // no earlier turn took b, so it is still the open batch
			q.commit(b)
		}
	}
	return b.err
}

func (q *queue) commit(b *batch) {
	defer close(b.done)
	q.mu.Lock()
	q.open = newBatch()
	q.unschedule()
	q.mu.Unlock()

	q.held = append(q.held, b.entries...)
	stored, err := q.table.append(q.held)
	if err != nil {
		q.held, b.err = q.held[stored:], fmt.Errorf("append to the audit log: %w", err)
	} else {
		q.held = nil
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	q.pending -= stored
	if q.failure = b.err; err != nil && !q.closed {
		q.unschedule()
		q.schedule(retryEvery)
	}
}

// close makes a last commit, with the counts of the given floods.
func (q *queue) close(counting []*flood) error {
	for _, f := range counting {
		_ = f.drain(func(e Entry) error { return q.add(e, math.MaxInt) }) // there is always that much room
	}
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	err := q.flush()
	if err != nil {
		q.mu.Lock()
		err = fmt.Errorf("up to %d audit entries are lost: %w", q.pending, err)
		q.mu.Unlock()
	}
	q.turn <- struct{}{} // a commit that began meanwhile ends first
	defer func() { <-q.turn }()
	return errors.Join(err, q.table.close())
}
