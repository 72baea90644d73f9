package mcp

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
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
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/adapter"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/intake"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/jsonrpc"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

const (
	// shutdownGrace is how long calls in flight have once the server is told to
	// stop. It is inside the 30 s after which Kubernetes kills.
	shutdownGrace = 25 * time.Second
	// maxQueued bounds the bytes of requests read and not yet answered; at the
	// bound, reading pauses. Each request is also charged requestCost for its goroutine.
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
	work, cancelWork := context.WithCancel(context.WithoutCancel(ctx))
	defer cancelWork()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := newStdioServer(gate, cfg, stop)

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
		cancelWork()
		select {
		case <-finished:
		case <-time.After(time.Second): // stuck on a client that has stopped reading
			return errors.New("stopped with replies that the client had not read")
		}
	}
	if err != nil {
		return err
	}
	return s.outErr
}

// stdioServer serves one client on a pair of pipes. mcp-go's own stdio server has no
// line limit, reorders calls and cancels them at the end of input.
type stdioServer struct {
	*protocol
	cfg   StdioConfig
	kinds map[string]callKind
	order *order
	// client is the name from the latest handshake. Only the goroutine that reads requests uses it.
	client string

	requests sync.WaitGroup
	queued   *semaphore.Weighted
	running  chan struct{}
	cancels  sync.Map // jsonrpc.Key of a request's id to its context.CancelCauseFunc

	outMu  sync.Mutex
	out    io.Writer
	outErr error
	stop   func()
}

var errCancelled = errors.New("the client cancelled the request")

func newStdioServer(gate *tools.Gate, cfg StdioConfig, stop func()) *stdioServer {
	s := &stdioServer{
		protocol: newProtocol(gate, cfg.Version, cfg.EverydayTools, cfg.Logger),
		cfg:      cfg, kinds: map[string]callKind{}, order: newOrder(),
		queued: semaphore.NewWeighted(maxQueued), running: make(chan struct{}, maxRunning),
		out: cmp.Or(cfg.Out, io.Writer(os.Stdout)), stop: stop,
	}
	for _, tool := range tools.Catalog() {
		if special, ok := specialKinds[tool.Name]; ok {
			s.kinds[tool.Name] = special
		} else if !tool.Annotations.ReadOnly {
			s.kinds[tool.Name] = writing
		}
	}
	return s
}

// read starts a request for each line, until ctx or the input ends. The requests run
// under the context work, which outlasts ctx so that they can finish.
func (s *stdioServer) read(ctx, work context.Context, in io.Reader) error {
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

func (s *stdioServer) accept(ctx, work context.Context, m jsonrpc.Message, bad *jsonrpc.Error) {
	if bad == nil && m.ID == nil {
		// Of notifications and responses, only a cancellation calls for anything.
		if cancel, ok := s.cancels.Load(jsonrpc.Key(m.Cancels)); ok {
			cancel.(context.CancelCauseFunc)(errCancelled)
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
		serve = nil // lets the collector free the arguments
		intake.Reclaim(int(weight))
		s.queued.Release(weight)
	})
}

// schedule places a request behind those that it must wait for, and returns the function that serves it.
func (s *stdioServer) schedule(ctx context.Context, m jsonrpc.Message) func() {
	ctx, cancel := context.WithCancelCause(ctx)
	key := jsonrpc.Key(m.ID)
	// Scripts reuse one id for every line. Each is answered, and a cancellation reaches the first.
	_, reused := s.cancels.LoadOrStore(key, cancel)
	client := cmp.Or(clipClientName(m.ClientName()), s.client)
	if m.Method == mcpgo.MethodInitialize {
		s.client = client
	}
	isCall := reachesStore(m.Method) || m.Method == mcpgo.MethodCompletionComplete
	wait, done := func() {}, func() {}
	if isCall {
		wait, done = s.order.next(s.kinds[m.Tool])
	}
	return func() {
		defer cancel(nil)
		defer done()
		wait()
		if isCall {
			s.running <- struct{}{}
			defer func() { <-s.running }()
		}
		var reply []byte
		var err error
		if ctx.Err() == nil {
			reply, err = s.answer(ctx, m, client)
		}
		if !reused {
			s.cancels.Delete(key)
		}
		if (reply != nil || err != nil) && !errors.Is(context.Cause(ctx), errCancelled) {
			s.write(reply, err)
		}
	}
}

// answer serves a request, and returns the encoded reply, or nil if there is none.
func (s *stdioServer) answer(ctx context.Context, m jsonrpc.Message, client string) (reply []byte, err error) {
	requestID := rand.Text()
	ctx = tools.WithRequestID(ctx, requestID)
	messageID := m.ID
	defer func() {
		if value := recover(); value != nil {
			reply, err = json.Marshal(jsonrpc.Refuse(messageID, s.panicked(value, requestID)))
		}
	}()
	caller, err := s.authenticate(ctx, m)
	if err != nil {
		if m.Method != mcpgo.MethodToolsCall {
			return json.Marshal(jsonrpc.Refuse(m.ID, fault.From(err)))
		}
		m.Refusal = fault.From(err) // sent as the tool's result, where the model can read it
	}
	request := &adapter.Request{Message: m, Handler: &gateHandler{s.protocol, caller, s.cfg.CollectionKey, client}, Scope: requestID}
	return s.mcp.Answer(ctx, request, s.send)
}

// authenticate returns the caller of a request for tools or resources, and nil for any other request.
//
// The handshake needs no token. Clients show the message of a failed call,
// but report a failed handshake only as a server that would not start.
func (s *stdioServer) authenticate(ctx context.Context, m jsonrpc.Message) (*tools.Caller, error) {
	if !needsCaller(m.Method) {
		return nil, nil
	}
	caller, err := s.gate.Authenticate(ctx, auth.Credential{Token: s.cfg.Token, Surface: auth.SurfaceStdio})
	if err != nil {
		return nil, err
	}
	return caller, s.admit(ctx, caller, m)
}

// send encodes a message and writes it.
func (s *stdioServer) send(message any) { s.write(json.Marshal(message)) }

// write sends one line, unless encoding it failed with err. Any failure stops the server, as the client has gone.
func (s *stdioServer) write(line []byte, err error) {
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
