package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"sync"
)

// pool lends out connections that each keep their prepared statements, which
// database/sql's own pool would prepare again for every transaction.
type pool struct {
	handle *sql.DB
	// places has an element for each connection that is lent out.
	places chan struct{}

	mu sync.Mutex
	// idle is a stack, so that the connection with the warmest cache is lent first and spare ones never open.
	idle []*fileConn
}

func newPool(handle *sql.DB, size int) *pool {
	return &pool{handle: handle, places: make(chan struct{}, size)}
}

func (p *pool) take() (*fileConn, error) {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.mu.Unlock()
		c := p.idle[last]
		p.idle = p.idle[:last]
		return c, nil
	}
	p.mu.Unlock()
	conn, err := p.handle.Conn(context.Background())
	return &fileConn{conn: conn, statements: map[string]*sql.Stmt{}}, err
}

func (p *pool) give(c *fileConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
}

func (p *pool) with(ctx context.Context, fn func(*fileConn) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case p.places <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-p.places }()
	c, err := p.take()
	if err != nil {
		return explain(err)
	}
	defer p.give(c)
	return explain(fn(c))
}

// Get implements Querier on a reading connection.
func (p *pool) Get(ctx context.Context, query string, args []any, dest ...any) error {
	return p.with(ctx, func(c *fileConn) error { return c.Get(ctx, query, args, dest...) })
}

// Each implements Querier on a reading connection.
func (p *pool) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	return p.with(ctx, func(c *fileConn) error { return c.Each(ctx, query, args, row) })
}

// Run implements Querier on a reading connection.
func (p *pool) Run(ctx context.Context, statements ...Statement) error {
	return p.with(ctx, func(c *fileConn) error { return c.Run(ctx, statements...) })
}

// Postgres implements Querier.
func (*pool) Postgres() bool { return false }

// close waits for the connections that are lent out. A later call fails on the closed handle.
func (p *pool) close() error {
	for range cap(p.places) {
		p.places <- struct{}{}
		defer func() { <-p.places }()
	}
	var errs []error
	for _, c := range p.idle {
		for _, s := range c.statements {
			errs = append(errs, s.Close())
		}
		errs = append(errs, c.conn.Close())
	}
	p.idle = nil
	return errors.Join(append(errs, p.handle.Close())...)
}

// fileConn is a connection, lent for the length of one function.
//
// Cancellation is noticed between statements and rows. The driver's own
// handling costs a goroutine for every statement and can interrupt a commit,
// so it never sees the caller's context.
type fileConn struct {
	conn       *sql.Conn
	statements map[string]*sql.Stmt
}

func (c *fileConn) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if s, ok := c.statements[query]; ok {
		return s, nil
	}
	s, err := c.conn.PrepareContext(context.Background(), query)
	if err != nil {
		return nil, err
	}
	c.statements[query] = s
	return s, nil
}

// Exec runs a statement and returns how many rows it changed.
func (c *fileConn) Exec(ctx context.Context, query string, args ...any) (int64, error) {
	s, err := c.prepare(ctx, query)
	if err != nil {
		return 0, err
	}
	result, err := s.Exec(args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Get implements Querier.
func (c *fileConn) Get(ctx context.Context, query string, args []any, dest ...any) error {
	s, err := c.prepare(ctx, query)
	if err != nil {
		return err
	}
	return s.QueryRow(args...).Scan(dest...)
}

// Each implements Querier.
func (c *fileConn) Each(ctx context.Context, query string, args []any, row func(Scan) error) error {
	s, err := c.prepare(ctx, query)
	if err != nil {
		return err
	}
	rows, err := s.Query(args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := row(rows.Scan); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Run implements Querier.
func (c *fileConn) Run(ctx context.Context, statements ...Statement) (err error) {
	for i := 0; i < len(statements) && err == nil; i++ {
		if s := statements[i]; s.Row == nil {
			err = c.Queue(ctx, s.SQL, s.Args...)
		} else {
			err = c.Each(ctx, s.SQL, s.Args, s.Row)
		}
	}
	return err
}

// Queue runs a statement at once.
func (c *fileConn) Queue(ctx context.Context, query string, args ...any) error {
	_, err := c.Exec(ctx, query, args...)
	return err
}

// Postgres implements Querier.
func (*fileConn) Postgres() bool { return false }

const (
	beginRead  = "BEGIN"
	beginWrite = "BEGIN IMMEDIATE"
)

func (c *fileConn) transact(ctx context.Context, begin string, fn func(*Tx) error) error {
	if _, err := c.Exec(ctx, begin); err != nil {
		return err
	}
	committed := false
	defer func() {
		if !committed { // also after a panic; it fails only if SQLite has rolled back already
			_, _ = c.Exec(context.Background(), "ROLLBACK")
		}
	}()
	if err := fn(&Tx{c}); err != nil {
		return err
	}
	_, err := c.Exec(ctx, "COMMIT")
	committed = err == nil
	return err
}
