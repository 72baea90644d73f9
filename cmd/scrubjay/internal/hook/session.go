package hook

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/memories"
)

// Folder returns where hooks keep their own files: in the data directory if there is one, and otherwise in the user's cache.
func Folder(dataDir string) string {
	if info, err := os.Stat(dataDir); err == nil && info.IsDir() {
		return filepath.Join(dataDir, "hooks")
	}
	return cacheFolder()
}

// cacheFolder is "" for a user who has none.
func cacheFolder() string {
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(cache, "scrubjay", "hooks")
}

const (
	sessionVersion = 1
	sessionLife    = 30 * 24 * time.Hour
	mostGiven      = 2000
)

// session is what one conversation has been given. It holds no text and no id.
// Losing it only repeats some memories, so a file that cannot be read, or is of another version, counts as empty.
type session struct {
	Version int `json:"version"`
	// Given has a digest of each memory and its version, so that one which has been corrected is given again.
	Given []string `json:"given"`
	// Since is the size that the transcript had when the conversation last lost what it knew.
	Since int64 `json:"since,omitempty"`
	// NeedsBrief says that the conversation has lost its start, which the next prompt is to bring again.
	NeedsBrief bool `json:"needs_brief,omitempty"`

	path, loaded string
}

func loadSession(folder, thread string) *session {
	var s session
	path := filepath.Join(folder, shortDigest(thread)+".json")
	if content, err := os.ReadFile(path); err != nil || json.Unmarshal(content, &s) != nil || s.Version != sessionVersion {
		s = session{Version: sessionVersion}
	}
	s.path, s.loaded = path, s.encoded()
	return &s
}

func (s *session) encoded() string {
	content, _ := json.Marshal(s) // strings always encode
	return string(content)
}

func shortDigest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

// keyOf includes the time of the write, which no one can guess. An id may derive from a memory's text.
func keyOf(m memories.Memory) string {
	return shortDigest(m.Collection + "\x00" + m.ID + "\x00" + strconv.FormatInt(m.UpdatedAt.UnixMicro(), 10))
}

func (s *session) has(m memories.Memory) bool { return slices.Contains(s.Given, keyOf(m)) }

func (s *session) add(m memories.Memory) {
	s.Given = append(s.Given[max(len(s.Given)-mostGiven, 0):], keyOf(m))
}

func (s *session) forget(transcript string) { s.Given, s.Since = nil, transcriptSize(transcript) }

// save writes the session if it has changed. With tidy, it also removes those of conversations that are long over.
func (s *session) save(tidy bool) error {
	folder := filepath.Dir(s.path)
	if tidy {
		removeOldSessions(folder)
	}
	if s.encoded() == s.loaded {
		return nil
	}
	err := errors.New("the user has no folder for caches")
	if filepath.IsAbs(folder) {
		err = os.MkdirAll(folder, 0o700)
	}
	if err == nil {
		err = os.WriteFile(s.path, []byte(s.encoded()), 0o600)
	}
	if err != nil {
		return fmt.Errorf("memories may be repeated, since those given cannot be noted: %w", err)
	}
	return nil
}

func removeOldSessions(folder string) {
	entries, _ := os.ReadDir(folder) // there may be none yet
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && filepath.Ext(entry.Name()) == ".json" && time.Since(info.ModTime()) > sessionLife {
			_ = os.Remove(filepath.Join(folder, entry.Name())) // the next start tries again
		}
	}
}
