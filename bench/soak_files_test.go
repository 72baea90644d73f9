package main

import (
	"slices"
	"testing"
)

func TestAFullPoolPassesTheSoakAndOneFileMoreFails(t *testing.T) {
	const cores = 2
	files := &openFiles{most: map[string]int{}}
	full := slices.Repeat([]string{"/data/memory.db", "/data/memory.db-wal"}, mostFiles(cores)/2)
	full = append(full, "/data/memory.db-shm")
	counts := files.note(append(full, "/data/access.db-shm", "socket:[1]", "/data/memory.db-wal (deleted)", "/data/snapshots/a.snapshot"))
	if err := files.verdict(cores); err != nil || counts[otherFiles] != 3 {
		t.Errorf("a full pool gave %v and %v", counts, err)
	}
	files.note(append(full, "/data/memory.db"))
	files.note(nil)
	if files.verdict(cores) == nil {
		t.Error("a count that was once past the bound passed")
	}
}
