package memory

import (
	"cmp"
	"context"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Update changes a record in place. A new text is embedded again; a caller's vector stays as it is.
func (s *Store) Update(ctx context.Context, ref Ref, patch Patch) (Written, error) {
	if err := patch.clean(); err != nil {
		return Written{}, err
	}
	missing := func() (Written, error) {
		return Written{}, fault.New(fault.NotFound, "collection %s has no record with this id; find it with memory_query, or create it with memory_upsert", ref.Collection)
	}
	return within(ctx, s, ref, writing, missing, func(v *visit) (written Written, err error) {
		packed, err := v.embedPatch(ctx, patch)
		if err != nil {
			return Written{}, err
		}
		err = v.commit(ctx, patch.Quota, func(ch *change) error {
			old, err := ch.ByKey(ctx, ch.tx, ch.rowKey(patch.ID), true)
			if err == nil && old == nil {
				_, err = missing()
			}
			if err == nil {
				written, err = ch.update(ctx, old, patch, packed)
			}
			return err
		}, nil)
		return written, err
	})
}

func (p *Patch) clean() (err error) {
	if p.Text == nil && p.Metadata == nil && p.TTL == nil {
		return invalid("there is nothing to change; give text, metadata or ttl_seconds")
	}
	if p.Metadata != nil {
		p.Metadata, err = cleanMetadata("metadata", p.Metadata)
	}
	if p.Text != nil {
		err = cmp.Or(err, checkText("text", *p.Text, maxText))
	}
	if p.TTL != nil {
		err = cmp.Or(err, checkTTL("ttl_seconds", *p.TTL))
	}
	return cmp.Or(checkID("id", p.ID), checkVersion("if_version", p.IfVersion), err)
}

// embedPatch returns the packed vectors of a patch's text, if it has one and the collection an embedder.
func (v *visit) embedPatch(ctx context.Context, p Patch) ([]byte, error) {
	if p.Text == nil || (v.row.Embedder == noEmbedder && v.row.Dimension > 0) {
		return nil, nil
	}
	if strings.TrimSpace(*p.Text) == "" {
		return nil, invalid("text is empty; leave it out to keep the text, or remove the record with memory_delete")
	}
	packed, err := v.embedders.embedTexts(ctx, v.row, []string{*p.Text})
	if err != nil {
		return nil, err
	}
	return packed[0], nil
}

func (ch *change) update(ctx context.Context, old *rows.Record, p Patch, packed []byte) (Written, error) {
	if err := checkCondition("if_version", p.IfVersion, old); err != nil {
		return Written{}, err
	}
	body, err := ch.openContent(old)
	if err != nil {
		return Written{}, err
	}
	next := revision{content: body, vectors: old.Vectors, expiresAt: old.ExpiresAt}
	if p.Text != nil {
		if next.text = *p.Text; ch.Embedder != noEmbedder {
			next.vectors = ch.stored(old.Key, packed)
		}
	}
	if p.Metadata != nil {
		if next.metadata, err = cleanMetadata("the patched metadata", flatten(merge(tree(body.metadata), tree(p.Metadata)))); err != nil {
			return Written{}, err
		}
	}
	if p.TTL != nil {
		next.expiresAt = ch.expiry(*p.TTL)
	}
	if ch.holds(old, next, nil) {
		return Written{ID: body.id, Version: old.Version, Status: statusUnchanged}, nil
	}
	return ch.write(ctx, old.Key, old, next)
}
