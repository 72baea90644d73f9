// Package wordforms has what both the store's search and the hooks need to know of words: their stems, and which say nothing of a topic.
// The terms of the keyword indexes come from it, so a change here needs a new version of their analysis.
package wordforms

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
	"github.com/blevesearch/snowballstem/russian"
)

// IsStop reports whether a word in lower case is one of English's function words.
func IsStop(folded string) bool { return stopWords[folded] }

// Stem returns the stem of an English or Russian word in lower case, and any other word as it is.
func Stem(folded string) string {
	if base, ok := irregular[folded]; ok {
		folded = base
	}
	env := snowballstem.NewEnv(folded)
	if !strings.ContainsFunc(folded, func(r rune) bool { return r >= utf8.RuneSelf }) {
		english.Stem(env)
	} else if r, _ := utf8.DecodeRuneInString(folded); unicode.Is(unicode.Cyrillic, r) {
		russian.Stem(env)
	}
	return env.Current()
}

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Bopomofo, unicode.Yi,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Tibetan,
}

// IsUnspaced reports whether r is a letter of a script in which spaces do not mark off words.
func IsUnspaced(r rune) bool {
	const firstThai, longVowel = 'ก', 'ー' // the latter belongs to both kana, so to neither table
	return r >= firstThai && (r == longVowel || unicode.In(r, unspacedScripts...) && (unicode.IsLetter(r) || unicode.IsNumber(r)))
}
