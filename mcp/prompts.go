package mcp

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	mcpgo "github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/mcp/internal/adapter"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// A prompt is sent to the model as the user's own words. So these hold no memory, which could then give orders.
// They tell the model what to fetch, and it arrives as a tool's result, under the caller's rights.
var prompts = []adapter.Prompt{
	{
		Prompt: mcpgo.NewPrompt("resume_project", mcpgo.WithPromptDescription("Pick up a project where you left it."),
			mcpgo.WithArgument("project", mcpgo.ArgumentDescription("Its name. The default is the one that is open.")), collectionArgument),
		Text: func(arguments map[string]string) string {
			project, narrow := "this project", ""
			if name := arguments["project"]; name != "" {
				project, narrow = "the project "+quoted(name), ` and the filter {"project": `+quoted(name)+"}"
			}
			return fmt.Sprintf("I want to go on with %s. Find out from my memory where we left it.\n\n", project) +
				"1. Call memory_context" + inCollection(arguments, "") + " for what is pinned and recent.\n" +
				"2. Call memory_query for its decisions, its open problems and its next steps," + inCollection(arguments, ` with collections ["*"]`) + narrow + ".\n" +
				"3. Tell me in a few lines what was done last, what was decided and what is open, each with its date. " +
				"Say so if the memory has nothing, and suggest a next step without starting on it."
		},
	},
	{
		Prompt: mcpgo.NewPrompt("review_memories", mcpgo.WithPromptDescription("Find the memories that are stale or that conflict, and mend them."),
			mcpgo.WithArgument("topic", mcpgo.ArgumentDescription("What to review. The default is everything.")), collectionArgument),
		Text: func(arguments map[string]string) string {
			read := "Read them with memory_list" + inCollection(arguments, "") + ", a page at a time, up to about two hundred."
			if topic := arguments["topic"]; topic != "" {
				read = "Find those about " + quoted(topic) + " with memory_query" + inCollection(arguments, "") + ", and a top_k of 50."
			}
			return "Help me review my memories.\n\n1. " + read + "\n" +
				"2. Look for those that contradict or repeat one another, and for plans or passing states whose time is over. Go by their dates.\n" +
				"3. List what you found, with each id, date and text, and what you would do. Change nothing until I agree.\n" +
				"4. Then, for a fact that has changed, call memory_update on the newer record with the older id in supersedes. " +
				"Correct a mistake with memory_update, and use memory_delete only for what I tell you to forget."
		},
	},
}

var collectionArgument = mcpgo.WithArgument("collection", mcpgo.ArgumentDescription("The collection, if not the usual one."))

func inCollection(arguments map[string]string, otherwise string) string {
	if name := arguments["collection"]; name != "" {
		return " in the collection " + quoted(name)
	}
	return otherwise
}

func quoted(text string) string {
	encoded, _ := json.Marshal(text) // strings always encode
	return string(encoded)
}

// CompleteCollection returns the names that start with a prefix, in any letter case, among the collections that the caller may read.
func (h *gateHandler) CompleteCollection(ctx context.Context, tenant, prefix string) (names []string, _ error) {
	const mostPages = 10
	list := struct {
		Tenant string `json:"tenant,omitempty"`
		Cursor string `json:"cursor,omitempty"`
	}{Tenant: tenant}
	for range mostPages {
		arguments, _ := json.Marshal(list) // strings always encode
		result, err := h.gate.Call(ctx, h.caller, tools.Call{Name: "collection_list", Arguments: arguments, Client: h.client})
		if err != nil {
			return nil, err
		}
		var page struct {
			Collections []struct{ Name string }
			NextCursor  string `json:"next_cursor"`
		}
		if err := json.Unmarshal(result, &page); err != nil {
			return nil, err
		}
		for _, c := range page.Collections {
			if strings.HasPrefix(strings.ToLower(c.Name), strings.ToLower(prefix)) {
				names = append(names, c.Name)
			}
		}
		list.Cursor = page.NextCursor
		if list.Cursor == "" {
			break
		}
	}
	return names, nil
}
