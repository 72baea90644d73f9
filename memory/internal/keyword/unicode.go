package keyword

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const zeroWidthJoiner = "\u200d"

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isAlphanumeric reports whether a word can start with r.
func isAlphanumeric(r rune) bool {
	if r < utf8.RuneSelf {
		return isDigit(byte(r)) || 'a' <= r|0x20 && r|0x20 <= 'z'
	}
	return unicode.IsLetter(r) || unicode.IsNumber(r)
}

func endsWord(r rune) bool {
	return !isAlphanumeric(r) && (r < utf8.RuneSelf || !unicode.IsMark(r))
}

// isEmoji reports whether a segment is a pictograph or a like symbol.
func isEmoji(segment string) bool {
	const firstSymbol = '\u2190' // below lie signs such as the degree, which are punctuation to a reader
	r, _ := utf8.DecodeRuneInString(segment)
	switch {
	case r < firstSymbol, r == utf8.RuneError, '─' <= r && r <= '▟': // the last draw boxes
		return false
	case 0x1F300 <= r && r <= 0x1FAFF: // also those newer than Go's tables
		return baseEmoji(r) == r
	}
	return unicode.Is(unicode.So, r)
}

// baseEmoji drops skin tones.
func baseEmoji(r rune) rune {
	if 0x1F3FB <= r && r <= 0x1F3FF {
		return -1
	}
	return r
}

// normalize removes the differences that a reader does not see. It keeps case, which divides camelCase.
func normalize(text string) string {
	return norm.NFKC.String(strings.Map(func(r rune) rune {
		switch r {
		case '’', '‘', 'ʼ', '´':
			return '\''
		case '\u2010', '\u2011':
			return '-'
		case '\u200b', '™': // NFKC would glue "TM" to the name before it
			return ' '
		case '\u00ad', '\u0640', '\u200c', '\u200e', '\u200f', '\u2060', '\ufeff':
			return -1 // soft hyphen, Arabic elongation, and hints for layout
		}
		if r >= '\u180b' && unicode.Is(unicode.Variation_Selector, r) {
			return -1
		}
		return r
	}, text))
}

// plainLetters covers the letters that Unicode does not decompose, one that Russians seldom type,
// and two that writers of Arabic mix up with others.
var plainLetters = strings.NewReplacer(
	"ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe", "þ", "th", "ё", "е", "ة", "ه", "ى", "ي")

// fold removes case, and the marks that writers commonly leave out.
func fold(text string) string {
	if isASCII(text) {
		return strings.ToLower(text)
	}
	var base rune
	bare := strings.Map(func(r rune) rune {
		if !unicode.Is(unicode.Mn, r) {
			base = r
		} else if isOptional(r, base) {
			return -1
		}
		return r
	}, norm.NFD.String(cases.Fold().String(text)))
	return plainLetters.Replace(norm.NFC.String(bare))
}

// isOptional reports whether a word is the same without this mark on this base.
// In Indic scripts and their kin a mark is a vowel, and in Cyrillic it makes another letter.
func isOptional(mark, base rune) bool {
	return unicode.In(base, unicode.Latin, unicode.Greek, unicode.Hebrew, unicode.Arabic, unicode.Digit) ||
		mark == '\u0301' && strings.ContainsRune("аеиоуыэюя", base) // stress
}
