package transfer

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// stamp adds to a row's metadata what its file does not say. A record of our own export is stored as it was.
func (f *file) stamp(e *entry, piece bool) {
	if e.Version > 0 {
		return
	}
	e.Metadata = recordjson.WithProject(e.Metadata, f.Project) // as the gate does, though a server at --url knows only its own project
	e.hasOwnID = e.ID != "" && !piece
	if e.hasOwnID && !f.input.anonymous {
		e.Metadata = recordjson.WithDefault(e.Metadata, recordjson.ImportedFromKey, f.input.Source)
	}
}

// redact takes the secrets out of a row before it leaves this machine.
func (f *file) redact(t *target, e *entry, piece bool) {
	original := *e.Record
	e.secrets = redact.Record(&e.Text, &e.Metadata)
	if e.secrets > 0 && e.ID == "" { // it may have been imported with its secret before
		f.addFormer(t, &original)
	}
	if piece && e.Text != original.Text { // its id is a digest of its text, against which a guess of a password could be checked
		sum := sha256.Sum256([]byte(strconv.Itoa(e.ordinal) + e.Text))
		e.ID = formats.PiecePrefix(f.input.Source) + hex.EncodeToString(sum[:8])
	}
}

// clash is a row that was not stored, since its id is that of a record from another file.
type clash struct {
	Index int
	// ImportedFrom is empty for a caller who may not read.
	ImportedFrom string `json:"imported_from"`
}

func (c clash) reason() string {
	other := c.ImportedFrom
	if other == "" {
		other = "another file"
	}
	return fmt.Sprintf("its id is taken by a record from %s; keep both with --id-prefix or --id-field none, or replace that record with --replace", other)
}
