package tools

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/noticetext"
	"github.com/scrubjay-mcp/scrubjay/memory"
)

func init() {
	declareTool(declaration[upsertArgs, upsertResult]{
		name: "memory_upsert", title: "Store memories",
		description: "Store facts, preferences, decisions or notes, one self-contained statement per record. " +
			"When a fact has changed, store the new one with supersedes. An existing id is replaced whole. " +
			"similar_to in the result names an older record that the new one may repeat or outdate: read it first.",
		needs: auth.Write, scope: scopeCollection, effect: destroys, idempotent: true, createsTenant: true, everyday: true,
		run: upsert,
	})
}

type upsertArgs struct {
	Records []recordArgs `json:"records" required:"true" max:"1000" like:"memories,documents,items,points"`
	inCollection
}

type recordArgs struct {
	Text       string          `json:"text" max:"1048576" like:"content,document,memory,information"`
	ID         string          `json:"id" max:"512" like:"key" doc:"Derived from the content if omitted"`
	Metadata   json.RawMessage `json:"metadata" max:"65536" like:"payload,meta,tags" doc:"For filters. pinned: true puts it in memory_context"`
	OccurredAt time.Time       `json:"occurred_at" zero:"absent" like:"timestamp,date,time,created_at" doc:"When it happened or was said"`
	Thread     string          `json:"thread" max:"512" like:"thread_id,conversation" doc:"Its conversation or document"`
	Supersedes []string        `json:"supersedes" max:"100" like:"replaces,supersede" doc:"Ids of the records that it outdates"`
	TTLSeconds int64           `json:"ttl_seconds" min:"0" max:"3000000000" like:"ttl,expires_at" doc:"Forget after this long"`
	IfVersion  *int64          `json:"if_version" min:"0" like:"version" advanced:"true" doc:"Write only if at this version; 0: only if new"`
	vectorArgs
}

type upsertResult struct {
	Records []written `json:"records"`
	Notice  string    `json:"notice,omitempty"`
}

type written struct {
	ID           string   `json:"id"`
	Version      int64    `json:"version"`
	Status       string   `json:"status" enum:"created,updated,unchanged"`
	SimilarTo    *similar `json:"similar_to,omitempty" doc:"an older record that may repeat or contradict this one; shown to callers who may read"`
	SupersededBy string   `json:"superseded_by,omitempty" doc:"set if the record was superseded and still is; shown to callers who may read"`
}

type similar struct {
	ID      string  `json:"id"`
	Score   float64 `json:"score"`
	Changed bool    `json:"changed,omitempty" doc:"the new record looks like this one with another value, or like its negation"`
}

// changedFactNotice tells an agent what to do about similar_to.changed.
const changedFactNotice = "similar_to.changed marks what looks like a changed fact. Read the older record. " +
	"If it no longer holds, call memory_update on the new record with the older id in supersedes"

// store writes records within the tenant's quota, and creates the collection if the caller may.
// The notice is about the name of a new collection.
func (r *request) store(ctx context.Context, batch memory.Batch) (_ []memory.Written, notice string, err error) {
	batch.Quota, err = r.quota(ctx)
	if err != nil {
		return nil, "", err
	}
	written, err := r.gate.memory.Upsert(ctx, r.ref(), batch)
	batch.Create = r.isDefault() || r.can(auth.ManageCollections)
	if !batch.Create || !errors.Is(err, memory.ErrNoCollection) {
		return written, "", err
	}
	notice, err = r.noticeOfLikeName(ctx)
	if err != nil {
		return nil, "", err
	}
	written, err = r.gate.memory.Upsert(ctx, r.ref(), batch)
	return written, notice, err
}

func upsert(ctx context.Context, r *request, args *upsertArgs) (result upsertResult, err error) {
	inputs := make([]memory.Input, len(args.Records))
	for i, given := range args.Records {
		vector, failure := given.values()
		if failure != nil {
			return result, fault.New(failure.Code, "records[%d].%s", i, failure.Message)
		}
		inputs[i] = memory.Input{
			ID: given.ID, Text: given.Text, Vector: vector, Metadata: r.withProject(given.Metadata),
			OccurredAt: given.OccurredAt, Thread: given.Thread, Supersedes: given.Supersedes, Author: r.author(),
			TTL: time.Duration(given.TTLSeconds) * time.Second, IfVersion: given.IfVersion,
		}
	}
	aboutSecrets := r.screenSecrets(inputs)
	outcomes, notice, err := r.store(ctx, memory.Batch{Records: inputs})
	// Likeness to another record is a search, which a caller who may only write must not get.
	mayRead := r.can(auth.Read)
	anyChanged := false
	result.Records = make([]written, len(outcomes))
	for i, outcome := range outcomes {
		result.Records[i] = written{ID: outcome.ID, Version: outcome.Version, Status: outcome.Status}
		if outcome.SimilarID != "" && mayRead {
			result.Records[i].SimilarTo = &similar{outcome.SimilarID, roundScore(outcome.Similarity), outcome.ChangedFact}
			anyChanged = anyChanged || outcome.ChangedFact
		}
		if outcome.SupersededBy != "" && mayRead {
			result.Records[i].SupersededBy = outcome.SupersededBy
			notice = noticetext.Join(notice, "queries leave out a record that has superseded_by; if it is true again, store it with no id, and that id in supersedes")
		}
	}
	if anyChanged {
		notice = noticetext.Join(notice, changedFactNotice)
	}
	result.Notice = noticetext.Join(notice, aboutSecrets)
	return result, err
}
