package keyword

import (
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
)

// This file has the further terms by which a word finds another form of itself.

// gramSize is the length of the pieces by which a word that is not English is also found. They stand in
// for a stemmer and a splitter of compounds in any language: "Versicherung" shares most of its pieces with
// "Krankenversicherung", and an Arabic noun with itself after the article.
const gramSize = 4

// gramsOf returns each run of gramSize characters of a word, with its two ends counting as characters.
func gramsOf(folded string) []string {
	// No other term holds these two signs in such a place.
	const gramMark, wordEnd = "~", '_'
	padded := slices.Concat([]rune{wordEnd}, []rune(folded), []rune{wordEnd})
	if len(padded) <= gramSize || wordforms.IsUnspaced(padded[1]) {
		return nil
	}
	grams := make([]string, len(padded)-gramSize+1)
	for i := range grams {
		grams[i] = gramMark + string(padded[i:i+gramSize])
	}
	return grams
}

// shortHashSize is the length at which git shows a commit.
const shortHashSize = 7

// shortHash returns the start of a longer word that may be a hexadecimal hash, or "".
// Records are indexed under it only if the word has a letter, as otherwise it is more likely a number.
func shortHash(word string, needsLetter bool) string {
	if len(word) <= shortHashSize || len(word) > 128 {
		return ""
	}
	var digit, letter bool
	for i := range len(word) {
		switch c := word[i]; {
		case isDigit(c):
			digit = true
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			letter = true
		default:
			return ""
		}
	}
	if !digit || (needsLetter && !letter) {
		return ""
	}
	return strings.ToLower(word[:shortHashSize])
}

// joined returns the token of two words written as one, if that is an English word: "back up" is
// also "backup", and "web site" is "website". The first must not be a stop word, or "a part" would be "apart".
func (s *scanner) joined(first, second token) (token, bool) {
	const shortest = 5
	if first.stop || len(first.folded) < 2 || len(second.folded) < 2 || len(first.folded)+len(second.folded) < shortest || !first.word.Known() || !second.word.Known() {
		return token{}, false
	}
	var room [2 * maxTerm]byte
	both := append(append(room[:0], first.folded...), second.folded...)
	if _, known := lexicon.Find(string(both)); !known {
		return token{}, false
	}
	t := s.stemmed(string(both))
	t.leaf, t.joined = false, true
	return t, !t.stop && t.term != first.term // as "work" and "ed" would give
}
