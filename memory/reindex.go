package memory

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
)

// Snapshot writes a collection's indexes to disk now. The store also does so by itself.
// Those that PostgreSQL searches are on disk with each write, and have no file.
func (s *Store) Snapshot(ctx context.Context, ref Ref) (Snapshot, error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	var saved engine.Snapshot
	err := s.withCollection(ctx, ref, keyring.Read, func(c *engine.Collection) (err error) {
		saved, err = c.Engine().Snapshot(ctx)
		return err
	})
	return Snapshot(saved), err
}

// Reindex moves a collection to another embedder or index, or rebuilds the one
// that it has. Reads and writes go on with the old until one transaction
// switches to the new. After a crash the collection is as it was, and the same
// call takes up the work where it stopped.
func (s *Store) Reindex(ctx context.Context, ref Ref, r Reindexing) (described Collection, err error) {
	ctx = sqldb.ForTenant(ctx, ref.Tenant)
	if r.Progress == nil {
		r.Progress = func(int64, int64) {}
	}
	err = s.withCollection(ctx, ref, keyring.Write, func(c *engine.Collection) error {
		job := &reindexJob{store: s, c: c, goal: *c.Row, progress: r.Progress}
		if err := job.prepare(ctx, r); err != nil {
			return err
		}
		err := job.run(ctx)
		described = describe(c.Row)
		return err
	})
	return described, err
}

// reindexJob is one run of Reindex. It makes the new vectors, and is the engine.Target from which the new indexes are built.
type reindexJob struct {
	store *Store
	c     *engine.Collection
	// goal is the collection as it will be.
	goal rows.Collection
	// reembeds is false where the vectors stay as they are.
	reembeds bool
	progress func(done, total int64)
	// stagedSeq is the change up to which every record has its new vectors, and staged counts those records.
	stagedSeq, staged int64
}

// prepare sets the goal, and resumes an earlier run that had the same one.
func (j *reindexJob) prepare(ctx context.Context, r Reindexing) error {
	current := j.c.Row
	j.goal.Index = cmp.Or(r.Index, current.Index)
	j.goal.Generation++
	if err := indexes.Check(j.goal.Index); err != nil {
		return err
	}
	if name := cmp.Or(r.Embedder, current.Embedder); name != rows.NoEmbedder || current.Embeds() {
		if err := j.store.embedders.Assign(ctx, &j.goal, name); err != nil {
			return err
		}
	}
	j.goal.EmbedderChosen = j.goal.EmbedderChosen || r.Embedder != ""
	j.reembeds = j.goal.Model != current.Model || j.goal.Dimension != current.Dimension
	if !j.reembeds {
		return nil
	}
	target := fmt.Sprintf("%q %q %d", j.goal.Embedder, j.goal.Model, j.goal.Dimension)
	return j.c.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) (err error) {
		if row.Target != target {
			row.Target, row.TargetSpace = target, max(row.Space, row.TargetSpace)+1
		}
		j.goal.Space = row.TargetSpace
		j.staged, err = row.CountStaged(ctx, tx)
		return err
	})
}

func (j *reindexJob) run(ctx context.Context) error {
	j.progress(j.staged, j.c.Row.Count)
	if err := j.Stage(ctx); err != nil {
		return err
	}
	if err := j.c.Engine().Rebuild(ctx, j); err != nil {
		return err
	}
	if err := j.c.Row.PromoteStaged(ctx, j.store.db, j.store.clock.Now()); err != nil {
		j.c.Warn("the old vectors will stay until each record is next written", err)
	}
	if count := j.c.Row.Count; j.staged < count {
		j.progress(count, count)
	}
	return nil
}

func (j *reindexJob) Row() *rows.Collection { return &j.goal }

func (j *reindexJob) Stage(ctx context.Context) error {
	const fewEnoughForSwitch = 100
	for j.reembeds {
		batch, large, err := j.embedNextBatch(ctx, j.store.db)
		if err != nil || len(batch) == 0 {
			return err
		}
		err = j.c.Alter(ctx, func(tx *sqldb.Tx, row *rows.Collection) error { return j.stageBatch(ctx, tx, row, batch) })
		if err != nil {
			return err
		}
		j.progress(j.staged, max(j.staged, j.c.Row.Count))
		if !large && j.c.Row.Seq-j.stagedSeq < fewEnoughForSwitch {
			break
		}
	}
	return nil
}

// switchTimeout bounds how long the switch holds up all writers while it embeds the last records.
const switchTimeout = 10 * time.Second

func (j *reindexJob) Switch(ctx context.Context, tx *sqldb.Tx, row *rows.Collection) error {
	ctx, cancel := context.WithTimeout(ctx, switchTimeout)
	defer cancel()
	if err := j.checkNotReplaced(row); err != nil {
		return err
	}
	for j.reembeds {
		batch, _, err := j.embedNextBatch(ctx, tx)
		if err != nil {
			return err
		}
		if len(batch) == 0 {
			break
		}
		if err := j.stageBatch(ctx, tx, row, batch); err != nil {
			return err
		}
	}
	row.Embedder, row.Model, row.Dimension, row.EmbedderChosen = j.goal.Embedder, j.goal.Model, j.goal.Dimension, j.goal.EmbedderChosen
	row.Index, row.Space = j.goal.Index, j.goal.Space
	row.NextGeneration()
	return nil
}

func (j *reindexJob) Embed(ctx context.Context, records []*rows.Record) error {
	texts := make([]string, len(records))
	for i, r := range records {
		content, err := j.c.Codec.DecodeContent(r)
		if err != nil {
			return err
		}
		if strings.TrimSpace(content.Text) == "" {
			return invalid("collection %s holds records with a vector and no text, which an embedder would leave empty; give them texts or delete them first", j.goal.Name)
		}
		texts[i] = content.Text
	}
	vectors, err := j.store.embedders.EmbedRecords(ctx, &j.goal, texts)
	if err != nil {
		return err
	}
	for i, r := range records {
		r.Space, r.Vectors = j.goal.Space, j.c.Codec.EncodeVectors(r.Key, j.goal.Space, vectors[i])
	}
	return nil
}

// embedNextBatch returns what rows.Collection.Unstaged does, with the new vectors.
func (j *reindexJob) embedNextBatch(ctx context.Context, q sqldb.Querier) (batch []*rows.Record, large bool, err error) {
	batch, large, err = j.c.Row.Unstaged(ctx, q, j.stagedSeq)
	if err != nil {
		return nil, false, err
	}
	return batch, large, j.Embed(ctx, batch)
}

func (j *reindexJob) stageBatch(ctx context.Context, tx *sqldb.Tx, row *rows.Collection, batch []*rows.Record) error {
	if err := j.checkNotReplaced(row); err != nil {
		return err
	}
	for _, r := range batch {
		if err := row.Stage(ctx, tx, r.Seq, r.Vectors); err != nil {
			return err
		}
	}
	j.stagedSeq = batch[len(batch)-1].Seq
	j.staged += int64(len(batch))
	return nil
}

func (j *reindexJob) checkNotReplaced(row *rows.Collection) error {
	if j.reembeds && (row.Target == "" || row.TargetSpace != j.goal.Space) {
		return fault.New(fault.Conflict, "a later collection_reindex of %s has taken over from this one", row.Name)
	}
	return nil
}
