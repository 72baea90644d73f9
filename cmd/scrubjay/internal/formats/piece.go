package formats

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"unicode/utf8"
)

// A piece is a record that is cut from a file and belongs to it: a chunk of a document,
// or a fact of a knowledge graph. Importing the file again replaces its pieces.

// SourceKey is the key in a piece's metadata that names its file.
const SourceKey = "source"

type digest [8]byte

func digestOf(text string) digest {
	sum := sha256.Sum256([]byte(text))
	return digest(sum[:8])
}

// PiecePrefix starts the id of every piece of a source. The ids are a stored
// format: a file must find its old pieces in every release.
func PiecePrefix(source string) string {
	sum := digestOf(source)
	return hex.EncodeToString(sum[:6]) + "-"
}

// ThreadOf names the thread of a document's chunks.
func ThreadOf(source string) string {
	if thread := "file:" + source; len(thread) <= maxID {
		return thread
	}
	return "file:" + PiecePrefix(source)
}

// piece gives the sink a part of the file. Its id comes from the source and the text, so editing one piece does not change the ids of the others.
// record has its times and its thread.
func (r *reader) piece(row Row, record Record, text string, metadata object) error {
	row.Piece = true
	if !utf8.ValidString(text) {
		row.Err = errNotUTF8
		return r.sink.Row(row)
	}
	sum := digestOf(text)
	id := PiecePrefix(r.source) + hex.EncodeToString(sum[:])
	r.pieces[sum]++
	if r.pieces[sum] > 1 {
		id += fmt.Sprintf("-%d", r.pieces[sum])
	}
	metadata = append(object{{name: SourceKey, value: encode(r.source)}}, metadata...)
	record.ID, record.Text, record.Metadata = id, text, metadata.json()
	row.Record = &record
	return r.sink.Row(row)
}
