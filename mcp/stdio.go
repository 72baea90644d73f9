package mcp

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
	"golang.org/x/sync/semaphore"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/intake"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/jsonrpc"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

const (
	// shutdownGrace is how long calls in flight have once the server is told to
	// stop. It is inside the 30 s after which Kubernetes kills.
	shutdownGrace = 25 * time.Second
	// maxQueued bounds the bytes of requests read and not yet answered; at the
	// bound, reading pauses. Each is charged requestCost for its goroutine.
	maxQueued   = jsonrpc.MaxMessage + 8<<20
	requestCost = 8 << 10
	// maxRunning bounds the calls at work at once.
	maxRunning = 16
)

// ServeStdio answers the messages of cfg.In, one to a line, until the input
// ends or ctx is done. It then finishes the calls that it has read; those
// still running 25 seconds after ctx is done are cancelled. A read of cfg.In
// may still be pending when it returns.
//
// A call sees every write sent before it, whether or not the client waited for
// the reply. Replies may come in any order.
func ServeStdio(ctx context.Context, gate *tools.Gate, cfg StdioConfig) error {
	work, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := newStream(gate, cfg, stop)

	err := s.read(ctx, work, cmp.Or(cfg.In, io.Reader(os.Stdin)))
	finished := make(chan struct{})
	go func() {
		s.requests.Wait()
		close(finished)
	}()
	select {
	case <-finished:
	case <-ctx.Done():
	}
	select {
	case <-finished:
	case <-time.After(shutdownGrace):
		abandon()
		select {
		case <-finished:
		case <-time.After(time.Second): // stuck on a client that has stopped reading
			return errors.New("stopped with replies that the client had not read")
		}
	}
	return cmp.Or(err, s.outErr)
}

// stream is one client on a pair of pipes. mcp-go's own stdio server has no
// line limit, reorders calls and cancels them at the end of input.
type stream struct {
	*protocol
	cfg   StdioConfig
	lanes map[string]lane
	order *order

	requests sync.WaitGroup
	queued   *semaphore.Weighted
	running  chan struct{}
	cancels  sync.Map // jsonrpc.Key of a request's id to its context.CancelCauseFunc

	outMu  sync.Mutex
	out    io.Writer
	outErr error
	stop   func()
}

var errWithdrawn = errors.New("the client cancelled the request")

func newStream(gate *tools.Gate, cfg StdioConfig, stop func()) *stream {
	s := &stream{
		protocol: newProtocol(gate, cfg.Version, cfg.Logger),
		cfg:      cfg, lanes: map[string]lane{}, order: newOrder(),
		queued: semaphore.NewWeighted(maxQueued), running: make(chan struct{}, maxRunning),
		out: cmp.Or(cfg.Out, io.Writer(os.Stdout)), stop: stop,
	}
	for _, tool := range tools.Catalog() {
		if special, ok := specialLanes[tool.Name]; ok {
			s.lanes[tool.Name] = special
		} else if !tool.Annotations.ReadOnly {
			s.lanes[tool.Name] = writing
		}
	}
	return s
}

