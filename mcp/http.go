package mcp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scrubjay-mcp/scrubjay/mcp/internal/console"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/intake"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

const (
	// stallTimeout is the time that a client has for its headers, and for each
	// piece of a body or a reply. Nothing limits a whole call.
	stallTimeout = 10 * time.Second
	// idleTimeout outlasts the 60 s of common load balancers, which must close first.
	idleTimeout    = 75 * time.Second
	maxHeaderBytes = 32 << 10
	maxConnections = 2048
	tlsReload      = 5 * time.Second

	// Bodies up to modestBody have a budget of their own, so that a bulk load
	// does not hold them up. Serving a body of short numbers takes up to twenty
	// times its size; the rooms are set for a process of 512 MB.
	modestBody   = 1 << 20
	modestRoom   = 4 << 20
	bulkRoom     = 16 << 20
	queueTimeout = 30 * time.Second
)

// newBudget returns one that serves, and receives, room bytes at a time, and keeps a quarter from any one tenant.
func newBudget(room int64) *intake.Budget {
	return intake.NewBudget(intake.Limits{Arriving: room, Working: room, Share: room / 4 * 3, Stall: stallTimeout, Queue: queueTimeout})
}

// ServeHTTP serves MCP at /mcp, beside the web console and the health, metrics
// and account routes, until ctx is done. It then finishes the requests in flight,
// cancels those still running after 25 seconds, and returns nil. It closes the listener.
func ServeHTTP(ctx context.Context, gate *tools.Gate, listener net.Listener, cfg HTTPConfig) error {
	defer listener.Close()
	e, err := newEdge(gate, cfg)
	if err != nil {
		return err
	}
	if err := e.checkBind(listener.Addr()); err != nil {
		return err
	}
	return e.serve(ctx, listener)
}

func (e *edge) checkBind(addr net.Addr) error {
	tcp, ok := addr.(*net.TCPAddr)
	switch {
	case !ok || tcp.IP.IsLoopback():
	case !e.gate.RequiresAuth() && !e.cfg.AllowUnauthenticated:
		return fmt.Errorf("%s is open to other machines and --auth is off: add --auth, listen on 127.0.0.1, or accept the risk with --allow-unauthenticated", addr)
	case !e.gate.RequiresAuth():
		e.log.Warn("anyone who can reach this address can read and change every memory", "address", addr.String())
	case e.certs == nil && len(e.cfg.TrustedProxies) == 0:
		e.log.Warn("credentials cross the network in clear text unless a proxy provides TLS; see --tls-cert", "address", addr.String())
	}
	return nil
}

func (e *edge) serve(ctx context.Context, listener net.Listener) error {
	work, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	connections := intake.NewConnections(maxConnections)
	server := &http.Server{
		Handler:     e,
		BaseContext: func(net.Listener) context.Context { return work },
		ConnState:   connections.Track,
		// The budget extends ReadTimeout as a body arrives, and reply sets write deadlines.
		ReadHeaderTimeout: stallTimeout,
		ReadTimeout:       2 * stallTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		// What reaches this log is any stranger's failed handshake.
		ErrorLog: slog.NewLogLogger(e.log.Handler(), slog.LevelDebug),
		// HTTP/2 would multiply each connection's memory by its streams, and a
		// queued body would use up the flow-control window of the others.
		Protocols: new(http.Protocols),
	}
	server.Protocols.SetHTTP1(true)
	server.RegisterOnShutdown(connections.CloseQuiet)
	scheme := "http"
	if e.certs != nil {
		scheme, listener = "https", tls.NewListener(listener, e.certs.Config())
	}
	e.announce(scheme + "://" + listener.Addr().String())

	group, stopping := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return fmt.Errorf("accept a connection: %w", err)
		}
		return nil
	})
	<-stopping.Done()
	if !drains(server, shutdownGrace) {
		e.log.Warn("cancelling the requests that are still running")
		abandon()
		drains(server, time.Second) // time for them to unwind
		_ = server.Close()
	}
	return group.Wait()
}

func (e *edge) announce(origin string) {
	switch {
	case e.ownersAlone():
	case e.console == nil:
		e.log.Info("listening", "url", origin+mcpPath)
	default:
		e.log.Info("listening", "url", origin+mcpPath, "console", cmp.Or(e.site.public, origin)+console.Path)
	}
}

// drains stops a server, and reports whether its requests ended within the limit.
func drains(server *http.Server, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	return !errors.Is(server.Shutdown(ctx), context.DeadlineExceeded)
}
