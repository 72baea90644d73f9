package tools

import (
	"context"
	"encoding/json"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

func init() {
	declareTool(declaration[updateArgs, updateResult]{
		name: "memory_update", title: "Correct a memory",
		description: "Correct a record that was wrong, and keep the fields not given. For a fact that changed, use memory_upsert with supersedes.",
		needs:       auth.Write, scope: scopeCollection, effect: destroys, idempotent: true, everyday: true,
		run: update,
	})
}

type updateArgs struct {
	ID         string          `json:"id" required:"true" max:"512"`
	Text       *string         `json:"text" max:"1048576" zero:"absent" like:"content" doc:"Replaces the whole text"`
	Metadata   json.RawMessage `json:"metadata" max:"65536" like:"payload,patch" doc:"Merged in; a null value removes its key"`
	OccurredAt time.Time       `json:"occurred_at" zero:"absent"`
	Thread     *string         `json:"thread" max:"512" advanced:"true"`
	Supersedes []string        `json:"supersedes" max:"100" like:"replaces"`
	TTLSeconds *int64          `json:"ttl_seconds" min:"0" max:"3000000000" like:"ttl,expires_at" advanced:"true" doc:"Forget this long from now; 0: never"`
	IfVersion  *int64          `json:"if_version" min:"0" zero:"absent" like:"version" advanced:"true" doc:"Change only if at this version"`
	inCollection
}

type updateResult struct {
	ID           string `json:"id"`
	Version      int64  `json:"version"`
	SupersededBy string `json:"superseded_by,omitempty" doc:"set if the record is superseded; shown to callers who may read"`
	Notice       string `json:"notice,omitempty"`
}

func update(ctx context.Context, r *request, args *updateArgs) (updateResult, error) {
	quota, err := r.quota(ctx)
	if err != nil {
		return updateResult{}, err
	}
	patch := args.patch()
	patch.Quota, patch.Author = quota, r.author()
	notice := r.screenPatch(&patch)
	outcome, err := r.gate.memory.Update(ctx, r.ref(), patch)
	result := updateResult{ID: outcome.ID, Version: outcome.Version, Notice: notice}
	if r.can(auth.Read) {
		result.SupersededBy = outcome.SupersededBy
	}
	return result, err
}

// patch reads an empty thread or supersedes as "clear it" only when it is the one change that is sent.
// A strict mode sends every argument, and leaves empty those that it has no use for.
func (a *updateArgs) patch() memory.Patch {
	patch := memory.Patch{ID: a.ID, Text: a.Text, Metadata: a.Metadata, IfVersion: a.IfVersion}
	if a.TTLSeconds != nil {
		patch.TTL = new(time.Duration(*a.TTLSeconds) * time.Second)
	}
	if !a.OccurredAt.IsZero() {
		patch.OccurredAt = &a.OccurredAt
	}
	alone := a.Text == nil && a.Metadata == nil && a.TTLSeconds == nil && patch.OccurredAt == nil && (a.Thread == nil || a.Supersedes == nil)
	if a.Thread != nil && (*a.Thread != "" || alone) {
		patch.Thread = a.Thread
	}
	if len(a.Supersedes) > 0 || (a.Supersedes != nil && alone) {
		patch.Supersedes = &a.Supersedes
	}
	return patch
}
