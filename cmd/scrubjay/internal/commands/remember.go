package commands

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/recordjson"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// collectionFlags choose a collection. Their JSON is the tools' arguments of the same names.
type collectionFlags struct {
	Collection string `json:"collection,omitempty" placeholder:"NAME" help:"The collection to use."`
	Tenant     string `json:"tenant,omitempty" placeholder:"NAME" help:"The tenant to act in, if not the caller's own."`
}

type rememberCommand struct {
	Text       []string      `arg:"" help:"What to remember, or - to read it from standard input."`
	ID         string        `name:"id" help:"The memory's id; one that exists is replaced. The default derives from the content."`
	Metadata   string        `placeholder:"JSON" help:"A JSON object to keep with the memory."`
	TTL        time.Duration `name:"ttl" placeholder:"DURATION" help:"Forget the memory after this long."`
	OccurredAt string        `env:"-" placeholder:"TIME" help:"When it happened or was said, such as 2026-01-31, yesterday or 2h."`
	Thread     string        `env:"-" placeholder:"NAME" help:"The conversation or document that it is part of."`
	Supersedes []string      `env:"-" placeholder:"ID" help:"A memory that this one replaces as the current fact."`
	collectionFlags
	remote.Flags
}

func (rememberCommand) Examples() string {
	return `
# Store a fact
scrubjay remember "I can't eat peanuts"

# A fact that has changed; recall shows the id of the old one
scrubjay remember --supersedes berlin --occurred-at 2026-03-01 "I live in Lisbon"

# From standard input, with metadata, for 30 days
git log -1 --format=%B | scrubjay remember --metadata '{"kind": "commit"}' --ttl 30d -`
}

func (c *rememberCommand) Run(ctx context.Context, a *app) error {
	input, err := c.input(ctx, a)
	if err != nil {
		return err
	}
	client, closeGate, err := a.openMemories(ctx, c.Flags, c.Tenant)
	if err != nil {
		return err
	}
	defer closeGate()
	outcome, err := client.Store(ctx, c.Collection, input)
	if err != nil {
		return err
	}
	notice := outcome.Notice
	for _, record := range outcome.Records {
		line := record.Status + " " + record.ID
		if record.SimilarTo.Changed {
			line += fmt.Sprintf(" (looks like a change to %s)", record.SimilarTo.ID)
		} else if record.SimilarTo.ID != "" {
			line += fmt.Sprintf(" (%s says nearly the same)", record.SimilarTo.ID)
		}
		if err := a.say("%s", line); err != nil {
			return err
		}
		if record.SupersededBy != "" { // the tool says the same, in terms of its arguments
			notice = fmt.Sprintf("It is superseded by %s, so recall leaves it out. If it holds again, add --supersedes %[1]s and leave out --id.", record.SupersededBy)
		}
	}
	a.note(notice)
	return nil
}

func (c *rememberCommand) input(ctx context.Context, a *app) (input memories.Input, err error) {
	input = memories.Input{ID: c.ID, TTLSeconds: int64(math.Ceil(c.TTL.Seconds())), Thread: c.Thread, Supersedes: c.Supersedes}
	metadata, err := jsonFlag("metadata", c.Metadata)
	if err != nil {
		return input, err
	}
	// The project is added here, and not left to the gate, since a server at --url does not know it.
	input.Metadata = recordjson.WithProject(metadata, a.defaults.Project)
	input.OccurredAt, err = a.timeFlag("occurred-at", c.OccurredAt)
	if err != nil {
		return input, err
	}
	input.Text, err = a.joinedText(ctx, c.Text)
	if err != nil || !a.Redact { // this too is done here, so that no secret is sent to a server
		return input, err
	}
	if secrets := redact.Record(&input.Text, &input.Metadata); secrets > 0 {
		a.note("Redacted " + terminal.Count(int64(secrets), "secret") + ".")
	}
	return input, nil
}