// read starts a request, under work, for each line until ctx or the input ends.
func (s *stream) read(ctx, work context.Context, in io.Reader) error {
	type line struct {
		message jsonrpc.Message
		bad     *jsonrpc.Error
		err     error
	}
	lines := make(chan line)
	go func() { // a read of standard input cannot be interrupted
		for from := jsonrpc.NewLines(in); ; {
			message, bad, err := from.Next()
			select {
			case lines <- line{message, bad, err}:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return nil
		case l := <-lines:
			if errors.Is(l.err, io.EOF) {
				return nil
			} else if l.err != nil {
				return fmt.Errorf("read a request: %w", l.err)
			}
			s.accept(ctx, work, l.message, l.bad)
		}
	}
}

func (s *stream) accept(ctx, work context.Context, m jsonrpc.Message, bad *jsonrpc.Error) {
	if bad == nil && m.ID == nil {
		// Of notifications and responses, only a cancellation calls for anything.
		if cancel, ok := s.cancels.Load(jsonrpc.Key(m.Cancels)); ok {
			cancel.(context.CancelCauseFunc)(errWithdrawn)
		}
		return
	}
	weight := int64(len(m.Arguments) + len(m.Envelope) + requestCost)
	if !s.queued.TryAcquire(weight) && s.queued.Acquire(ctx, weight) != nil {
		return
	}
	serve := func() { s.send(bad) }
	if bad == nil {
		serve = s.schedule(work, m)
	}
	s.requests.Go(func() {
		serve()
		serve = nil // and with it the arguments
		intake.Reclaim(int(weight))
		s.queued.Release(weight)
	})
}

// schedule gives a request its place in the order, and returns what serves it.
func (s *stream) schedule(ctx context.Context, m jsonrpc.Message) func() {
	ctx, cancel := context.WithCancelCause(ctx)
	key := jsonrpc.Key(m.ID)
	// Scripts reuse one id for every line. Each is answered, and a cancellation reaches the first.
	_, reused := s.cancels.LoadOrStore(key, cancel)
	isCall := reachesStore(m.Method)
	wait, done := func() {}, func() {}
	if isCall {
		wait, done = s.order.next(s.lanes[m.Tool])
	}
	return func() {
		defer cancel(nil)
		defer done()
		wait()
		if isCall {
			s.running <- struct{}{}
			defer func() { <-s.running }()
		}
		var reply any
		if ctx.Err() == nil {
			reply = s.answer(ctx, m)
		}
		if !reused {
			s.cancels.Delete(key)
		}
		if reply != nil && !errors.Is(context.Cause(ctx), errWithdrawn) {
			s.send(reply)
		}
	}
}

func (s *stream) answer(ctx context.Context, m jsonrpc.Message) (reply any) {
	x, id := &exchange{message: m, collectionKey: s.cfg.CollectionKey}, rand.Text()
	ctx = tools.WithRequestID(ctx, id)
	defer func() {
		if value := recover(); value != nil {
			reply = jsonrpc.Refuse(m.ID, s.panicked(value, id))
		}
	}()
	// The handshake needs no token: clients show a failed call's message, but
	// report a failed handshake only as a server that would not start.
	if reachesStore(m.Method) || m.Method == mcpgo.MethodToolsList || m.Method == mcpgo.MethodResourcesTemplatesList {
		var err error
		if x.caller, err = s.gate.Authenticate(ctx, auth.Credential{Token: s.cfg.Token, Surface: auth.SurfaceStdio}); err == nil {
			err = s.admit(ctx, x.caller, m)
		}
		if err != nil && m.Method != mcpgo.MethodToolsCall {
			return jsonrpc.Refuse(m.ID, fault.From(err))
		} else if err != nil {
			x.message.Refusal = fault.From(err)
		}
	}
	notifications, flush := s.forward(bytes.Contains(m.Envelope, []byte("progressToken")))
	defer flush()
	ctx = s.server.WithContext(context.WithValue(ctx, exchangeKey{}, x), channel{id, notifications})
	if reply = s.server.HandleMessage(ctx, m.Envelope); x.refusal != nil {
		return x.refusal.Error
	}
	if x.result != nil {
		return unfilled{reply, x}
	}
	return reply
}

// forward sends a request's notifications as they come. When flush returns,
// all have gone out, so none can trail the reply. Where none is expected, any
// wait for flush, which spares the usual call the waking of another thread.
func (s *stream) forward(expected bool) (notifications chan mcpgo.JSONRPCNotification, flush func()) {
	notifications = make(chan mcpgo.JSONRPCNotification, 16)
	drain := func() {
		for notification := range notifications {
			s.send(notification)
		}
	}
	var forwarder sync.WaitGroup
	if expected {
		forwarder.Go(drain)
	}
	return notifications, func() {
		close(notifications)
		forwarder.Wait()
		drain()
	}
}

// send writes one line. A client that cannot be written to has gone.
func (s *stream) send(message any) {
	line, err := encodeMessage(message)
	s.outMu.Lock()
	defer s.outMu.Unlock()
	if s.outErr != nil {
		return
	}
	if err == nil {
		_, err = s.out.Write(append(line, '\n'))
	}
	if err != nil {
		s.outErr = fmt.Errorf("write a reply: %w", err)
		s.stop()
	}
}
