package transfer

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/formats"
)

// origin is where a row stands.
type origin struct {
	file       *file
	line, item int
}

func (o origin) String() string {
	switch {
	case o.line == 0 && o.item == 0:
		return o.file.input.Name
	case o.line == 0:
		return fmt.Sprintf("%s (item %d)", o.file.input.Name, o.item)
	case o.item > 0:
		return fmt.Sprintf("%s:%d (item %d)", o.file.input.Name, o.line, o.item)
	}
	return fmt.Sprintf("%s:%d", o.file.input.Name, o.line)
}

// entry is a row on its way to the store.
type entry struct {
	origin
	// ordinal counts the rows of its file.
	ordinal int
	// turn says that it is part of a conversation. secrets counts those that were redacted from it.
	turn    bool
	secrets int
	// hasOwnID says that its file gave it an id, which another file may use too.
	hasOwnID bool
	*formats.Record
}

// refusals reports bad rows. A run of them with one reason takes one line, so that a mistake about a whole file does not fill the screen.
type refusals struct {
	say         func(string)
	first, last entry
	reason      string
}

func (r *refusals) add(e entry, reason string) {
	if reason != r.reason || e.file != r.last.file || e.ordinal != r.last.ordinal+1 {
		r.flush()
		r.first, r.reason = e, reason
	}
	r.last = e
}

func (r *refusals) flush() {
	switch rows := r.last.ordinal - r.first.ordinal + 1; {
	case r.reason == "":
	case rows == 1:
		r.say(fmt.Sprintf("%s: %s", r.first, r.reason))
	case r.last.line == 0:
		r.say(fmt.Sprintf("%s: %s (%d rows)", r.first, r.reason, rows))
	default:
		r.say(fmt.Sprintf("%s: %s (%d rows, to line %d)", r.first, r.reason, rows, r.last.line))
	}
	r.reason = ""
}

// withoutPath drops the path from a file's error, for a line that starts with it.
func withoutPath(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}
