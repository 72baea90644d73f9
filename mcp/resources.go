package mcp

import (
	"context"
	"net/http"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/jsonrpc"
)

const (
	// dispatchURI is to resources what dispatchTool is to tools.
	dispatchURI  = "scrubjay:dispatch"
	resourceType = "application/json"
)

// readsResources reports whether a method is one that the gate serves from the store.
func readsResources(method mcpgo.MCPMethod) bool {
	return method == mcpgo.MethodResourcesList || method == mcpgo.MethodResourcesRead
}

// serveResources has the gate answer in place of mcp-go's own table of resources, which is the same for all callers.
func (p *protocol) serveResources(hooks *server.Hooks) {
	hooks.AddBeforeListResources(func(ctx context.Context, _ any, request *mcpgo.ListResourcesRequest) {
		exchangeOf(ctx).resource, request.Params.Cursor = string(request.Params.Cursor), ""
	})
	hooks.AddAfterListResources(p.listResources)
	hooks.AddAfterListResourceTemplates(p.listTemplates)
	hooks.AddBeforeReadResource(func(ctx context.Context, _ any, request *mcpgo.ReadResourceRequest) {
		exchangeOf(ctx).resource, request.Params.URI = request.Params.URI, dispatchURI
	})
	p.server.AddResource(mcpgo.NewResource(dispatchURI, "dispatch"), p.readResource)
}

func (p *protocol) listResources(ctx context.Context, _ any, _ *mcpgo.ListResourcesRequest, result *mcpgo.ListResourcesResult) {
	x := exchangeOf(ctx)
	x.dispatched = true
	page, next, err := p.gate.Resources(ctx, x.caller, x.resource)
	if err != nil {
		x.refuse(ctx, fault.From(err), "")
	}
	result.Resources, result.NextCursor = make([]mcpgo.Resource, len(page)), mcpgo.Cursor(next)
	for i, r := range page {
		result.Resources[i] = mcpgo.Resource{URI: r.URI, Name: r.Name, Description: r.Description, MIMEType: resourceType}
	}
}

func (p *protocol) listTemplates(_ context.Context, _ any, _ *mcpgo.ListResourceTemplatesRequest, result *mcpgo.ListResourceTemplatesResult) {
	for _, t := range p.gate.ResourceTemplates() {
		result.ResourceTemplates = append(result.ResourceTemplates,
			mcpgo.NewResourceTemplate(t.URI, t.Name, mcpgo.WithTemplateDescription(t.Description), mcpgo.WithTemplateMIMEType(resourceType)))
	}
}

func (p *protocol) readResource(ctx context.Context, _ mcpgo.ReadResourceRequest) ([]mcpgo.ResourceContents, error) {
	x := exchangeOf(ctx)
	x.dispatched = true
	content, err := p.gate.ReadResource(ctx, x.caller, x.resource, x.collectionKey)
	if err != nil {
		x.refuse(ctx, fault.From(err), x.resource)
		return nil, x.failure
	}
	return []mcpgo.ResourceContents{mcpgo.TextResourceContents{URI: x.resource, MIMEType: resourceType, Text: string(content)}}, nil
}

// refusal is the JSON-RPC error that the transport sends in place of mcp-go's reply: a hook has no way to fail.
type refusal struct {
	*jsonrpc.Error
	status int
}

// refuse gives a failure the JSON-RPC code and the HTTP status of the request's revision.
func (x *exchange) refuse(ctx context.Context, f *fault.Error, uri string) {
	modern := mcpgo.IsModernProtocol(server.RequestProtocolVersion(ctx))
	x.failure, x.refusal = f, &refusal{jsonrpc.Refuse(x.message.ID, f), http.StatusOK}
	x.refusal.URI = uri
	switch {
	case f.Code == fault.Internal, f.Code == fault.Unavailable:
		x.refusal.Code = mcpgo.INTERNAL_ERROR
		return
	case f.Code == fault.NotFound && !modern:
		x.refusal.Code = mcpgo.RESOURCE_NOT_FOUND
	case f.Code == fault.NotFound, f.Code == fault.InvalidArgument, f.Code == fault.TooLarge:
		x.refusal.Code = mcpgo.INVALID_PARAMS
	}
	if modern {
		x.refusal.status = http.StatusBadRequest
	}
}

// refusedResource sends the exchange's refusal, if it has one. A request for
// resources that mcp-go turned away is charged and audited here.
func (v *verdict) refusedResource() bool {
	x := v.exchange
	if readsResources(x.message.Method) && x.message.ID != nil && !x.dispatched {
		_ = v.edge.refuse(v.visit, fault.New(fault.InvalidArgument, "the request breaks the protocol")) // mcp-go's reply says how
	}
	if x.refusal != nil {
		v.json(x.refusal.status, x.refusal.Error)
		v.replaced = true
	}
	return v.replaced
}
