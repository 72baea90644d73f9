package keyword

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
)

// separators lists the punctuation that joins atoms, which are runs of letters and digits,
// into a compound. The loosest comes first, so that
// "pkg/main.go:42" holds "pkg/main.go", which holds "main.go". A point or
// comma between digits binds tighter than any of them.
var separators = [...]string{":", slashes, "@", ".", "-", "_", "'", ".,"}

const (
	slashes      = `/\`
	anySeparator = `:/\@.-_',`
	digitLevel   = len(separators) - 1
)

// spaced scans text in which every letter belongs to a script that marks off its words.
func (s *scanner) spaced(text string) {
	for {
		text = text[indexOrEnd(text, isAlphanumeric):]
		if text == "" {
			return
		}
		end, atoms := compoundEnd(text)
		written := text[:end]
		clitic := cliticEnd(text[end:])
		switch {
		case atoms > 1:
			s.compound(written, 0)
		case strings.EqualFold(text[end:end+clitic], "'t"):
			s.add(token{term: shorten(fold(written) + "t"), stop: true, leaf: true})
		default:
			s.atom(written)
		}
		s.emit(written, shapeOf(written, s.word.tokens))
		text = text[end+clitic:]
	}
}

func shapeOf(written string, tokens []token) shape {
	switch {
	case strings.ContainsFunc(written, unicode.IsDigit):
		return identifier
	case len(tokens) == 1:
		return plain
	case strings.ContainsAny(written, "-'") && !strings.ContainsAny(written, `:/\@._`):
		return hyphenated
	}
	return identifier
}

// compoundEnd measures the atoms and separators with which text starts.
func compoundEnd(text string) (end, atoms int) {
	for {
		end += atomEnd(text[end:])
		atoms++
		next := separatorEnd(text, end)
		if next == end {
			return end, atoms
		}
		end = next
	}
}

// atomEnd measures a run of letters and digits, with the signs of names like C++, C++17 and F#.
func atomEnd(text string) int {
	end := indexOrEnd(text, endsWord)
	switch rest := text[end:]; {
	case end == 0 || isDigit(text[end-1]):
	case strings.HasPrefix(rest, "++"):
		end += 2 + indexOrEnd(rest[2:], func(r rune) bool { return !unicode.IsDigit(r) })
	case end == 1 && strings.HasPrefix(rest, "#") && !startsWord(rest[1:]):
		end++
	}
	return end
}

// separatorEnd returns where the next atom of a compound starts, or at if there is none.
func separatorEnd(text string, at int) int {
	rest := text[at:]
	size := len(rest) - len(strings.TrimLeft(rest, anySeparator))
	if size == 0 || !startsWord(rest[size:]) {
		return at
	}
	switch rest[:size] {
	case "'":
		if cliticEnd(rest) > 0 {
			return at
		}
	case ",": // only as in 1,000
		if !isDigit(text[at-1]) || indexOrEnd(rest[1:], func(r rune) bool { return !unicode.IsDigit(r) }) != 3 {
			return at
		}
	case ":", "/", `\`, "@", ".", "-", "_", "::", "__", "://", `:\`, "/.", "/_", "._", ".__":
	default: // a dash or an ellipsis
		return at
	}
	return at + size
}

func startsWord(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return isAlphanumeric(r)
}

// cliticEnd measures the English possessive or contraction with which text starts, if any.
func cliticEnd(text string) int {
	if !strings.HasPrefix(text, "'") {
		return 0
	}
	end := 1 + indexOrEnd(text[1:], endsWord)
	switch strings.ToLower(text[1:end]) {
	case "s", "t", "d", "m", "ll", "re", "ve":
		return end
	}
	return 0
}

// compound adds text as one token. It then splits it at its loosest separator, from level on, and adds each part.
func (s *scanner) compound(text string, level int) {
	for level < len(separators) && indexSeparator(text, level) < 0 {
		level++
	}
	if level == len(separators) {
		s.atom(text)
		return
	}
	whole := fold(text)
	s.add(token{term: shorten(whole), stop: wordforms.IsStop(whole)})
	switch {
	case separators[level] == slashes:
		s.pathTails(whole)
	case level == digitLevel && len(whole) > 1 && whole[0] == 'v' && isDigit(whole[1]):
		s.add(token{term: shorten(whole[1:])})
	}
	if wordforms.IsStop(whole) {
		return
	}
	for text != "" {
		end := indexSeparator(text, level)
		if end < 0 {
			end = len(text)
		}
		if part := strings.Trim(text[:end], anySeparator); part != "" {
			s.compound(part, level+1)
		}
		text = text[min(end+1, len(text)):]
	}
}

func indexSeparator(text string, level int) int {
	for i := range len(text) {
		if strings.IndexByte(separators[level], text[i]) < 0 {
			continue
		}
		decimal := text[i] == '.' && i > 0 && i+1 < len(text) && isDigit(text[i-1]) && isDigit(text[i+1])
		if !decimal || level == digitLevel {
			return i
		}
	}
	return -1
}

// pathTails adds the last two and the last three names of a longer path, as people cite a file.
func (s *scanner) pathTails(path string) {
	end := len(path)
	for names := 1; names <= 3; names++ {
		end = strings.LastIndexAny(path[:end], slashes)
		if end < 0 {
			return
		}
		if names > 1 {
			s.add(token{term: shorten(path[end+1:])})
		}
	}
}

// atom adds a run of letters and digits and, if it changes case or kind within, its pieces.
func (s *scanner) atom(text string) {
	if short := shortHash(text, true); short != "" {
		defer s.add(token{term: short})
	}
	var room [8]string
	pieces := appendPieces(room[:0], text)
	if len(pieces) < 2 {
		s.add(s.stemmed(text))
		return
	}
	whole := shorten(fold(text))
	s.add(token{term: whole})
	if stem := s.stemmed(text).term; stem != whole {
		s.add(token{term: stem, stem: true})
	}
	for _, piece := range pieces {
		// The "p" of "p53" says nothing, but the "C" of "C++" does.
		if startsWord(piece) && (len(piece) > 1 || isDigit(piece[0]) || strings.ContainsAny(text, "+#")) {
			s.add(s.stemmed(piece))
		}
	}
}

type class uint8

const (
	lower class = iota // or caseless
	upper
	digit
	sign
)

func classOf(r rune) class {
	switch {
	case unicode.IsUpper(r):
		return upper
	case unicode.IsDigit(r):
		return digit
	case r == '+' || r == '#':
		return sign
	}
	return lower
}

// appendPieces divides "parseHTTPBody2" into parse, HTTP, Body and 2. It gives
// nothing for what looks like a hash or a key, whose pieces would be noise.
func appendPieces(pieces []string, text string) []string {
	const maxDigitEdges = 2
	if len(text) > maxTerm {
		return nil
	}
	var (
		start, last, digitEdges int
		before                  class
	)
	for i, r := range text {
		now, cut := classOf(r), start
		switch {
		case i == 0 || now == before:
		case now == digit || before == digit:
			cut = i
			digitEdges++
		case before != upper || now == sign:
			cut = i
		case text[i:] != "s": // the last capital starts a word, except in plurals like "URLs"
			cut = last
		}
		if cut > start {
			pieces, start = append(pieces, text[start:cut]), cut
		}
		before, last = now, i
	}
	if digitEdges > maxDigitEdges {
		return nil
	}
	return append(pieces, text[start:])
}
