package tools

import (
	"encoding/json"
	"strings"
	"unicode"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

// Defaults are what a server supplies where a call is silent.
type Defaults struct {
	// Collection is that of a call which names none. If it is empty, that is "default".
	Collection string
	// Search lists the collections of a query that names none, or is ["*"]. Those that a caller cannot read are passed over.
	Search []string
	// Project is put in the metadata of new records that have none, and its records rank above other projects'.
	Project string
	// Redact takes what looks like a secret out of each write. Without it such a write is stored, with a notice.
	Redact bool
}

// isDefault reports whether the request's collection is one that anyone who may write can create, and that reads as empty until then.
func (r *request) isDefault() bool {
	return r.collection == defaultCollection || r.collection == r.gate.defaults.Collection
}

// withProject returns metadata with the server's project, unless it has the key already.
func (r *request) withProject(metadata json.RawMessage) json.RawMessage {
	return recordjson.WithProject(metadata, r.gate.defaults.Project)
}

// author names the request's caller on what it writes. A client chooses its own name, so that is cut to one short line.
func (r *request) author() memory.Author {
	client := strings.Map(func(c rune) rune {
		if unicode.IsGraphic(c) {
			return c
		}
		return -1
	}, nearest.Clip(r.call.Client))
	return memory.Author{Principal: r.principal.ID(), Client: strings.TrimSpace(client)}
}
