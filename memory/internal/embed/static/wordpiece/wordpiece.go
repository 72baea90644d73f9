// Package wordpiece is BERT's tokenizer: the BertNormalizer, BertPreTokenizer
// and WordPiece model of Hugging Face's tokenizers library, in one pass.
//
// It gives that library's tokens, with two exceptions. Markers such as "[CLS]"
// in a text are plain text. And a few hundred rare marks, punctuation signs and
// capitals differ, because the library's tables are of other Unicode versions.
package wordpiece

import (
	"unicode"
	"unicode/utf8"
)

// Unknown stands for a word that the vocabulary cannot spell.
const Unknown int32 = -1

// Vocabulary numbers tokens.
type Vocabulary interface {
	// Find returns the token's number, or Unknown. It does not keep token.
	Find(token []byte) int32
}

// Config describes a tokenizer.
type Config struct {
	Vocabulary Vocabulary
	// Prefix marks the tokens that continue a word.
	Prefix string
	// MaxTokenBytes is the length of the longest token, and MaxWordRunes that of the longest word to spell.
	MaxTokenBytes, MaxWordRunes int

	CleanText, SplitIdeographs, StripAccents, Lowercase bool

	// SkipIllegible departs from BERT: characters that are not in the vocabulary,
	// or are in one of the Foreign scripts, part words as a space does, and the
	// punctuation after them goes too. BERT would lose all of "thanks👍".
	SkipIllegible bool
	Foreign       []*unicode.RangeTable
}

// Result is a tokenized text.
type Result struct {
	Tokens []int32
	// Read measures the letters and digits that Tokens spell, and Unread the
	// characters that were skipped or are in Unknown words.
	Read, Unread int
}

// Tokenizer splits one text at a time, and allocates only to grow its buffers.
type Tokenizer struct {
	config *Config
	result Result

	word           []byte
	runes, letters int  // in the word, which stops growing at MaxWordRunes
	skipping       bool // no word has begun since the last illegible character
	key            []byte
}

// New returns a tokenizer, which is not safe for concurrent use.
func New(config *Config) *Tokenizer { return &Tokenizer{config: config} }

// Split tokenizes text. The result is valid until the next call.
func (t *Tokenizer) Split(text string) Result {
	t.result, t.skipping = Result{Tokens: t.result.Tokens[:0]}, false
	for at, r := range text {
		switch {
		case 'a' <= r && r <= 'z':
			t.extend(r, 1)
		case r == ' ':
			t.endWord()
		default:
			t.normalize(r, text[at:])
		}
	}
	t.endWord()
	return t.result
}

// accept takes the next character of the normalized text.
func (t *Tokenizer) accept(r rune) {
	switch {
	case unicode.IsSpace(r):
		t.endWord()
	case isPunctuation(r):
		t.endWord()
		if !t.skipping {
			t.extend(r, 0)
			t.endWord()
		}
	case r >= utf8.RuneSelf && t.config.SkipIllegible && !t.legible(r):
		t.endWord()
		t.skipping = true
		t.result.Unread += max(letterWeight(r), 1)
	default:
		t.extend(r, letterWeight(r))
	}
}

func (t *Tokenizer) legible(r rune) bool {
	if unicode.In(r, t.config.Foreign...) {
		return false
	}
	t.key = utf8.AppendRune(append(t.key[:0], t.config.Prefix...), r)
	return t.config.Vocabulary.Find(t.key[len(t.config.Prefix):]) != Unknown || t.config.Vocabulary.Find(t.key) != Unknown
}

func (t *Tokenizer) extend(r rune, letters int) {
	if t.runes < t.config.MaxWordRunes {
		t.word = utf8.AppendRune(t.word, r)
	}
	t.runes++
	t.letters += letters
	t.skipping = false
}

func (t *Tokenizer) endWord() {
	if t.runes == 0 {
		return
	}
	before := len(t.result.Tokens)
	if t.runes <= t.config.MaxWordRunes && t.splitWord(t.word) {
		t.result.Read += t.letters
	} else {
		t.result.Tokens = append(t.result.Tokens[:before], Unknown)
		t.result.Unread += t.letters
	}
	t.word, t.runes, t.letters = t.word[:0], 0, 0
}

// splitWord appends the longest token that begins word, and so on to its end. It reports whether it got there.
func (t *Tokenizer) splitWord(word []byte) bool {
	for prefix := ""; len(word) > 0; prefix = t.config.Prefix {
		token, size := t.longest(prefix, word)
		if token == Unknown {
			return false
		}
		t.result.Tokens = append(t.result.Tokens, token)
		word = word[size:]
	}
	return true
}

// longest may cut a character in two, which is harmless: no token ends in half of one.
func (t *Tokenizer) longest(prefix string, word []byte) (token int32, size int) {
	size = min(len(word), t.config.MaxTokenBytes)
	t.key = append(append(t.key[:0], prefix...), word[:size]...)
	for ; size > 0; size-- {
		if token := t.config.Vocabulary.Find(t.key[:len(prefix)+size]); token != Unknown {
			return token, size
		}
	}
	return Unknown, 0
}
