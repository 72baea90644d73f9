package memory

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/pgindex"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

const (
	// tombstoneLife is how far behind a process or a snapshot may fall before it must rebuild.
	tombstoneLife = 24 * time.Hour
	// quickToErase is the size of database that is erased at every Close, since that takes no time to speak of.
	quickToErase = 64 << 20
)

// forget clears removed records out of every file, if some have waited for
// half of forgetAfter; the other half is for the work. One process does it at a time.
func (s *Store) forget(ctx context.Context, closing bool) error {
	due := func(e rows.Erasure) bool {
		leased := e.LeaseUntil > s.now() && s.since(e.LeaseUntil) <= s.forgetAfter
		return e.Since != 0 && !leased && !s.damaged.Load() && (s.since(e.Since) >= s.forgetAfter/2 || (closing && s.isSmall()))
	}
	if owed, err := rows.Owed(ctx, s.db); err != nil || !due(owed) {
		return err
	}
	var (
		taken rows.Erasure
		began = s.now()
	)
	err := s.amendErasure(ctx, func(e *rows.Erasure) {
		if due(*e) {
			e.LeaseUntil = began + s.forgetAfter.Microseconds()/4
			taken = *e
		}
	})
	if err != nil || taken.Since == 0 {
		return err
	}
	done, err := s.erase(ctx)
	return cmp.Or(err, s.amendErasure(context.WithoutCancel(ctx), func(e *rows.Erasure) {
		switch {
		case !done && ctx.Err() == nil && !closing: // the lease runs on, as a pause before the next try
			return
		case done && e.Removals == taken.Removals:
			e.Since = 0
		case done:
			e.Since = began
		}
		e.LeaseUntil = 0
	}))
}

func (s *Store) isSmall() bool {
	info, err := os.Stat(s.db.Path())
	return err == nil && info.Size() <= quickToErase
}

func (s *Store) amendErasure(ctx context.Context, fn func(*rows.Erasure)) error {
	return s.db.Write(ctx, func(tx *sqldb.Tx) error {
		if err := tx.Lock(ctx, "erasure"); err != nil {
			return err
		}
		e, err := rows.Owed(ctx, tx)
		if err != nil {
			return err
		}
		fn(&e)
		return e.Save(ctx, tx, s.now())
	})
}

// erase reports whether everything that was removed before it began is now in no file.
func (s *Store) erase(ctx context.Context) (done bool, err error) {
	if err := s.purge(ctx); err != nil {
		return false, err
	}
	stale, err := rows.StaleSnapshots(ctx, s.db)
	for i := 0; i < len(stale) && err == nil; i++ {
		err = s.replaceSnapshot(ctx, stale[i])
	}
	if err != nil {
		return false, err
	}
	var drafts bool
	err = s.db.Write(ctx, func(tx *sqldb.Tx) error {
		if drafts, err = s.sweepSnapshots(ctx, tx); err != nil {
			return err
		}
		return rows.PruneTombstones(ctx, tx, s.now()-tombstoneLife.Microseconds())
	})
	if err != nil {
		return false, err
	}
	scrubbed, err := s.db.Scrub(ctx)
	return scrubbed && !drafts, err
}

// purge deletes the rows of dropped collections, and of shelves that are out of use.
func (s *Store) purge(ctx context.Context) error {
	dropped, err := rows.Dropped(ctx, s.db)
	if err != nil {
		return err
	}
	retired, err := pgindex.Retired(ctx, s.db)
	if err != nil {
		return err
	}
	return cmp.Or(rows.Purge(ctx, s.db, s.now(), dropped...), pgindex.Purge(ctx, s.db, retired...))
}

// purgeOne is purge for the dropped collection that had this row, so that its caller waits for no other's.
func (s *Store) purgeOne(ctx context.Context, row *rows.Collection) error {
	if err := rows.Purge(ctx, s.db, s.now(), row.ID); err != nil || row.Shelf.ID == 0 {
		return err
	}
	return pgindex.Purge(ctx, s.db, row.Shelf.ID)
}

// sweepSnapshots deletes the snapshots that are not in use, and reports whether any draft is left.
func (s *Store) sweepSnapshots(ctx context.Context, tx *sqldb.Tx) (drafts bool, err error) {
	if s.snapshots == nil {
		return false, rows.SweepSnapshots(ctx, tx)
	}
	inUse, err := rows.Snapshots(ctx, tx)
	if err != nil {
		return false, err
	}
	return s.snapshots.Sweep(inUse, min(s.forgetAfter/4, time.Minute))
}

// replaceSnapshot gets rid of a snapshot that holds removed records: by a new one, or else by none.
func (s *Store) replaceSnapshot(ctx context.Context, row *rows.Collection) error {
	home := s.resident(row.ID)
	if row.KMS != "" && row.KMS != callerKMS {
		_, _ = s.providerKey(ctx, row, home) // without it the snapshot goes
	}
	loaded, used := home.view.Load() != nil, home.used.Load()
	if v, _ := s.revisit(ctx, home); v != nil && v.trySnapshot(ctx) {
		if !loaded && home.used.Load() == used { // loaded for this alone
			s.evict(home)
		}
		return nil
	}
	v := visit{Store: s, row: row}
	err := v.amend(ctx, func(_ *sqldb.Tx, c *rows.Collection) error {
		if c.Snapshot == row.Snapshot {
			c.Snapshot, c.SnapshotSeq = "", 0
		}
		return nil
	})
	if fault.Is(err, fault.Conflict) { // dropped or reshaped, and the snapshot with it
		return nil
	}
	return err
}
