package hook

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
)

// What a conversation is given at its start.
const (
	mostPinned, longestPinned = 100, 2000
	recentMemories            = 8
	recentTurns               = 6
	longestRecent             = 300
	// Outside any project, the last turns may be anything, so only those of the last few days count as recent.
	recentWithoutProject = 7 * 24 * time.Hour
)

// brief adds the pinned memories, then the latest of this project, and then the last turns that were spoken in it.
func (h *Hook) brief(ctx context.Context, collections []memories.Collection, q *quotation) (err error) {
	list := func(collection string, l memories.Listing, limit int) []memories.Memory {
		if !slices.ContainsFunc(collections, func(c memories.Collection) bool { return c.Name == collection }) {
			return nil
		}
		found, _, failure := h.Memories.List(ctx, collection, l, limit)
		err = errors.Join(err, failure)
		return slices.DeleteFunc(found, func(m memories.Memory) bool { return m.Thread == h.thread() })
	}
	var pinned []memories.Memory
	for _, c := range collections {
		pinned = append(pinned, list(c.Name, where("pinned", true), mostPinned)...)
	}
	left := q.addSection("Pinned:", slices.DeleteFunc(slices.Clone(pinned), h.isOfOtherProject), longestPinned)

	var recent []memories.Memory
	if h.Project != "" {
		recent = list(h.Collection, where("project", h.Project), recentMemories)
	}
	if len(recent) < recentMemories { // those of no project hold in every one
		recent = append(recent, list(h.Collection, where("project", nil), recentMemories-len(recent))...)
	}
	isPinned := func(m memories.Memory) bool {
		return slices.ContainsFunc(pinned, func(p memories.Memory) bool { return keyOf(p) == keyOf(m) })
	}
	q.addSection("Stored lately:", slices.DeleteFunc(recent, isPinned), longestRecent)
	// These hold here too, as an allergy does, but must not crowd out what is this project's.
	left += q.addSection("Pinned in other projects:", slices.DeleteFunc(pinned, func(m memories.Memory) bool { return !h.isOfOtherProject(m) }), longestPinned)
	if left > 0 {
		q.addRemark("More are pinned than fit here; memory_context lists them.")
	}

	latest := where("project", h.Project)
	if h.Project == "" {
		latest = where("project", nil)
		latest.OccurredAfter = time.Now().Add(-recentWithoutProject)
	}
	latest.Order = "occurred"
	const ownTurnsToPass = 100 // after a compaction, the latest turns are this conversation's own
	turns := list(conversations.Collection, latest, recentTurns+ownTurnsToPass)
	turns = turns[:min(len(turns), recentTurns)]
	slices.Reverse(turns)
	q.addSection("The last turns of earlier conversations:", turns, longestRecent)
	return err
}

func where(key string, value any) (l memories.Listing) {
	l.Filter, _ = json.Marshal(map[string]any{key: value}) // these values always encode
	return l
}
