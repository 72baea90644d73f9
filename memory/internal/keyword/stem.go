package keyword

import (
	"crypto/sha256"
	"strings"
	"unicode"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
)

const (
	maxTerm  = 64      // bytes
	maxStems = 1 << 15 // in one scanner's cache
)

// shorten replaces a long term by a digest, which still matches only itself.
func shorten(term string) string {
	if len(term) <= maxTerm {
		return term
	}
	sum := sha256.Sum256([]byte(term))
	return "\xff" + string(sum[:16]) // no text starts so
}

// stemmed returns the token of a word that has no parts.
func (s *scanner) stemmed(written string) token {
	if t, ok := s.stems[written]; ok {
		return t
	}
	if len(written) > maxTerm || strings.ContainsFunc(written, unicode.IsDigit) {
		return token{term: shorten(fold(written)), leaf: true}
	}
	if len(s.stems) == maxStems {
		clear(s.stems)
	}
	written = strings.Clone(written) // or the cache would pin the whole text
	folded := fold(written)
	t := token{term: shorten(wordforms.Stem(folded)), stop: wordforms.IsStop(folded), leaf: true, folded: folded}
	var known bool
	t.word, known = lexicon.Find(folded)
	// The vocabulary also has single letters of other scripts, and words that English has borrowed.
	if !known || !isASCII(folded) {
		t.word, t.grams = lexicon.Unknown(t.term), gramsOf(folded)
	}
	s.stems[written] = t
	return t
}
