package memory

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

var noMetadata = []byte("{}")

// cleanMetadata returns the compact form of a JSON object, with its keys in the order and its numbers in the digits given.
func cleanMetadata(field string, raw []byte) ([]byte, error) {
	if raw = bytes.TrimSpace(raw); len(raw) == 0 || string(raw) == "null" {
		return noMetadata, nil
	}
	var compact bytes.Buffer
	if raw[0] != '{' || !utf8.Valid(raw) || json.Compact(&compact, raw) != nil {
		return nil, invalid("%s must be a JSON object", field)
	}
	if compact.Len() > maxMetadata {
		return nil, fault.New(fault.TooLarge, "%s has %d bytes; the limit is %d, so move long values into text", field, compact.Len(), maxMetadata)
	}
	out := compact.Bytes()
	// Both faults are rare, and a look at the bytes rules them out for most objects.
	if bytes.Count(out, []byte("{"))+bytes.Count(out, []byte("[")) <= maxDepth && !bytes.Contains(out, []byte(`\u0000`)) {
		return out, nil
	}
	return out, checkTokens(field, out)
}

func checkTokens(field string, object []byte) error {
	tokens := json.NewDecoder(bytes.NewReader(object))
	tokens.UseNumber()
	for depth := 0; ; {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch token {
		case json.Delim('{'), json.Delim('['):
			if depth++; depth > maxDepth {
				return fault.New(fault.TooLarge, "%s is nested too deeply; the limit of depth is %d", field, maxDepth)
			}
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
		if s, ok := token.(string); ok && strings.IndexByte(s, 0) >= 0 {
			return checkText(field, s, len(s))
		}
	}
}

// parseObject decodes clean metadata with its numbers as written.
func parseObject(object []byte) (m map[string]any) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.UseNumber()
	_ = decoder.Decode(&m) // cleanMetadata has checked it
	return m
}

// canonicalJSON encodes an object with sorted keys.
func canonicalJSON(m map[string]any) []byte {
	flat, _ := plainjson.Marshal(m) // whatever was decoded can be encoded
	return flat
}

func sameMetadata(a, b []byte) bool {
	return bytes.Equal(a, b) || bytes.Equal(canonicalJSON(parseObject(a)), canonicalJSON(parseObject(b)))
}

// mergePatch applies a patch as RFC 7396 says.
func mergePatch(target, patch map[string]any) map[string]any {
	if target == nil {
		target = map[string]any{}
	}
	for key, value := range patch {
		switch value := value.(type) {
		case nil:
			delete(target, key)
		case map[string]any:
			inner, _ := target[key].(map[string]any)
			target[key] = mergePatch(inner, value)
		default:
			target[key] = value
		}
	}
	return target
}
