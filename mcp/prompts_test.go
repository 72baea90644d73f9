package mcp

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
)

func completeLine(prefix, tenant string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":3,"method":"completion/complete","params":{"ref":{"type":"ref/resource","uri":"scrubjay://collection{?collection}"},`+
		`"argument":{"name":"collection","value":%q},"context":{"arguments":{"tenant":%q}}}}`, prefix, tenant)
}

func TestPromptsWithRealClients(t *testing.T) {
	withRealClients(t, func(t *testing.T, c realClient) {
		sure(c.Initialize(t.Context(), mcpgo.InitializeRequest{}))
		for _, name := range []string{"Notes", "news", "drafts"} {
			c.call("collection_create", `{"collection":"`+name+`"}`)
		}
		listed := sure(c.ListPrompts(t.Context(), mcpgo.ListPromptsRequest{})).Prompts
		if len(listed) != 2 {
			t.Fatalf("listed %+v", listed)
		}
		for _, prompt := range listed {
			arguments := map[string]string{prompt.Arguments[0].Name: "a \"b\"\n", "collection": "news"}
			got := sure(c.GetPrompt(t.Context(), mcpgo.GetPromptRequest{Params: mcpgo.GetPromptParams{Name: prompt.Name, Arguments: arguments}}))
			if text := got.Messages[0].Content.(mcpgo.TextContent).Text; !strings.Contains(text, `"a \"b\"\n"`) || !strings.Contains(text, `memory_query`) || !strings.Contains(text, `"news"`) {
				t.Errorf("%s is %s", prompt.Name, text)
			}
			var request mcpgo.CompleteRequest
			request.Params.Ref = mcpgo.PromptReference{Type: "ref/prompt", Name: prompt.Name}
			request.Params.Argument = mcpgo.CompleteArgument{Name: "collection", Value: "n"}
			if names := sure(c.Complete(t.Context(), request)).Completion.Values; !slices.Equal(slices.Sorted(slices.Values(names)), []string{"Notes", "news"}) {
				t.Errorf("completed %q", names)
			}
		}
	})
}
