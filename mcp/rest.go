package mcp

import (
	"mime"
	"sync"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/rest"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

func (e *edge) restRoutes() (routes []route) {
	for _, r := range rest.Routes(e.gate) {
		serve := func(v *visit) error { return r.Serve(v, v.request, v.caller, tools.Call{}) }
		if r.Records {
			serve = func(v *visit) error { return e.serveRecords(v, r) }
		}
		routes = append(routes, route{Method: r.Method, Pattern: r.Pattern, Public: r.Public, Operation: r.Operation, serve: serve})
	}
	return routes
}

// serveRecords gives a route that moves records the limits and the fair shares of a tool call.
func (e *edge) serveRecords(v *visit, r rest.Route) error {
	body, key, release, err := e.receive(v)
	if err != nil {
		return e.refuse(v, err)
	}
	leave := e.cores.Enter(partyOf(v.caller))
	done := sync.OnceFunc(func() { release(); leave() })
	defer done()
	return r.Serve(releasing{v, done}, v.request, v.caller, tools.Call{CollectionKey: key, Arguments: body})
}

// receive reads a JSON body within the budget, and the collection key that comes with it.
func (e *edge) receive(v *visit) (body, key []byte, release func(), err error) {
	r := v.request
	if key, err = collectionKey(r.Header); err != nil {
		return nil, nil, nil, err
	}
	// Insisting on JSON also stops the posts that a page may make without asking CORS.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return nil, nil, nil, fault.New(fault.InvalidArgument, "send the message with Content-Type: application/json")
	}
	body, release, err = e.readBody(v, r, v.caller)
	return body, key, release, err
}

// releasing gives back a request's room when its reply begins, so that a slow reader keeps none from others.
type releasing struct {
	*visit
	release func()
}

func (w releasing) WriteHeader(status int) {
	w.release()
	w.visit.WriteHeader(status)
}
