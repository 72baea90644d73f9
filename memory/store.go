package memory

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/scrubjay-mcp/scrubjay/internal/sqldb"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/background"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/clock"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/embedders"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/engine"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/erasure"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyring"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/rows"
)

// Store is an open data directory or database. It is safe for concurrent use.
type Store struct {
	db         *sqldb.DB
	log        *slog.Logger
	clock      clock.Clock
	embedders  *embedders.Set
	keys       *keyring.Ring
	engines    *engine.Manager
	eraser     *erasure.Eraser
	background *background.Runner
	// historyDays is that of new collections.
	historyDays int
	timeZone    *time.Location
	closeOnce   func() error
}

// Open opens or creates a store. It loads no collection, so it is quick at any size.
func Open(ctx context.Context, config Config) (*Store, error) {
	s, err := open(ctx, config, time.Now)
	if err != nil {
		return nil, err
	}
	interval := max(min(5*time.Second, s.engines.ForgetAfter/8, s.keys.Lifetime/2), 10*time.Millisecond)
	// These run apart, so that a long erasure does not keep a key past its time.
	s.background.Every(interval, s.engines.Maintain)
	s.background.Every(interval, s.expireAndErase)
	if s.db.Postgres() {
		s.background.Every(engine.LinkEvery, engine.NewLinker(s.engines).Run)
	}
	return s, nil
}

// open is Open without the periodic work.
func open(ctx context.Context, config Config, now clock.Clock) (s *Store, err error) {
	if config.ForgetAfter < 0 || config.KeyLifetime < 0 {
		return nil, invalid("the time to forget and the lifetime of keys cannot be negative")
	}
	if err := checkHistoryDays(&config.HistoryDays); err != nil {
		return nil, err
	}
	s = &Store{log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), clock: now, historyDays: config.HistoryDays, timeZone: cmp.Or(config.TimeZone, time.Local)}
	if s.embedders, err = config.embedderSet(); err != nil {
		return nil, err
	}
	if s.keys, err = config.keyRing(); err != nil {
		return nil, err
	}
	if s.db, err = config.openDatabase(ctx); err != nil {
		return nil, err
	}
	if err := s.keys.CheckMasterKey(ctx, s.db); err != nil {
		return nil, errors.Join(err, s.db.Close())
	}
	s.warnOfPlainCollections(ctx)
	if !config.ShortLived {
		rows.WarnOfOldVector(ctx, s.db, s.log)
	}
	s.background = background.New(s.log)
	s.engines = engine.NewManager(engine.Config{
		DB: s.db, Keys: s.keys, Log: s.log, Clock: now, Background: s.background, ForgetAfter: cmp.Or(config.ForgetAfter, 10*time.Minute),
	})
	s.eraser = &erasure.Eraser{Manager: s.engines}
	s.closeOnce = sync.OnceValue(func() error {
		s.background.Stop(func(ctx context.Context) {
			s.engines.SaveAll(ctx)
			s.warnOfErasure(s.eraser.RunIfDue(ctx, true))
		})
		s.engines.Close()
		return s.db.Close()
	})
	return s, nil
}

// Close writes the snapshots that are worth writing and closes the directory. Calls must have ended.
func (s *Store) Close() error { return s.closeOnce() }

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := rows.PendingErasure(ctx, s.db)
	return err
}
