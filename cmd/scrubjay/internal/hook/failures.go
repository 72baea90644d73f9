package hook

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Failure is one that a hook kept from its client. It is a line of the file failures.jsonl.
type Failure struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Client  string    `json:"client"`
	Message string    `json:"message"`
}

const (
	failureVersion = 1
	failureFile    = "failures.jsonl"
	mostFailures   = 50
)

// keep adds a failure to the latest ones. If the data directory cannot be written, which may be the failure, it uses the cache.
func (f Failure) keep(dataDir string) {
	f.Version = failureVersion
	for _, folder := range failureFolders(dataDir) {
		all := append(readFailures(folder), f)
		var lines bytes.Buffer
		for _, failure := range all[max(len(all)-mostFailures, 0):] {
			_ = json.NewEncoder(&lines).Encode(failure) // a buffer takes everything
		}
		if os.MkdirAll(folder, 0o700) == nil && os.WriteFile(filepath.Join(folder, failureFile), lines.Bytes(), 0o600) == nil {
			return
		}
	}
}

func failureFolders(dataDirs ...string) (folders []string) {
	for _, dir := range append(dataDirs, "") {
		if folder := Folder(dir); folder != "" && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	return folders
}

// Failures returns those that were kept for any of the data directories, oldest first.
func Failures(dataDirs ...string) (all []Failure) {
	for _, folder := range failureFolders(slices.Clip(dataDirs)...) {
		all = append(all, readFailures(folder)...)
	}
	slices.SortStableFunc(all, func(a, b Failure) int { return a.Time.Compare(b.Time) })
	return all
}

// readFailures passes over a line that is torn, as two hooks that fail at once may leave one.
func readFailures(folder string) (all []Failure) {
	content, _ := os.ReadFile(filepath.Join(folder, failureFile)) // there may be none
	for line := range bytes.Lines(content) {
		var f Failure
		if json.Unmarshal(line, &f) != nil {
			continue
		}
		if f.Version > failureVersion {
			f.Message = "a newer release of scrubjay noted a failure; run its doctor"
		}
		all = append(all, f)
	}
	return all
}
