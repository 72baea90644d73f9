package search

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/keyword"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/mapped"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/passage"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/wire"
)

// searchedKeys are the keys of the metadata whose words are searched with a record's text.
var searchedKeys = []string{"title", "name", "aliases", "tags", "description"}

const (
	// maxLabelBytes bounds those words, since each passage of a long record is given them.
	maxLabelBytes = 2000
	// MaxProfileWords is the most distinct words for which a record is matched word by word.
	MaxProfileWords = 64
	maxSpeakerWords = 4
)

// Profile is what the second stage of a search knows of a record's words: how many words
// name its speaker, those words, and then the distinct words of a short record. It is a stored format.
type Profile []lexicon.Word

// Speaker returns the words of metadata.speaker.
func (p Profile) Speaker() []lexicon.Word {
	if len(p) == 0 {
		return nil
	}
	return p[1:min(1+int(p[0]), len(p))]
}

// Words returns the record's words, or none if it has more than MaxProfileWords.
func (p Profile) Words() []lexicon.Word {
	if len(p) == 0 {
		return nil
	}
	return p[1+len(p.Speaker()):]
}

// Analyze returns the terms of each of the record's passages, and its profile.
func (e Entry) Analyze() (documents []keyword.Document, profile Profile) {
	labels, speaker := labelsOf(e.Metadata)
	for _, span := range passage.Split(e.Text, passage.ForKeywords) {
		documents = append(documents, keyword.Analyze(labels, span.Of(e.Text)))
	}
	if len(documents) == 0 && labels != "" {
		documents = append(documents, keyword.Analyze(labels))
	}
	names := keyword.Analyze(speaker).Words()
	names = names[:min(len(names), maxSpeakerWords)]
	var words []lexicon.Word
	if len(documents) == 1 && len(documents[0].Words()) <= MaxProfileWords {
		words = documents[0].Words()
	}
	if len(names)+len(words) == 0 {
		return documents, nil
	}
	return documents, slices.Concat(Profile{lexicon.Word(len(names))}, names, words)
}

// labelsOf returns the strings under the searchedKeys, a line for each, and the speaker.
func labelsOf(metadata []byte) (labels, speaker string) {
	mayHave := func(key string) bool { return bytes.Contains(metadata, []byte(key)) }
	var object map[string]json.RawMessage
	if !mayHave("speaker") && !slices.ContainsFunc(searchedKeys, mayHave) || json.Unmarshal(metadata, &object) != nil {
		return "", ""
	}
	var lines []string
	for _, key := range searchedKeys {
		lines = append(lines, stringsIn(object[key])...)
	}
	labels = strings.Join(lines, "\n")
	if len(labels) > maxLabelBytes {
		labels = strings.ToValidUTF8(labels[:maxLabelBytes], "")
	}
	return labels, strings.Join(stringsIn(object["speaker"]), " ")
}

// stringsIn returns a string or a number, or those in a list.
func stringsIn(raw json.RawMessage) (found []string) {
	if len(raw) == 0 {
		return nil
	}
	var items []json.RawMessage
	if raw[0] != '[' || json.Unmarshal(raw, &items) != nil {
		items = []json.RawMessage{raw}
	}
	for _, item := range items {
		var text string
		if item[0] == '"' && !bytes.ContainsRune(item, '\\') && utf8.Valid(item) {
			text = string(item[1 : len(item)-1])
		} else if json.Unmarshal(item, &text) != nil {
			var number json.Number
			_ = json.Unmarshal(item, &number) // anything else has no words
			text = number.String()
		}
		if text != "" {
			found = append(found, text)
		}
	}
	return found
}

// profiles holds the Profile of each slot, end to end.
type profiles struct {
	words mapped.Array[lexicon.Word]
	ends  mapped.Array[uint32]
}

func (p *profiles) add(profile Profile) {
	p.words.Append(profile...)
	p.ends.Append(uint32(p.words.Len()))
}

func (p *profiles) of(slot uint32) Profile { return p.words.Slice(mapped.Span(&p.ends, slot)) }

func (p *profiles) encode(w *wire.Writer) {
	wire.WriteSlice(w, p.words.Values())
	wire.WriteSlice(w, p.ends.Values())
}

func (p *profiles) decode(r *wire.Reader, records int) {
	words, ends := wire.ReadSlice[lexicon.Word](r), wire.ReadSlice[uint32](r)
	if len(ends) != records || !slices.IsSorted(ends) || (records > 0 && int(ends[records-1]) != len(words)) {
		r.Fail("the profiles do not match the list of records")
	}
	p.words, p.ends = mapped.ArrayOf(words), mapped.ArrayOf(ends)
}
