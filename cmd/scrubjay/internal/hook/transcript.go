package hook

import (
	"bytes"
	"io"
	"os"
	"strings"
)

// transcript is the part of a conversation that its agent still has, as the client wrote it down.
// It tells the hook which memories the agent has stored or looked up itself. Nothing of it is kept.
type transcript []byte

// transcriptSize is 0 if there is none.
func transcriptSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return 0
	}
	return info.Size()
}

// readTranscript returns what follows an offset, or its last part. A failure only repeats some memories.
func readTranscript(path string, from int64) transcript {
	const most = 4 << 20
	size := transcriptSize(path)
	if size <= from {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	from = max(from, size-most)
	content, _ := io.ReadAll(io.NewSectionReader(file, from, size-from))
	return content
}

// has looks for the runs of a text between the characters that JSON may escape, so it needs to know no client's format.
func (t transcript) has(text string) bool {
	const shortest, mostRuns = 16, 20 // a shorter text may be there by chance
	runs := strings.FieldsFunc(text, func(c rune) bool { return c < ' ' || strings.ContainsRune(`"\<>&'`, c) })
	found := 0
	for _, run := range runs[:min(len(runs), mostRuns)] {
		if !bytes.Contains(t, []byte(run)) {
			return false
		}
		found = max(found, len(run))
	}
	return found >= shortest
}
