package transfer

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"
)

// Watch follows files and folders. It lists them again and again, which unlike a system's
// notifications works on network disks, through a remount, and for any number of folders.
type Watch struct {
	Search Search
	Paths  []string
	// Every is the least time between two looks.
	Every time.Duration
	// Import is given the files of a path in which something has changed. Those that have not changed are not read.
	// If it fails, it is given them again later.
	Import func([]Input) error
}

// version tells one state of a file from another.
type version struct{ size, modified int64 }

// versions are those of a path's files, by source.
type versions map[string]version

func versionsOf(inputs []Input) versions {
	all := make(versions, len(inputs))
	for _, input := range inputs {
		all[input.Source] = version{input.Size, input.modified.UnixNano()}
	}
	return all
}

// watched is the state of one path.
type watched struct {
	path string
	// imported is what the store has, and seen what the last look found.
	imported, seen versions
	// problem is the last that was reported, so that it is reported once.
	problem string
}

// Run follows the paths until ctx ends. imported are the inputs that have been imported already.
func (w Watch) Run(ctx context.Context, imported []Input) {
	const mostWaitAfterFailure = time.Minute
	say := w.Search.Say
	w.Search.Say = func(string) {} // what a folder skips has been said
	var paths []*watched
	for _, path := range w.Paths {
		paths = append(paths, &watched{path: path, imported: versionsOf(imported)})
	}
	for wait := w.Every; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		var listing time.Duration
		failed := false
		for _, p := range paths {
			began := time.Now()
			inputs, err := w.Search.Find(ctx, []string{p.path})
			listing += time.Since(began)
			if p.report(err, say) {
				failed = p.importChanges(inputs, w.Import) != nil || failed
			}
		}
		if failed {
			wait = min(2*wait, mostWaitAfterFailure)
		} else {
			wait = max(w.Every, 20*listing) // so that a large folder takes a twentieth of a core at most
		}
	}
}

// report says when a path can no longer be listed, and returns whether it can.
func (p *watched) report(err error, say func(string)) bool {
	problem := ""
	if errors.Is(err, errNoFiles) {
		problem = p.path + ": the folder has no file to import"
	} else if err != nil {
		problem = err.Error()
	}
	if problem != "" && problem != p.problem {
		say(problem + "; nothing is removed, and it is still followed")
	}
	p.problem = problem
	return err == nil
}

// importChanges takes a file once it has stood still between two looks, so that none is read while it is saved.
// Likewise a file counts as gone only after two looks, since some editors save by deleting and renaming.
func (p *watched) importChanges(inputs []Input, run func([]Input) error) error {
	now, before := versionsOf(inputs), p.seen
	p.seen = now
	if before == nil { // imported has the files of every path
		maps.DeleteFunc(p.imported, func(source string, _ version) bool { return !inputs[0].covers(source) })
		return nil
	}
	for source := range before {
		if _, there := now[source]; !there {
			return nil
		}
	}
	next := maps.Clone(p.imported)
	maps.DeleteFunc(next, func(source string, _ version) bool {
		_, there := now[source]
		return !there
	})
	inputs = slices.Clone(inputs)
	for i, input := range inputs {
		stored, known := p.imported[input.Source]
		last, wasThere := before[input.Source]
		still := wasThere && last == now[input.Source]
		inputs[i].unchanged = !still || known && stored == last
		if still {
			next[input.Source] = last
		}
	}
	if maps.Equal(next, p.imported) {
		return nil
	}
	if err := run(inputs); err != nil {
		return err
	}
	p.imported = next
	return nil
}

// covers reports whether a source comes from the same path of the command line as this input.
func (i Input) covers(source string) bool {
	return source == i.Source || i.inFolder() && strings.HasPrefix(source, i.folder.source)
}
