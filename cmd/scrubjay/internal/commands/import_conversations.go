package commands

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/transfer"
)

// findTranscripts says what the agents on this machine have left, and returns the files to import.
// A project to leave out that matches none is an error, since a typing mistake would otherwise import it.
func (a *app) findTranscripts(excluded []string) (inputs []transfer.Input, _ error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil, fmt.Errorf("cannot find the agents' transcripts: %w", err)
	}
	locations := conversations.Locations(home, os.Getenv)
	transcripts := transfer.Transcripts(conversations.Find(locations), home)
	if len(transcripts) == 0 {
		var folders []string
		for _, l := range locations {
			folders = append(folders, l.Folder)
		}
		a.sayOnStderr("found no conversations in " + strings.Join(folders, ", "))
		return nil, nil
	}
	for _, l := range locations {
		a.describeTranscripts(l, transcripts, excluded)
	}
	for _, name := range excluded {
		if !slices.ContainsFunc(transcripts, func(t transfer.Transcript) bool { return t.First.IsOf([]string{name}) }) {
			return nil, fmt.Errorf("nothing was imported, since --exclude-project %s is none of the projects above", name)
		}
	}
	for _, t := range transcripts {
		inputs = append(inputs, t.Input)
	}
	return inputs, nil
}

// describeTranscripts prints one client's count, and its projects with the largest first.
func (a *app) describeTranscripts(l conversations.Location, all []transfer.Transcript, excluded []string) {
	var count, size int64
	byProject := map[string]int{}
	for _, t := range all {
		if t.First.Client != l.Client {
			continue
		}
		label := cmp.Or(t.First.Project, "(no project)")
		if t.First.IsOf(excluded) {
			label += " (left out)"
		}
		count, size = count+1, size+t.Size
		byProject[label]++
	}
	if count == 0 {
		return
	}
	a.sayOnStderr(fmt.Sprintf("%s: %s, %s, in %s", l.Client, terminal.Count(count, "conversation"), humanize.Bytes(uint64(size)), l.Folder))
	largestFirst := func(a, b string) int { return cmp.Or(byProject[b]-byProject[a], strings.Compare(a, b)) }
	for _, project := range slices.SortedFunc(maps.Keys(byProject), largestFirst) {
		a.sayOnStderr(fmt.Sprintf("%7d  %s", byProject[project], project))
	}
}
