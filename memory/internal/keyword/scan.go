package keyword

import (
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/words"

	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
)

// A token is one term under which a word is found.
type token struct {
	term string
	stop bool
	// leaf marks the smallest pieces of a word, which count toward a text's length.
	leaf bool
	// stem marks the stem of a whole camelCase word, by which "iPhone" finds "iphone".
	stem bool
	// joined marks this word and the one before it, written as one.
	joined bool

	// The rest is set for a leaf.

	folded string
	word   lexicon.Word
	// grams are the further terms of a word that is not English.
	grams []string
}

type shape uint8

const (
	plain        shape = iota // one token, and perhaps a joined one
	hyphenated                // the whole, then its parts; as likely prose as a name
	identifier                // the whole, then its parts if it has any
	character                 // one of an unspaced run, which its bigrams stand for in a query
	morpheme                  // a character that may well be a word by itself
	spelledApart              // in a query, two words that are also written as one
)

// A word is what a reader would take as a unit, with all its tokens.
type word struct {
	text   string // as written
	shape  shape
	tokens []token
	// startsSentence is whether the word begins a sentence.
	startsSentence bool
}

// A scanner cuts text into words. Scanners are pooled to keep their cache of stems.
type scanner struct {
	word  word
	yield func(*word)
	stems *stemCache
	// previous is the word before, if that was plain and only a space has followed it.
	previous token
}

var scanners = sync.Pool{New: func() any { return &scanner{stems: sharedStems()} }}

// scan calls yield with each word of text. The word is only valid during the call.
func scan(text string, yield func(*word)) {
	s := scanners.Get().(*scanner)
	s.yield, s.word.startsSentence, s.previous = yield, true, token{}
	for field := range strings.FieldsSeq(text) {
		switch {
		case isLowerCaseWord(field): // as most are, and spaced would come to the same
			s.add(s.stemmed(field))
			s.emit(field, plain)
		case isASCII(field):
			s.spaced(field)
		default:
			s.segment(normalize(field))
		}
		if strings.IndexByte(".?!:", field[len(field)-1]) >= 0 {
			s.word.startsSentence = true
		}
		if !isAlphanumeric(rune(field[len(field)-1])) {
			s.previous = token{}
		}
	}
	s.yield, s.word = nil, word{} // a pooled scanner must not pin the text
	scanners.Put(s)
}

func isLowerCaseWord(field string) bool {
	for i := range len(field) {
		if field[i] < 'a' || field[i] > 'z' {
			return false
		}
	}
	return true
}

func (s *scanner) add(t token) {
	if t.leaf && t.folded == "" {
		t.word = lexicon.Unknown(t.term)
	}
	s.word.tokens = append(s.word.tokens, t)
}

// emit hands over the tokens added since the last word.
func (s *scanner) emit(text string, shape shape) {
	if len(s.word.tokens) == 0 {
		return
	}
	s.word.text, s.word.shape = text, shape
	s.addJoined()
	s.yield(&s.word)
	s.word.tokens, s.word.startsSentence = s.word.tokens[:0], false
}

// addJoined adds the word as one with the word before it, or a hyphenated word without its hyphen.
func (s *scanner) addJoined() {
	first, tokens := s.previous, s.word.tokens
	s.previous = token{}
	switch {
	case s.word.shape == plain:
		s.previous = tokens[0]
	case s.word.shape == hyphenated && len(tokens) == 3:
		first = tokens[1]
	default:
		return
	}
	if t, ok := s.joined(first, tokens[len(tokens)-1]); ok {
		s.add(t)
	}
}

// segment scans text that is not all ASCII. Unicode's word boundaries keep each
// emoji sequence together; what lies between emoji is divided by script.
func (s *scanner) segment(text string) {
	start := 0
	for segments := words.FromString(text); segments.Next(); {
		if segment := segments.Value(); isEmoji(segment) {
			s.scripts(text[start:segments.Start()])
			s.add(token{term: shorten(strings.Map(baseEmoji, segment)), leaf: true})
			s.emit(segment, plain)
			start = segments.End()
		}
	}
	s.scripts(text[start:])
}

// scripts sends each run of text to the scanner for its kind of script.
func (s *scanner) scripts(text string) {
	text = strings.ReplaceAll(text, zeroWidthJoiner, "")
	for text != "" {
		start := indexOrEnd(text, wordforms.IsUnspaced)
		s.spaced(text[:start])
		text = text[start:]
		end := indexOrEnd(text, func(r rune) bool { return !wordforms.IsUnspaced(r) && !unicode.IsMark(r) })
		s.unspaced(text[:end])
		text = text[end:]
	}
}

// unspaced scans a run whose words have no spaces between them, as characters and bigrams.
func (s *scanner) unspaced(run string) {
	short := utf8.RuneCountInString(run) <= 2
	for previous, start := 0, 0; start < len(run); {
		r, size := utf8.DecodeRuneInString(run[start:])
		end := start + size
		end += indexOrEnd(run[end:], func(r rune) bool { return !unicode.IsMark(r) })

		shape := character
		switch {
		case end-start == len(run):
			shape = plain
		case !short && unicode.Is(unicode.Han, r), start == 0 && unicode.Is(unicode.Hangul, r):
			shape = morpheme // a Korean noun of one syllable comes first, before its particles
		}
		s.add(token{term: shorten(run[start:end]), leaf: true})
		s.emit(run[start:end], shape)
		if start > 0 {
			s.add(token{term: shorten(run[previous:end])})
			s.emit(run[previous:end], plain)
		}
		previous, start = start, end
	}
}

func indexOrEnd(text string, match func(rune) bool) int {
	if i := strings.IndexFunc(text, match); i >= 0 {
		return i
	}
	return len(text)
}
