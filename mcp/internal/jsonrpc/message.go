// Package jsonrpc takes a JSON-RPC message apart in one scan, before mcp-go
// sees it.
//
// mcp-go parses a message several times, partly into maps, which is slow for a
// large one. So a tool call's arguments are cut out and go straight to the
// gate. mcp-go gets the rest, called the envelope, whose size is limited.
package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	mcpgo "github.com/mark3labs/mcp-go/mcp"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/jsonlex"
)

const (
	// MaxMessage is the size of the largest message, on either transport.
	MaxMessage = 32 << 20
	// maxEnvelope bounds all of a message but a tool's arguments.
	maxEnvelope = 64 << 10
)

// Message is a request, a notification or a response.
type Message struct {
	// ID is a JSON string or number. It is nil unless the message is a request.
	ID json.RawMessage
	// Method is empty in a response.
	Method mcpgo.MCPMethod
	// Tool and Arguments are those of a tool call. Arguments is nil, or JSON that
	// may hold NaN and infinities, and shares the memory that was parsed.
	Tool      string
	Arguments json.RawMessage
	// ProgressToken is that of a tool call, as it was written.
	ProgressToken json.RawMessage
	// Cancels is the id that a cancellation names.
	Cancels json.RawMessage
	// Envelope is the message with {} in place of Arguments.
	Envelope []byte
	// Refusal is set on a tool call past a limit, which must fail with it.
	Refusal *fault.Error
}

// Error is a JSON-RPC error, and marshals as the response that carries it.
type Error struct {
	// ID is nil where the request's id could not be read.
	ID      json.RawMessage
	Code    int
	Message string
	// Fault is the limit that was passed, or the gate's refusal.
	Fault *fault.Error
	// URI is that of a resource which could not be read. It goes beside Fault.
	URI string
}

// Refuse returns a failure of the request with the given id.
func Refuse(id json.RawMessage, f *fault.Error) *Error {
	return &Error{ID: id, Code: mcpgo.INVALID_REQUEST, Message: f.Message, Fault: f}
}

// MarshalJSON implements json.Marshaler.
func (e *Error) MarshalJSON() ([]byte, error) {
	details := mcpgo.JSONRPCErrorDetails{Code: e.Code, Message: e.Message}
	if e.Fault != nil {
		data := struct {
			Error json.RawMessage `json:"error"`
			URI   string          `json:"uri,omitempty"`
		}{URI: e.URI}
		if err := json.Unmarshal(e.Fault.JSON(), &data); err != nil {
			return nil, err
		}
		details.Data = data
	}
	return json.Marshal(struct {
		Version string                    `json:"jsonrpc"`
		ID      json.RawMessage           `json:"id"`
		Error   mcpgo.JSONRPCErrorDetails `json:"error"`
	}{mcpgo.JSONRPC_VERSION, e.ID, details})
}

// TooLarge returns the refusal of a message longer than MaxMessage.
func TooLarge() *fault.Error {
	return fault.New(fault.TooLarge, "the message is over the limit of %d MiB; send the records in smaller batches", MaxMessage>>20)
}

// Parse checks that data is one JSON-RPC message and takes it apart.
// A leading byte-order mark is ignored.
func Parse(data []byte) (Message, *Error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	s, err := scan(data)
	switch {
	case errors.Is(err, jsonlex.ErrTooDeep):
		return skim(data, fault.New(fault.TooLarge, "the JSON is nested past the depth limit of %d; flatten it", maxArgumentDepth))
	case err != nil:
		return Message{}, &Error{Code: mcpgo.PARSE_ERROR, Message: fmt.Sprintf("the message is not valid JSON at byte %d", s.Pos)}
	}
	if s.text(s.method) == string(mcpgo.MethodPromptsGet) { // whose arguments are mcp-go's to read
		s.arguments = span{}
	}
	if len(data)-s.arguments.len() > maxEnvelope {
		return skim(data, fault.New(fault.TooLarge, "apart from a tool's arguments, a message has a limit of %d KiB; shorten it", maxEnvelope>>10))
	}
	return s.message()
}

// message assembles what a successful scan found. Checks that need no more
// than the envelope, such as those for repeated members, are left to mcp-go.
func (s *scanner) message() (Message, *Error) {
	m := Message{ID: bytes.Clone(s.bytes(s.id)), Method: mcpgo.MCPMethod(s.text(s.method)), Envelope: s.Data}
	if s.arguments.len() > 0 {
		m.Envelope = slices.Concat(s.Data[:s.arguments.start], []byte("{}"), s.Data[s.arguments.end:])
	}
	badID := m.ID != nil && m.ID[0] != '"' && m.ID[0] != '-' && !jsonlex.IsDigit(m.ID[0])
	switch {
	case m.Method == "" && s.isResponse:
		m.ID = nil
	case badID:
		return Message{}, &Error{Code: mcpgo.INVALID_REQUEST, Message: "a request's id must be a string or a number"}
	case m.Method == "" || s.isResponse:
		return Message{}, &Error{ID: m.ID, Code: mcpgo.INVALID_REQUEST,
			Message: `a request is one JSON object with a "method" and no "result" or "error"; batches are not supported`}
	case m.Method == mcpgo.MethodToolsCall:
		m.Tool, m.Arguments = s.text(s.name), s.bytes(s.arguments)
		m.ProgressToken = bytes.Clone(s.bytes(s.progressToken))
	case m.Method == mcpgo.MethodNotificationCancelled:
		m.Cancels = s.bytes(s.requestID)
	}
	return m, nil
}

// Key returns one value for all spellings of an id, such as 7 and 7.0.
func Key(id json.RawMessage) string {
	var parsed mcpgo.RequestId
	if parsed.UnmarshalJSON(id) != nil {
		return string(id)
	}
	return parsed.String()
}
