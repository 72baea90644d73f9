package memory

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/record"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Update changes a record in place. A new text is embedded again; a caller's vector stays as it is.
func (s *Store) Update(ctx context.Context, ref Ref, patch Patch) (written Written, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if err := patch.clean(); err != nil {
		return Written{}, err
	}
	err = s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) error {
		vectors, err := s.embedPatch(ctx, c.Row, patch)
		if err != nil {
			return err
		}
		return commit(ctx, c, patch.Quota, func(w *writer) (err error) {
			written, err = w.update(ctx, patch, vectors)
			if err == nil && w.Row.Superseded > 0 {
				written.SupersededBy, err = w.successorOf(ctx, patch.ID)
			}
			return err
		}, nil)
	})
	if ref.isUnwrittenDefault(err) {
		return Written{}, noRecordToUpdate(ref.Collection)
	}
	return written, err
}

func noRecordToUpdate(collection string) error {
	return fault.New(fault.NotFound, "collection %s has no record with this id; find it with memory_query, or create it with memory_upsert", collection)
}

func (p *Patch) clean() (err error) {
	if p.Text == nil && p.Metadata == nil && p.TTL == nil && p.OccurredAt == nil && p.Thread == nil && p.Supersedes == nil {
		return invalid("there is nothing to change; give text, metadata, ttl_seconds, occurred_at, thread or supersedes")
	}
	problems := []error{checkID("id", p.ID), checkVersion("if_version", p.IfVersion), p.Author.check()}
	if p.Metadata != nil {
		p.Metadata, err = cleanMetadata("metadata", p.Metadata)
		problems = append(problems, err)
	}
	if p.Text != nil {
		problems = append(problems, checkText("text", *p.Text, maxText))
	}
	if p.TTL != nil {
		problems = append(problems, checkTTL("ttl_seconds", *p.TTL))
	}
	if p.OccurredAt != nil {
		problems = append(problems, checkOccurredAt(*p.OccurredAt))
	}
	if p.Thread != nil {
		problems = append(problems, checkText("thread", *p.Thread, maxID))
	}
	if p.Supersedes != nil {
		problems = append(problems, checkSupersedes(*p.Supersedes))
	}
	return cmp.Or(problems...)
}

// embedPatch returns the vectors of a patch's text, if it has one and the collection an embedder.
func (s *Store) embedPatch(ctx context.Context, c *rows.Collection, p Patch) (record.Packed, error) {
	if p.Text == nil || c.TakesVectors() {
		return nil, nil
	}
	if strings.TrimSpace(*p.Text) == "" {
		return nil, invalid("text is empty; leave it out to keep the text, or remove the record with memory_delete")
	}
	vectors, err := s.embedders.EmbedRecords(ctx, c, []string{*p.Text})
	if err != nil {
		return nil, err
	}
	return vectors[0], nil
}

func (w *writer) update(ctx context.Context, p Patch, vectors record.Packed) (Written, error) {
	old, err := w.Row.ByKey(ctx, w.SQL, w.Codec.RowKey(p.ID), true)
	if err != nil {
		return Written{}, err
	}
	if old == nil {
		return Written{}, noRecordToUpdate(w.Row.Name)
	}
	if err := checkIfVersion(p.IfVersion, old); err != nil {
		return Written{}, err
	}
	content, err := w.Codec.DecodeContent(old)
	if err != nil {
		return Written{}, err
	}
	next := revision{Content: content, vectors: old.Vectors, expiresAt: old.ExpiresAt}
	if err := p.applyTo(&next.Content); err != nil {
		return Written{}, err
	}
	if p.Text != nil && w.Row.Embeds() {
		next.vectors = w.encodeVectors(p.ID, vectors)
	}
	if p.TTL != nil {
		next.expiresAt = w.expiresAt(*p.TTL)
	}
	targets, err := w.targetsOfPatch(ctx, p, old)
	if err != nil {
		return Written{}, err
	}
	if old.ExpiresAt == next.expiresAt && slices.Equal(targets, old.Older) && w.sameContent(old, next.Content, nil) {
		return w.unchanged(p.ID, old), nil
	}
	row, err := w.write(ctx, old, next)
	if err != nil {
		return Written{}, err
	}
	return Written{ID: p.ID, Version: row.Version, Status: statusUpdated}, w.supersede(ctx, row, targets)
}

func (w *writer) targetsOfPatch(ctx context.Context, p Patch, old *rows.Record) (rows.SeqList, error) {
	if p.Supersedes == nil {
		return old.Older, nil
	}
	targets, missing, err := w.findTargets(ctx, *p.Supersedes)
	if err == nil && missing >= 0 {
		return nil, w.noTarget(missing)
	}
	return targets, err
}

func (p Patch) applyTo(content *record.Content) (err error) {
	content.Principal, content.Client = p.Author.Principal, p.Author.Client
	if p.Text != nil {
		content.Text = *p.Text
	}
	if p.OccurredAt != nil {
		content.OccurredAt = *p.OccurredAt
	}
	if p.Thread != nil {
		content.Thread = *p.Thread
	}
	if p.Metadata != nil {
		merged := mergePatch(parseObject(content.Metadata), parseObject(p.Metadata))
		content.Metadata, err = cleanMetadata("the patched metadata", canonicalJSON(merged))
	}
	return err
}
