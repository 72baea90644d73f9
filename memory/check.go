package memory

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/search"
)

// Findings is what Check found.
type Findings struct {
	Collections, Records int64
	// Problems are damage to what is stored. Notes are what could not be checked, and damage that costs only a rebuild.
	Problems, Notes []string
}

// maxProblems bounds what is reported of one collection.
const maxProblems = 20

// Check verifies the databases, opens every row and seal, and holds each
// collection's indexes to its rows, while writes go on. It changes nothing.
// callerKey may be nil; a collection whose caller-held key it is not goes unchecked.
func (s *Store) Check(ctx context.Context, callerKey []byte) (Findings, error) {
	var f Findings
	defer func() { s.damaged.Store(len(f.Problems) > 0) }()
	if err := s.checkFiles(ctx, &f); err != nil {
		return f, err
	}
	all, err := rows.All(ctx, s.db)
	for i := 0; i < len(all) && err == nil; i++ {
		audit := inspection{Findings: &f, label: fmt.Sprintf("tenant %q, collection %q", all[i].Tenant, all[i].Name)}
		if err := audit.run(ctx, s, all[i], callerKey); errors.Is(err, errOvertaken) {
			audit.note("not checked to the end, as it was deleted or reindexed meanwhile")
		} else if err != nil {
			audit.problem(err)
		}
		err = ctx.Err()
	}
	return f, err
}

// checkFiles has SQLite check its own pages. PostgreSQL's are left to its checksums.
func (s *Store) checkFiles(ctx context.Context, f *Findings) error {
	if s.db.Postgres() {
		return nil
	}
	dir := filepath.Dir(s.db.Path())
	names, err := sqldb.Files(dir)
	for _, name := range names {
		problems, err := sqldb.Verify(ctx, filepath.Join(dir, name))
		if f.Problems = append(f.Problems, problems...); err != nil {
			f.Problems = append(f.Problems, fmt.Sprintf("%s: %v", name, err))
		}
	}
	return err
}

// inspection is the check of one collection.
type inspection struct {
	*Findings
	label    string
	problems int
}

func (in *inspection) problem(err error) {
	if in.problems++; in.problems <= maxProblems {
		in.Problems = append(in.Problems, fmt.Sprintf("%s: %v", in.label, err))
	}
}

func (in *inspection) note(format string, args ...any) {
	in.Notes = append(in.Notes, in.label+": "+fmt.Sprintf(format, args...))
}

func (in *inspection) run(ctx context.Context, s *Store, row *rows.Collection, callerKey []byte) error {
	return s.db.Read(ctx, func(tx *sqldb.Tx) (err error) {
		if row, err = rows.Numbered(ctx, tx, row.ID); err != nil || row == nil {
			return err
		}
		v := &visit{Store: s, row: row, codec: codec{uid: row.UID}}
		if row.KMS != "" {
			v.key, err = s.providers.unwrap(ctx, row, Ref{Collection: row.Name, Key: callerKey})
		}
		if fault.Is(err, fault.Forbidden) {
			in.note("not checked without its caller-held key")
			return nil
		} else if err != nil {
			return err
		}
		in.Collections++
		if v.shelved() {
			return in.checkShelf(ctx, tx, v)
		}
		return in.checkView(ctx, tx, v, in.snapshotOf(ctx, tx, v))
	})
}

// snapshotOf returns the stored indexes, or nil. Any others are built from the rows, so they need no check.
func (in *inspection) snapshotOf(ctx context.Context, tx *sqldb.Tx, v *visit) *search.View {
	if !hasSnapshot(v.row) {
		return nil
	}
	view, err := v.readSnapshot(ctx, tx, v.row)
	if err != nil {
		in.note("the snapshot cannot be used (%v), so the indexes will be rebuilt from the rows", err)
		return nil
	}
	return view
}

// checkRows opens every row, and gives fn the sound ones, a portion at a time.
func (in *inspection) checkRows(ctx context.Context, tx *sqldb.Tx, v *visit, fn func(sound []search.Entry, all []*rows.Record) error) error {
	var count, size int64
	err := inPortions(ctx, tx, v.row, 0, v.row.Space, func(records []*rows.Record) error {
		var sound []search.Entry
		for _, r := range records {
			count, size = count+1, size+r.Size
			if entry, err := v.checkRow(r); err != nil {
				in.problem(err)
			} else {
				sound = append(sound, entry)
			}
		}
		return fn(sound, records)
	})
	if in.Records += count; err == nil && (count != v.row.Count || size != v.row.Bytes) {
		in.problem(fmt.Errorf("it should have %d records of %d bytes, and has %d of %d", v.row.Count, v.row.Bytes, count, size))
	}
	return err
}

func (in *inspection) checkShelf(ctx context.Context, tx *sqldb.Tx, v *visit) error {
	shelf := pgindex.Open(tx, v.row, shapeOf(v.row)).Inspect()
	err := in.checkRows(ctx, tx, v, func(sound []search.Entry, _ []*rows.Record) error {
		problems, err := shelf.Verify(ctx, sound)
		for _, problem := range problems {
			in.problem(problem)
		}
		return err
	})
	if err != nil || in.problems > 0 {
		return err
	}
	return shelf.Finish(ctx)
}

func (in *inspection) checkView(ctx context.Context, tx *sqldb.Tx, v *visit, view *search.View) error {
	var indexed int64
	err := in.checkRows(ctx, tx, v, func(sound []search.Entry, all []*rows.Record) error {
		if view == nil {
			return nil
		}
		for i, entry := range sound {
			if entry.Seq > view.Seq() {
				break
			}
			if err := view.Verify(entry, (indexed+int64(i))%(1+v.row.Count/500) == 0); err != nil {
				in.problem(err)
			}
		}
		for _, r := range all {
			if r.Seq <= view.Seq() {
				indexed++
			}
		}
		return nil
	})
	if err != nil || view == nil {
		return err
	}
	removed, err := v.row.RemovedSince(ctx, tx, view.Seq())
	view.Publish(v.row.Seq, removed)
	if live, _ := view.Counts(); err == nil && int64(live) != indexed {
		return fmt.Errorf("its indexes hold %d records where the rows have %d; collection_reindex rebuilds them", live, indexed)
	}
	return err
}

func (v *visit) checkRow(r *rows.Record) (search.Entry, error) {
	body, err := v.openContent(r)
	if err != nil {
		return search.Entry{}, err
	}
	if !bytes.Equal(v.rowKey(body.id), r.Key) {
		return search.Entry{}, damaged(r, errors.New("it is filed under another id"))
	}
	if _, err := cleanMetadata("its metadata", body.metadata); err != nil {
		return search.Entry{}, damaged(r, err)
	}
	vs, err := v.openVectors(r, v.row.Dimension)
	return entryOf(r, body, vs), err
}
