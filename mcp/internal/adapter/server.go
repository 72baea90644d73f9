package adapter

import (
	"context"
	"encoding/json"
	"sync"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/mcp/internal/jsonrpc"
)

// Handler answers one caller's requests for tools and resources.
type Handler interface {
	ListTools() []mcpgo.Tool
	// CallTool returns the JSON of a tool's result. progress is nil unless the client asked for it.
	CallTool(ctx context.Context, name string, arguments json.RawMessage, progress func(done, total int64)) (json.RawMessage, error)
	ListResources(ctx context.Context, cursor string) (page []mcpgo.Resource, next string, err error)
	ListResourceTemplates() []mcpgo.ResourceTemplate
	ReadResource(ctx context.Context, uri string) (mcpgo.TextResourceContents, error)
	// CompleteCollection takes "" for the caller's own tenant.
	CompleteCollection(ctx context.Context, tenant, prefix string) ([]string, error)
}

// Request is one message on its way through mcp-go. It is served once.
type Request struct {
	Message jsonrpc.Message
	Handler Handler
	// Scope decides which cancellations reach the request: those with the same
	// Scope. It must not be empty, and two callers must never share one.
	Scope string

	// The hooks and handlers that mcp-go calls record the outcome here.
	initialized bool
	handled     bool
	result      json.RawMessage
	failure     *fault.Error
	// errorReply is sent in place of mcp-go's reply to a failed request for resources.
	errorReply *errorReply
	// resource is the URI of a read, or the cursor of a list, which a hook has taken from mcp-go.
	resource string
}

type requestKey struct{}

func requestOf(ctx context.Context) *Request { return ctx.Value(requestKey{}).(*Request) }

// Server is an mcp-go server. It is safe for concurrent use.
type Server struct {
	mcp        *server.MCPServer
	streamable *server.StreamableHTTPServer
}

// NewServer returns a server that introduces itself with the given name, version and instructions.
func NewServer(name, version, instructions string) *Server {
	hooks := new(server.Hooks)
	hooks.AddAfterInitialize(func(ctx context.Context, _ any, _ *mcpgo.InitializeRequest, _ *mcpgo.InitializeResult) {
		requestOf(ctx).initialized = true
	})
	s := &Server{mcp: server.NewMCPServer(name, version,
		server.WithInstructions(instructions), server.WithHooks(hooks),
		server.WithToolCapabilities(false), server.WithResourceCapabilities(false, false), server.WithPromptCapabilities(false),
		server.WithCompletions(), server.WithPromptCompletionProvider(completer{}), server.WithResourceCompletionProvider(completer{}))}
	s.addTools(hooks)
	s.addResources(hooks)
	s.streamable = s.newStreamable()
	return s
}

// Answer serves a request that did not come over HTTP, and returns the encoded reply, or nil if there is none.
// Every call of notify has returned by the time that Answer does, so no notification can follow the reply.
func (s *Server) Answer(ctx context.Context, r *Request, notify func(notification any)) ([]byte, error) {
	notifications := make(chan mcpgo.JSONRPCNotification, 16)
	forward := func() {
		for notification := range notifications {
			notify(notification)
		}
	}
	var forwarder sync.WaitGroup
	if r.Message.ProgressToken != nil { // other requests are spared the cost of a goroutine
		forwarder.Go(forward)
	}
	defer func() {
		close(notifications)
		forwarder.Wait()
		forward()
	}()

	ctx = s.mcp.WithContext(context.WithValue(ctx, requestKey{}, r), session{r.Scope, notifications})
	reply := s.mcp.HandleMessage(ctx, r.Message.Envelope)
	switch {
	case r.errorReply != nil:
		return json.Marshal(r.errorReply.body)
	case reply == nil:
		return nil, nil
	}
	encoded, err := json.Marshal(reply)
	if err != nil {
		return nil, err
	}
	return r.insertResult(encoded), nil
}

// session is the session that mcp-go sees. Its id is the request's Scope.
type session struct {
	id            string
	notifications chan<- mcpgo.JSONRPCNotification
}

func (s session) SessionID() string { return s.id }
func (s session) Initialize()       {}
func (s session) Initialized() bool { return true }

func (s session) NotificationChannel() chan<- mcpgo.JSONRPCNotification { return s.notifications }
