package adapter

import (
	"context"

	mcpgo "github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// Prompt is one that is the same for every caller.
type Prompt struct {
	mcpgo.Prompt
	Text func(arguments map[string]string) string
}

// AddPrompts must be called before the server answers any request.
func (s *Server) AddPrompts(prompts []Prompt) {
	for _, p := range prompts {
		s.mcp.AddPrompt(p.Prompt, func(_ context.Context, request mcpgo.GetPromptRequest) (*mcpgo.GetPromptResult, error) {
			message := mcpgo.NewPromptMessage(mcpgo.RoleUser, mcpgo.NewTextContent(p.Text(request.Params.Arguments)))
			return mcpgo.NewGetPromptResult(p.Description, []mcpgo.PromptMessage{message}), nil
		})
	}
}

// completer completes the argument "collection" of any prompt or resource template.
type completer struct{}

func (c completer) CompletePromptArgument(ctx context.Context, name string, argument mcpgo.CompleteArgument, given mcpgo.CompleteContext) (*mcpgo.Completion, error) {
	return c.CompleteResourceArgument(ctx, name, argument, given)
}

func (completer) CompleteResourceArgument(ctx context.Context, _ string, argument mcpgo.CompleteArgument, given mcpgo.CompleteContext) (*mcpgo.Completion, error) {
	const mostValues = 100 // the protocol's limit
	if argument.Name != "collection" {
		return &mcpgo.Completion{}, nil
	}
	r := requestOf(ctx)
	r.handled = true
	names, err := r.Handler.CompleteCollection(ctx, given.Arguments["tenant"], argument.Value)
	if err != nil {
		r.failResource(ctx, fault.From(err), "")
		return nil, r.failure
	}
	return &mcpgo.Completion{Values: names[:min(len(names), mostValues)], HasMore: len(names) > mostValues}, nil
}
