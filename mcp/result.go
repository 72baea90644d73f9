package mcp

import (
	"bytes"
	"crypto/rand"
	"encoding/json"

	mcpgo "github.com/mark3labs/mcp-go/mcp"
)

// mcp-go scans a result's JSON again at each level of the reply, which costs as
// much as a query. So it is given stand-ins, and the result takes their places
// on the way out. They never leave the process, so no request's id can pass for one.
var (
	standIn       = rand.Text()
	textStandIn   = []byte(`"` + standIn + ` text"`)
	objectStandIn = []byte(`{"` + standIn + `":0}`)
)

// succeed keeps a tool's result for fill, and returns the reply that has room for it.
func (x *exchange) succeed(result json.RawMessage) *mcpgo.CallToolResult {
	x.result = result
	return &mcpgo.CallToolResult{Content: []mcpgo.Content{mcpgo.NewTextContent(standIn + " text")}, RawStructuredContent: objectStandIn}
}

// fill returns an encoded message with the result in it, if it is the reply that succeed made.
func (x *exchange) fill(message []byte) []byte {
	if !bytes.Contains(message, textStandIn) { // progress, while the call still runs
		return message
	}
	text, _ := json.Marshal(string(x.result)) // a string always encodes
	object := bytes.NewBuffer(make([]byte, 0, len(x.result)))
	json.HTMLEscape(object, x.result) // some clients take U+2028 for the end of a line
	return bytes.Replace(bytes.Replace(message, objectStandIn, object.Bytes(), 1), textStandIn, text, 1)
}

// unfilled is a reply that has room for its exchange's result.
type unfilled struct {
	reply any
	*exchange
}

func encodeMessage(message any) ([]byte, error) {
	u, ok := message.(unfilled)
	if !ok {
		return json.Marshal(message)
	}
	encoded, err := json.Marshal(u.reply)
	return u.fill(encoded), err
}
