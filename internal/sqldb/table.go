package sqldb

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"fmt"
	"strings"
)

// Table is a table that both kinds of database have.
type Table struct {
	Name string
	// Columns lists the names, with commas between them.
	Columns string
	// Row returns pointers of the columns' Go types: *string, *int64, *bool, *[]byte, or a pointer more for one that may be NULL.
	Row func() []any
}

func (t Table) each(ctx context.Context, q Querier, fn func(row []any) error) error {
	return q.Each(ctx, "SELECT "+t.Columns+" FROM "+t.Name, nil, func(scan Scan) error {
		row := t.Row()
		if err := scan(row...); err != nil {
			return err
		}
		return fn(row)
	})
}

// CopyTable adds every row of a table in one database to the same table in another.
func CopyTable(ctx context.Context, t Table, from Querier, to *Tx) error {
	insert := "INSERT INTO " + t.Name + " (" + t.Columns + ") VALUES (?" + strings.Repeat(", ?", len(t.Row())-1) + ")"
	return t.each(ctx, from, func(row []any) error { return to.Queue(ctx, insert, row...) })
}

// SumTable returns the Sum of a table.
func SumTable(ctx context.Context, t Table, q Querier) (sum Sum, err error) {
	err = t.each(ctx, q, func(row []any) error {
		sum.Add(row...)
		return nil
	})
	return sum, err
}

// Sum stands for a set of rows, in any order. Equal sums mean a faithful copy.
type Sum struct {
	Rows   int64
	digest [sha256.Size]byte
}

// Add counts a row in. Its values may be behind pointers.
func (s *Sum) Add(values ...any) {
	hash := sha256.New()
	for _, value := range values {
		value, _ = driver.DefaultParameterConverter.ConvertValue(value) // which follows pointers
		if data, ok := value.([]byte); ok {
			fmt.Fprintf(hash, "%d:", len(data))
			hash.Write(data)
		} else {
			fmt.Fprintf(hash, "%#v,", value)
		}
	}
	s.Rows++
	carry := 0
	for i, b := range hash.Sum(nil) {
		carry += int(s.digest[i]) + int(b)
		s.digest[i], carry = byte(carry), carry>>8
	}
}
