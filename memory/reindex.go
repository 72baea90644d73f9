package memory

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/vector/indexes"
)

// Reindex moves a collection to another embedder or index, or rebuilds the one
// that it has. Reads and writes go on with the old until one transaction
// switches to the new. After a crash the collection is as it was, and the same
// call takes up the work where it stopped.
func (s *Store) Reindex(ctx context.Context, ref Ref, r Reindexing) (Collection, error) {
	if r.Progress == nil {
		r.Progress = func(int64, int64) {}
	}
	return within(ctx, s, ref, writing, nil, func(v *visit) (Collection, error) {
		job := &reindexing{visit: v, goal: *v.row, progress: r.Progress}
		if err := job.aim(ctx, r); err != nil {
			return Collection{}, err
		}
		err := job.run(ctx)
		return describe(v.row), err
	})
}

// reindexing is one run of Reindex.
type reindexing struct {
	*visit
	// goal is the collection as it will be.
	goal rows.Collection
	// embeds is false where the vectors stay as they are.
	embeds   bool
	progress func(done, total int64)
	// cursor is the change up to which every record is staged, and done counts them.
	cursor, done int64
	// late holds the vectors that a new shelf has of records written since the staging.
	late []rows.Record
}

func targetOf(c *rows.Collection) string {
	return fmt.Sprintf("%q %q %d", c.Embedder, c.Model, c.Dimension)
}

func (j *reindexing) aim(ctx context.Context, r Reindexing) error {
	j.goal.Index = cmp.Or(r.Index, j.row.Index)
	j.goal.Generation++
	if err := indexes.Check(j.goal.Index); err != nil {
		return err
	}
	if name := cmp.Or(r.Embedder, j.row.Embedder); name != noEmbedder || j.row.Embedder != noEmbedder {
		if err := j.embedders.assign(ctx, &j.goal, name); err != nil {
			return err
		}
	}
	j.goal.Pinned = j.goal.Pinned || r.Embedder != ""
	if j.embeds = j.goal.Model != j.row.Model || j.goal.Dimension != j.row.Dimension; !j.embeds {
		return nil
	}
	return j.amend(ctx, func(tx *sqldb.Tx, c *rows.Collection) (err error) {
		if c.Target != targetOf(&j.goal) {
			c.Target, c.TargetSpace = targetOf(&j.goal), max(c.Space, c.TargetSpace)+1
		}
		j.goal.Space = c.TargetSpace
		j.done, err = c.CountStaged(ctx, tx)
		return err
	})
}

func (j *reindexing) run(ctx context.Context) error {
	j.progress(j.done, j.row.Count)
	if err := j.stageAll(ctx); err != nil {
		return err
	}
	replace := j.replaceView
	if j.shelved() {
		replace = j.replaceShelf
	}
	if err := replace(ctx); err != nil {
		return err
	}
	if err := j.row.Settle(ctx, j.db, j.now()); err != nil {
		j.warn("the old vectors will stay until each record is next written", j.row, err)
	}
	if j.done < j.row.Count {
		j.progress(j.row.Count, j.row.Count)
	}
	return nil
}

func (j *reindexing) replaceView(ctx context.Context) error {
	view, err := j.build(ctx)
	if err != nil {
		return err
	}
	if err := j.stageAll(ctx); err != nil {
		return err
	}
	d, err := j.draft(view)
	if err != nil {
		return err
	}
	return j.switchTo(ctx, view, d)
}

// stageAll embeds the records that lack new vectors, until few enough arrive meanwhile for the switch to take them.
func (j *reindexing) stageAll(ctx context.Context) error {
	for j.embeds {
		n, err := j.stageNext(ctx, j.db, func(fn func(*sqldb.Tx, *rows.Collection) error) error { return j.amend(ctx, fn) })
		if err != nil || n == 0 {
			return err
		}
		j.progress(j.done, max(j.done, j.row.Count))
		if j.row.Seq-j.cursor < 100 {
			break
		}
	}
	return nil
}

