package mcp

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"

	"github.com/scrubjay-mcp/scrubjay/mcp/internal/console"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// ConsoleConfig configures [ServeConsole].
type ConsoleConfig struct {
	// Token is the caller's credential. Without one they are the owner of the store.
	Token string
	// CollectionKey is the caller-held key of an encrypted collection.
	CollectionKey []byte
	// Ready is given the secret link that opens the console. It is required.
	Ready func(link string)
	// Logger defaults to slog.Default.
	Logger *slog.Logger
}

// ServeConsole serves the web console and nothing else, on a loopback listener,
// to the first browser that follows a secret link. It stops as [ServeHTTP] does.
func ServeConsole(ctx context.Context, gate *tools.Gate, listener net.Listener, cfg ConsoleConfig) error {
	defer listener.Close()
	if tcp, ok := listener.Addr().(*net.TCPAddr); !ok || !tcp.IP.IsLoopback() || cfg.Ready == nil {
		return errors.New("the owner's console needs a listener on loopback, and ConsoleConfig.Ready")
	}
	e, err := buildEdge(gate, HTTPConfig{Logger: cfg.Logger}, &console.Owner{Token: cfg.Token, CollectionKey: cfg.CollectionKey})
	if err != nil {
		return err
	}
	cfg.Ready("http://" + listener.Addr().String() + e.console.Entrance())
	return e.serve(ctx, listener)
}

func (e *edge) newConsole(owner *console.Owner) (*console.Console, error) {
	return console.New(console.Config{
		Gate: e.gate, Logger: e.log, PublicURL: e.site.public, OIDC: console.OIDC(e.cfg.ConsoleOIDC), Owner: owner, Receive: e.receiveForm,
	})
}

// ownersAlone reports whether the edge is that of ServeConsole.
func (e *edge) ownersAlone() bool { return e.console != nil && e.console.Owner != nil }

// consoleRoutes are public to the edge. The console authenticates, so that no other route ever sees a cookie as a credential.
func (e *edge) consoleRoutes() (routes []route) {
	if e.console == nil {
		return nil
	}
	for _, r := range e.console.Routes() {
		routes = append(routes, route{Method: r.Method, Pattern: r.Pattern, Public: true, serve: func(v *visit) error {
			if r.Serve(v, v.request, v.credential); v.status == http.StatusTooManyRequests {
				v.pause()
			}
			return nil
		}})
	}
	return routes
}

// receiveForm holds a request of the console to the budgets of memory and cores that bind a call.
func (e *edge) receiveForm(w http.ResponseWriter, r *http.Request, caller *tools.Caller) ([]byte, func(), error) {
	body, release, err := e.readBody(w, r, caller)
	if err != nil {
		return nil, nil, err
	}
	leave := e.cores.Enter(partyOf(caller))
	return body, func() {
		leave()
		release()
	}, nil
}
