package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	encodings "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

const maxMessage = 32 << 20

// argumentText returns a command's argument, or standard input if that is "-".
func (a *app) argumentText(ctx context.Context, argument string) ([]byte, error) {
	if argument != "-" {
		return []byte(argument), nil
	}
	// A read cannot be interrupted, but a signal must still end the wait for it.
	var text []byte
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = readText(a.stdin, "standard input", maxMessage)
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// readText reads UTF-8, or UTF-16 with a byte-order mark as Windows shells
// write it, and returns UTF-8. Anything else is refused, not guessed at.
func readText(r io.Reader, name string, limit int64) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", name, err)
	}
	if int64(len(text)) > limit {
		return nil, fault.New(fault.TooLarge, "%s is over the limit of %s", name, humanize.IBytes(uint64(limit)))
	}
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	if text, _, err = transform.Bytes(encodings.BOMOverride(transform.Nop), text); err != nil {
		return nil, fmt.Errorf("read %s: %w", name, err)
	}
	number := 0
	for line := range bytes.Lines(text) {
		if number++; !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fault.New(fault.InvalidArgument, "line %d of %s is not UTF-8 text; save it as UTF-8", number, name)
		}
	}
	return text, nil
}
