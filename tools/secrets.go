package tools

import (
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

// Neither notice says where the secret is, so that an import shows it once for all of its batches.
const (
	redactedNotice = "what looked like a password, a key or a token was replaced by a [redacted] marker before it was stored"
	secretNotice   = "this holds what looks like a password, a key or a token, which was stored and can be recalled. " +
		"If that was not meant, delete the record with purge and store it without; --redact does so by itself"
)

// screenSecrets looks for secrets in records that are about to be written, takes them out if the server is to, and returns the notice.
func (r *request) screenSecrets(inputs []memory.Input) (notice string) {
	for i, input := range inputs {
		if redact.Record(&input.Text, &input.Metadata) == 0 {
			continue
		}
		if !r.gate.defaults.Redact {
			return secretNotice
		}
		inputs[i], notice = input, redactedNotice
	}
	return notice
}

// screenPatch is screenSecrets for a change to one record.
func (r *request) screenPatch(patch *memory.Patch) (notice string) {
	inputs := []memory.Input{{Metadata: patch.Metadata}}
	if patch.Text != nil {
		inputs[0].Text = *patch.Text
	}
	notice = r.screenSecrets(inputs)
	patch.Metadata = inputs[0].Metadata
	if patch.Text != nil {
		patch.Text = &inputs[0].Text
	}
	return notice
}
