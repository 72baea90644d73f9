package mcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
	"golang.org/x/time/rate"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/adapter"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/jsonrpc"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// protocol is what both transports share.
type protocol struct {
	gate *tools.Gate
	log  *slog.Logger
	mcp  *adapter.Server
	// catalog returns the tools that a client may be shown.
	catalog func() []tools.Definition
	// panics limits the stack traces in the log, since a client could repeat a request that panics.
	panics rate.Sometimes
}

func newProtocol(gate *tools.Gate, version string, everydayTools bool, log *slog.Logger) *protocol {
	catalog := tools.Catalog
	if everydayTools {
		catalog = tools.EverydayCatalog
	}
	server := adapter.NewServer("scrubjay", cmp.Or(version, "devel"), instructions)
	server.AddPrompts(prompts)
	return &protocol{
		catalog: sync.OnceValue(catalog),
		gate:    gate,
		log:     cmp.Or(log, slog.Default()),
		mcp:     server,
		panics:  rate.Sometimes{First: 20, Interval: 10 * time.Second},
	}
}

// reachesStore reports whether the gate serves a method, and so limits and audits it by itself.
func reachesStore(method mcpgo.MCPMethod) bool {
	return method == mcpgo.MethodToolsCall || method == mcpgo.MethodResourcesList || method == mcpgo.MethodResourcesRead
}

// needsCaller reports whether a method is more than a handshake, so that even stdio authenticates it.
func needsCaller(method mcpgo.MCPMethod) bool {
	switch method {
	case mcpgo.MethodToolsList, mcpgo.MethodResourcesTemplatesList, mcpgo.MethodPromptsList, mcpgo.MethodPromptsGet, mcpgo.MethodCompletionComplete:
		return true
	}
	return reachesStore(method)
}

// admit limits and audits the requests that the gate would not otherwise see: those that
// mcp-go answers alone, and tool calls that were refused as too large. Notifications pass.
func (p *protocol) admit(ctx context.Context, caller *tools.Caller, m jsonrpc.Message) error {
	if m.Refusal != nil {
		p.gate.Refuse(ctx, caller, string(m.Method), m.Refusal)
	}
	if m.ID == nil || reachesStore(m.Method) {
		return nil
	}
	action := "unknown" // a name that the caller made up must not reach the audit log or a metric
	if needsCaller(m.Method) || m.Method == mcpgo.MethodInitialize || m.Method == mcpgo.MethodServerDiscover || m.Method == mcpgo.MethodPing {
		action = string(m.Method)
	}
	return p.gate.Admit(ctx, caller, action)
}

// panicked logs a panic and returns what the caller is told. The value may hold
// a caller's text, so only its type is logged. mcp-go's own recovery is not
// used, because it would send the value to the client.
func (p *protocol) panicked(value any, requestID string) *fault.Error {
	p.panics.Do(func() {
		p.log.Error("a request panicked", "request_id", requestID, "type", fmt.Sprintf("%T", value), "stack", string(debug.Stack()))
	})
	return fault.From(errors.New("panic"))
}
