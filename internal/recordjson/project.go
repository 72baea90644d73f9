package recordjson

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// ImportedFromKey is the key in an imported row's metadata that names its file.
const ImportedFromKey = "imported_from"

// WithProject returns metadata with the key "project", unless it has that key already or the project is "".
func WithProject(metadata json.RawMessage, project string) json.RawMessage {
	return WithDefault(metadata, "project", project)
}

// WithDefault returns metadata with a key, unless it has that key already or the value is "".
func WithDefault(metadata json.RawMessage, key, value string) json.RawMessage {
	if value == "" {
		return metadata
	}
	var keys map[string]json.RawMessage
	if len(metadata) > 0 && json.Unmarshal(metadata, &keys) != nil {
		return metadata // the store says what is wrong with it
	}
	if _, has := keys[key]; has {
		return metadata
	}
	stamp, _ := plainjson.Marshal(map[string]string{key: value}) // strings always encode
	if len(keys) == 0 {
		return stamp
	}
	return slices.Concat(bytes.TrimSuffix(bytes.TrimSpace(metadata), []byte("}")), []byte(","), stamp[1:])
}
