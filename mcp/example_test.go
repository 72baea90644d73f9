package mcp_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/audit"
	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/mcp"
	"github.com/scrubjay-mcp/scrubjay/memory"
	"github.com/scrubjay-mcp/scrubjay/tools"
)

// A program embeds a server by opening the three stores, putting a gate before
// them, and giving the gate to ServeStdio or ServeHTTP.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "scrubjay-example-")
	check(err)
	defer os.RemoveAll(dir)

	store, err := memory.Open(ctx, memory.Config{Dir: dir})
	check(err)
	defer store.Close()
	authority, err := auth.Open(ctx, auth.Config{Dir: dir})
	check(err)
	defer authority.Close()
	trail, err := audit.Open(audit.Config{Dir: dir})
	check(err)
	defer trail.Close()
	gate, err := tools.NewGate(tools.Config{Memory: store, Auth: authority, Audit: trail})
	check(err)

	// The program can call tools itself, here as the owner of the directory.
	owner, err := gate.Authenticate(ctx, auth.Credential{Surface: auth.SurfaceCLI})
	check(err)
	_, err = gate.Call(ctx, owner, tools.Call{Name: "memory_upsert", Arguments: []byte(
		`{"records": [{"text": "I can't eat peanuts"}, {"text": "We fly to Lisbon on 3 May"}]}`)})
	check(err)

	// Without In and Out, the client is the one on standard input and output.
	request := `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"memory_query","arguments":{"query":"food allergies"}}}`
	var replies bytes.Buffer
	check(mcp.ServeStdio(ctx, gate, mcp.StdioConfig{In: strings.NewReader(request + "\n"), Out: &replies}))

	var reply struct {
		Result struct {
			StructuredContent struct{ Results []struct{ Text string } }
		}
	}
	check(json.Unmarshal(replies.Bytes(), &reply))
	fmt.Println(reply.Result.StructuredContent.Results[0].Text)
	// Output: I can't eat peanuts
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
