package memories

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

// Collection is what the commands need to know of one.
type Collection struct {
	Name     string
	Count    int64
	Embedder string
	// HistoryDays is nil on a server of the first release, which keeps no history.
	HistoryDays *int `json:"history_days"`
}

// KeepsHistory reports whether a delete in the collection can be undone.
func (c Collection) KeepsHistory() bool { return c.HistoryDays != nil && *c.HistoryDays > 0 }

// Collections returns the named collection or, for "", all that the caller may read.
func (c *Client) Collections(ctx context.Context, name string) (all []Collection, _ error) {
	if name != "" {
		var one Collection
		if err := c.call(ctx, "collection_describe", c.in(name), &one); err != nil {
			return nil, err
		}
		return []Collection{one}, nil
	}
	args := struct {
		place
		Cursor string `json:"cursor,omitempty"`
	}{place: c.in("")}
	for {
		var page struct {
			Collections []Collection
			NextCursor  string `json:"next_cursor"`
		}
		if err := c.call(ctx, "collection_list", args, &page); err != nil {
			return nil, err
		}
		all = append(all, page.Collections...)
		if page.NextCursor == "" {
			return all, nil
		}
		args.Cursor = page.NextCursor
	}
}

// Each runs fn on each collection. It passes over one that cannot be read, as when its key
// is missing, with a note. If none can be read, it returns the first error.
func (c *Client) Each(ctx context.Context, collections []Collection, fn func(Collection) error) error {
	var (
		failures []error
		notes    []string
	)
	for _, collection := range collections {
		err := fn(collection)
		if err == nil {
			continue
		}
		if ctx.Err() != nil || fault.Is(err, fault.RateLimited) || errors.Is(err, remote.ErrOldServer) {
			return err
		}
		failures = append(failures, err)
		notes = append(notes, fmt.Sprintf("collection %s was passed over: %v", nearest.Quote(collection.Name), err))
	}
	if len(failures) > 0 && len(failures) == len(collections) {
		return failures[0]
	}
	for _, note := range notes {
		c.Note(note)
	}
	return nil
}

// Locate finds the memories that have the ids, in the order of the ids. With deletedToo, it also finds
// those that can be restored. An id that is in two of the collections is an error.
func (c *Client) Locate(ctx context.Context, collections []Collection, ids []string, deletedToo bool) (found []Memory, missing []string, _ error) {
	var unique []string
	for _, id := range ids {
		if !slices.Contains(unique, id) {
			unique = append(unique, id)
		}
	}
	byID := map[string][]Memory{}
	err := c.Each(ctx, collections, func(collection Collection) error {
		here, err := c.Get(ctx, collection.Name, unique)
		if err != nil {
			return err
		}
		if deletedToo && collection.KeepsHistory() && len(here) < len(unique) {
			wanted := Listing{Deleted: true, Keep: func(m Memory) bool { return slices.Contains(unique, m.ID) }}
			deleted, _, err := c.List(ctx, collection.Name, wanted, len(unique)-len(here))
			if err != nil {
				return err
			}
			here = append(here, deleted...)
		}
		for _, m := range here {
			byID[m.ID] = append(byID[m.ID], m)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	for _, id := range unique {
		holders := CollectionsOf(byID[id])
		if len(holders) > 1 {
			return nil, nil, fmt.Errorf("the id %s is in the collections %s; choose one with --collection", nearest.Quote(id), strings.Join(holders, " and "))
		}
		if len(holders) == 0 {
			missing = append(missing, id)
		}
		found = append(found, byID[id]...)
	}
	return found, missing, nil
}

// CollectionsOf names the collections that the memories are in, once each.
func CollectionsOf(memories []Memory) (names []string) {
	for _, m := range memories {
		if !slices.Contains(names, m.Collection) {
			names = append(names, m.Collection)
		}
	}
	return names
}

// IDsIn returns the ids of those memories that are in a collection.
func IDsIn(collection string, memories []Memory) (ids []string) {
	for _, m := range memories {
		if m.Collection == collection {
			ids = append(ids, m.ID)
		}
	}
	return ids
}
