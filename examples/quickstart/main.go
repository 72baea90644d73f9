// Quickstart builds the server, starts it on a temporary data directory, and
// stores, recalls, changes and restores a few memories through an MCP client, as an agent would.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"
)

// Each question shares no word with the memory that answers it.
var lessons = []struct{ memory, question string }{
	{"I can't eat peanuts", "food allergies"},
	{"My daughter plays the violin", "musical instruments"},
	{"We fly to Lisbon on 3 May", "travel plans"},
	{"Our backend keeps orders in PostgreSQL", "which database?"},
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "quickstart:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dir, err := os.MkdirTemp("", "scrubjay-quickstart")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Println("Building the server; the first build takes a minute or two.")
	server := filepath.Join(dir, "scrubjay.exe") // Windows needs the suffix, and the rest do not mind
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", server, "github.com/scrubjay-mcp/scrubjay/cmd/scrubjay")
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return fmt.Errorf("build the server (run this from inside the clone): %w", err)
	}

	session, err := connect(ctx, server, "serve", "--history-days", "30", "--data-dir", filepath.Join(dir, "data"))
	if err != nil {
		return err
	}
	defer session.Close()
	if err := remember(ctx, session); err != nil {
		return err
	}
	if err := recall(ctx, session); err != nil {
		return err
	}
	if err := changeAFact(ctx, session); err != nil {
		return err
	}
	if err := undoADelete(ctx, session); err != nil {
		return err
	}
	fmt.Println("\nTo keep it: go install ./cmd/scrubjay, and then scrubjay setup --install.")
	return nil
}

// connect starts a server and talks to it over stdio. The user's own settings are kept from it.
func connect(ctx context.Context, server string, args ...string) (*client.Client, error) {
	command := func(ctx context.Context, server string, _, args []string) (*exec.Cmd, error) {
		cmd := exec.CommandContext(ctx, server, args...)
		cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "SCRUBJAY_") })
		return cmd, nil
	}
	session, err := client.NewStdioMCPClientWithOptions(server, nil, args, transport.WithCommandFunc(command))
	if err != nil {
		return nil, err
	}
	hello := mcp.InitializeParams{ClientInfo: mcp.Implementation{Name: "quickstart", Version: "1"}}
	if _, err := session.Initialize(ctx, mcp.InitializeRequest{Params: hello}); err != nil {
		session.Close()
		return nil, err
	}
	return session, nil
}

func remember(ctx context.Context, session *client.Client) error {
	fmt.Println("\nStoring with memory_upsert:")
	var records []map[string]string
	for _, lesson := range lessons {
		fmt.Println(" ", lesson.memory)
		records = append(records, map[string]string{"text": lesson.memory})
	}
	return call(ctx, session, "memory_upsert", map[string]any{"records": records}, new(any))
}

func recall(ctx context.Context, session *client.Client) error {
	fmt.Println("\nRecalling by meaning with memory_query:")
	for _, lesson := range lessons {
		var answer struct {
			Results []struct {
				Text  string
				Score float64
			}
		}
		if err := call(ctx, session, "memory_query", map[string]any{"query": lesson.question, "top_k": 1}, &answer); err != nil {
			return err
		}
		if len(answer.Results) == 0 || answer.Results[0].Text != lesson.memory {
			return fmt.Errorf("%q found %v, not %q", lesson.question, answer.Results, lesson.memory)
		}
		fmt.Printf("  %-20s -> %s (score %.2f)\n", lesson.question, answer.Results[0].Text, answer.Results[0].Score)
	}
	return nil
}

const before, after = "I live in Berlin", "I live in Porto"

// changeAFact stores a fact that supersedes another, and asks for the fact of now and of an earlier time.
func changeAFact(ctx context.Context, session *client.Client) error {
	fmt.Printf("\nStoring %q, which supersedes %q:\n", after, before)
	records := []map[string]any{
		{"id": "berlin", "text": before, "occurred_at": "2019-05-01"},
		{"id": "porto", "text": after, "occurred_at": "2024-09-01", "supersedes": []string{"berlin"}},
	}
	if err := call(ctx, session, "memory_upsert", map[string]any{"records": records}, new(any)); err != nil {
		return err
	}
	if err := whereDoILive(ctx, session, "now", "", after); err != nil {
		return err
	}
	return whereDoILive(ctx, session, "as of 2022", "2022-01-01", before)
}

// undoADelete deletes the newer fact, which makes the older one current again, and then brings it back.
func undoADelete(ctx context.Context, session *client.Client) error {
	fmt.Println("\nDeleting the newer fact, and undoing that:")
	for _, step := range []struct{ tool, want string }{{"memory_delete", before}, {"memory_restore", after}} {
		if err := call(ctx, session, step.tool, map[string]any{"ids": []string{"porto"}}, new(any)); err != nil {
			return err
		}
		if err := whereDoILive(ctx, session, step.tool, "", step.want); err != nil {
			return err
		}
	}
	return nil
}

func whereDoILive(ctx context.Context, session *client.Client, label, asOf, want string) error {
	var answer struct{ Results []struct{ Text string } }
	if err := call(ctx, session, "memory_query", map[string]any{"query": "where do I live?", "as_of": asOf, "top_k": 1}, &answer); err != nil {
		return err
	}
	if len(answer.Results) == 0 || answer.Results[0].Text != want {
		return fmt.Errorf("%s: found %v, not %q", label, answer.Results, want)
	}
	fmt.Printf("  %-20s -> %s\n", label, answer.Results[0].Text)
	return nil
}

func call(ctx context.Context, session *client.Client, tool string, args, result any) error {
	reply, err := session.CallTool(ctx, mcp.CallToolRequest{Params: mcp.CallToolParams{Name: tool, Arguments: args}})
	if err != nil {
		return fmt.Errorf("%s: %w", tool, err)
	}
	if reply.IsError {
		return fmt.Errorf("%s: %s", tool, mcp.GetTextFromContent(reply.Content[0]))
	}
	return json.Unmarshal(reply.RawStructuredContent, result)
}
