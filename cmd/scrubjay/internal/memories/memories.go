// Package memories calls the memory tools with Go types, for the commands that a person uses.
// It adds what those commands need and the tools lack: listings and look-ups across collections.
package memories

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
)

// Client calls the tools of one tenant, in this process or on a server.
type Client struct {
	Gate func(ctx context.Context, tool string, arguments json.RawMessage) (json.RawMessage, error)
	// Tenant is empty for the caller's own.
	Tenant string
	// Note is told of each collection that could not be read, and was passed over.
	Note func(text string)
}

// Memory is a record, and the collection that it is in. Its text may be cut.
type Memory struct {
	recordjson.Excerpt
	Collection string `json:"collection"`
	// Score is set on the hits of a query.
	Score float64 `json:"score"`
}

// DefaultCollection is that of a call which names none.
const DefaultCollection = "default"

// maxBatch is the most ids or records that a tool takes or returns in one call.
const maxBatch = 1000

// place is the arguments that choose a collection.
type place struct {
	Collection string `json:"collection,omitempty"`
	Tenant     string `json:"tenant,omitempty"`
}

func (c *Client) in(collection string) place { return place{collection, c.Tenant} }

func (c *Client) call(ctx context.Context, tool string, args, result any) error {
	arguments, err := plainjson.Marshal(args)
	if err != nil {
		return err
	}
	reply, err := c.Gate(ctx, tool, arguments)
	if err != nil {
		return remote.ExplainOldServer(err)
	}
	if err := json.Unmarshal(reply, result); err != nil {
		return fmt.Errorf("read the result of %s: %w", tool, err)
	}
	return nil
}

// Selection narrows a query or a listing. Its JSON is the tools' arguments of the same names.
type Selection struct {
	Filter            json.RawMessage `json:"filter,omitempty"`
	Thread            string          `json:"thread,omitempty"`
	OccurredAfter     time.Time       `json:"occurred_after,omitzero"`
	OccurredBefore    time.Time       `json:"occurred_before,omitzero"`
	CreatedAfter      time.Time       `json:"created_after,omitzero"`
	CreatedBefore     time.Time       `json:"created_before,omitzero"`
	AsOf              time.Time       `json:"as_of,omitzero"`
	IncludeSuperseded bool            `json:"include_superseded,omitempty"`
}

// Query asks for the memories that answer a question.
type Query struct {
	Text     string   `json:"query"`
	TopK     int      `json:"top_k"`
	MaxChars int      `json:"max_chars,omitempty"`
	Mode     string   `json:"mode,omitempty"`
	MinScore *float64 `json:"min_score,omitempty"`
	Selection
}

// Answer is the result of a Query.
type Answer struct {
	Results []Memory
	// Weak says that none of the results is likely to be relevant.
	Weak   bool
	Notice string
	// JSON is the result as the tool gave it.
	JSON json.RawMessage `json:"-"`
}

// Search runs a query in one collection or, if that is "", in all that the caller may read.
func (c *Client) Search(ctx context.Context, collection string, q Query) (Answer, error) {
	args := struct {
		Query
		place
		Collections []string `json:"collections,omitempty"`
	}{Query: q, place: c.in(collection)}
	if collection == "" {
		args.Collections = []string{"*"}
	}
	var answer Answer
	err := c.call(ctx, "memory_query", args, &answer.JSON)
	if errors.Is(err, remote.ErrOldServer) { // which searches one collection, and has no superseded records
		args.Collections, args.IncludeSuperseded = nil, false
		err = c.call(ctx, "memory_query", args, &answer.JSON)
		if err == nil && collection == "" {
			collection = DefaultCollection
			c.Note("the server at --url is an older release, so only the collection default was searched; name another with --collection")
		}
	}
	if err != nil {
		return Answer{}, err
	}
	if err := json.Unmarshal(answer.JSON, &answer); err != nil {
		return Answer{}, fmt.Errorf("read the result of memory_query: %w", err)
	}
	if collection != "" {
		setCollection(answer.Results, collection)
	}
	return answer, nil
}

func setCollection(memories []Memory, collection string) {
	for i := range memories {
		memories[i].Collection = collection
	}
}

// Listing asks for a collection's memories, the last to be stored first.
type Listing struct {
	Selection
	Author string `json:"author,omitempty"`
	// Order is "occurred" to list by that time.
	Order string `json:"order,omitempty"`
	// Deleted asks for the deleted memories that can be restored, the last to be deleted first.
	Deleted bool `json:"deleted,omitempty"`
	// Keep, if set, passes over the memories for which it is false.
	Keep func(Memory) bool `json:"-"`
}

// List returns at most limit memories, and the tool's notice of a likely mistake.
func (c *Client) List(ctx context.Context, collection string, l Listing, limit int) (found []Memory, notice string, _ error) {
	// With this much room for each record, no metadata is left out and no notice is about the reply's size.
	const roomPerRecord, leastRoom = 2000, 200_000
	args := struct {
		Listing
		place
		Limit    int    `json:"limit"`
		MaxChars int    `json:"max_chars"`
		Cursor   string `json:"cursor,omitempty"`
	}{Listing: l, place: c.in(collection), Limit: min(limit, maxBatch)}
	if l.Keep != nil {
		args.Limit = maxBatch
	}
	args.MaxChars = leastRoom + roomPerRecord*args.Limit
	for {
		var page struct {
			Records    []Memory
			NextCursor string `json:"next_cursor"`
			Notice     string
		}
		err := c.call(ctx, "memory_list", args, &page)
		if errors.Is(err, remote.ErrOldServer) && args.IncludeSuperseded { // it has no superseded records
			args.IncludeSuperseded = false
			continue
		}
		if err != nil {
			return nil, "", err
		}
		if args.Cursor == "" {
			notice = page.Notice
		}
		setCollection(page.Records, collection)
		for _, m := range page.Records {
			if len(found) < limit && (l.Keep == nil || l.Keep(m)) {
				found = append(found, m)
			}
		}
		if len(found) == limit || page.NextCursor == "" {
			return found, notice, nil
		}
		args.Cursor = page.NextCursor
	}
}

// Get returns the live memories that have the ids.
func (c *Client) Get(ctx context.Context, collection string, ids []string) (found []Memory, _ error) {
	// A record's metadata takes 64 KiB at most, so this many always fit the reply.
	const batch, room = 20, 4 << 20
	for part := range slices.Chunk(ids, batch) {
		var result struct{ Records []Memory }
		err := c.call(ctx, "memory_get", struct {
			place
			IDs      []string `json:"ids"`
			MaxChars int      `json:"max_chars"`
		}{c.in(collection), part, room}, &result)
		if err != nil {
			return nil, err
		}
		found = append(found, result.Records...)
	}
	setCollection(found, collection)
	return found, nil
}
