package mcp

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// route is a method and path that the server answers.
type route struct {
	Method, Pattern string
	// Public routes are served to a visitor, without authentication.
	Public bool
	// Operation is the gate's operation behind a REST route, and otherwise empty.
	Operation string

	serve func(*visit) error
}

// routes is the registry: nothing is served that it does not list.
func (e *edge) routes() []route {
	if e.ownersAlone() {
		return e.consoleRoutes()
	}
	routes := []route{
		{Method: http.MethodPost, Pattern: mcpPath, serve: e.postMessage},
		{Method: http.MethodGet, Pattern: mcpPath, serve: e.listen},
		{Method: http.MethodDelete, Pattern: mcpPath, serve: e.endSession},
		{Method: http.MethodGet, Pattern: "/metrics", serve: e.serveMetrics},
		{Method: http.MethodGet, Pattern: "/healthz", Public: true, serve: live},
		{Method: http.MethodGet, Pattern: "/readyz", Public: true, serve: e.ready},
		{Method: http.MethodGet, Pattern: metadataPath, Public: true, serve: e.resourceMetadata},
		{Method: http.MethodGet, Pattern: metadataPath + mcpPath, Public: true, serve: e.resourceMetadata},
		{Method: http.MethodGet, Pattern: tools.SourcePath + "{token}", Public: true, serve: e.source},
	}
	routes = append(routes, e.restRoutes()...)
	return append(routes, e.consoleRoutes()...)
}

func live(v *visit) error {
	v.json(http.StatusOK, map[string]string{"status": "ok"})
	return nil
}

func (e *edge) ready(v *visit) error {
	ctx, cancel := context.WithTimeout(v.request.Context(), 2*time.Second)
	defer cancel()
	if e.gate.Ping(ctx) != nil {
		return fault.New(fault.Unavailable, "the store does not answer; the server's log has the details")
	}
	return live(v)
}

// source serves a stored document so that no browser renders or runs it.
func (e *edge) source(v *visit) error {
	text, err := e.gate.Source(v.request.Context(), v.caller, v.request.PathValue("token"))
	if err != nil {
		return err
	}
	header := v.Header()
	header.Set("Content-Type", "text/plain; charset=utf-8")
	header.Set("Content-Disposition", `attachment; filename="source.txt"`)
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	header.Set("Referrer-Policy", "no-referrer")
	_, _ = io.WriteString(v, text) // no one is left to tell
	return nil
}