// stageNext embeds a portion of the records that q shows, and stores the vectors in the transaction that write provides.
func (j *reindexing) stageNext(ctx context.Context, q sqldb.Querier, write func(func(*sqldb.Tx, *rows.Collection) error) error) (int, error) {
	records, err := nextPortion(func(fn func(*rows.Record) error) error { return j.row.Unstaged(ctx, q, j.cursor, fn) })
	if err != nil || len(records) == 0 {
		return 0, err
	}
	if err := j.embedRecords(ctx, records); err != nil {
		return 0, err
	}
	err = write(func(tx *sqldb.Tx, c *rows.Collection) error {
		err := j.stillWanted(c)
		for i := 0; i < len(records) && err == nil; i++ {
			err = c.Stage(ctx, tx, records[i].Seq, records[i].Vectors)
		}
		return err
	})
	j.cursor, j.done = records[len(records)-1].Seq, j.done+int64(len(records))
	return len(records), err
}

func (j *reindexing) stillWanted(c *rows.Collection) error {
	if j.embeds && (c.Target == "" || c.TargetSpace != j.goal.Space) {
		return fault.New(fault.Conflict, "a later collection_reindex of %s has taken over from this one", c.Name)
	}
	return nil
}

// embedRecords gives each row its vectors in the new space.
func (j *reindexing) embedRecords(ctx context.Context, records []*rows.Record) error {
	texts := make([]string, len(records))
	for i, r := range records {
		body, err := j.openContent(r)
		if err != nil {
			return err
		}
		if texts[i] = body.text; strings.TrimSpace(body.text) == "" {
			return invalid("collection %s holds records with a vector and no text, which an embedder would leave empty; give them texts or delete them first", j.row.Name)
		}
	}
	packed, err := j.embedders.embedTexts(ctx, &j.goal, texts)
	for i := range packed {
		records[i].Space = j.goal.Space
		records[i].Vectors = j.sealVectors(records[i], packed[i])
	}
	return err
}

// build makes the new indexes beside the old.
func (j *reindexing) build(ctx context.Context) (*search.View, error) {
	view, err := search.New(shapeOf(&j.goal))
	if err != nil {
		return nil, err
	}
	if err := j.loads.take(ctx); err != nil {
		return nil, err
	}
	defer j.loads.release()
	return view, j.db.Read(ctx, func(tx *sqldb.Tx) error {
		row, err := j.current(ctx, tx)
		if err != nil {
			return err
		}
		return j.apply(ctx, tx, row, view, j.goal.Space, func(r *rows.Record) (vectors, error) {
			if r.Space != j.goal.Space { // written since the staging
				if err := j.embedRecords(ctx, []*rows.Record{r}); err != nil {
					return vectors{}, err
				}
			}
			return j.openVectors(r, j.goal.Dimension)
		})
	})
}

// switchTimeout bounds how long the switch holds up all writers while it embeds the last records.
const switchTimeout = 10 * time.Second

// switchTo makes the goal the collection, with its snapshot, so that other processes load and do not rebuild.
func (j *reindexing) switchTo(ctx context.Context, view *search.View, d draft) error {
	if err := j.home.turn.take(ctx); err != nil {
		d.discard()
		return err
	}
	defer j.home.turn.release()
	err := j.publish(ctx, d, func(tx *sqldb.Tx, c *rows.Collection) error { return j.adopt(ctx, tx, c) })
	if err == nil {
		j.home.view.Store(view)
	}
	return err
}

// adopt embeds the last records of a collection that tx holds, and gives it the goal's settings.
func (j *reindexing) adopt(ctx context.Context, tx *sqldb.Tx, c *rows.Collection) error {
	ctx, cancel := context.WithTimeout(ctx, switchTimeout)
	defer cancel()
	err := j.stillWanted(c)
	for n := 1; j.embeds && n > 0 && err == nil; {
		n, err = j.stageNext(ctx, tx, func(fn func(*sqldb.Tx, *rows.Collection) error) error { return fn(tx, c) })
	}
	g := &j.goal
	c.Embedder, c.Model, c.Dimension, c.Index, c.Pinned, c.Space = g.Embedder, g.Model, g.Dimension, g.Index, g.Pinned, g.Space
	retireIndexes(c)
	return err
}
