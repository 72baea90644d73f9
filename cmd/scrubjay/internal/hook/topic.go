package hook

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
)

// topic is what a prompt is about.
type topic struct {
	// query is the prompt as it is searched for.
	query string
	// weights has the stem of each of its words that is not a function word.
	weights map[string]float64
	// names are those of them that are capitalised within a sentence.
	names map[string]bool
	// latin says that it is mostly in the script that the embedders in the binary read.
	latin bool
	// isChore says that it is a short order, such as "fix the type errors". How that went on another day is of no use.
	isChore bool
}

// smallTalk has the stems of the words with which people steer a conversation. A prompt of nothing else is about nothing.
var smallTalk = sync.OnceValue(func() map[string]bool {
	stems := map[string]bool{}
	for word := range strings.FieldsSeq(`
		yes yeah yep yup nope ok okay sure fine right alright good great nice perfect cool awesome excellent lovely
		thanks thx cheers please sorry oops hmm hm um oh ah wow hi hello hey bye goodbye morning afternoon evening
		go continue proceed carry keep ahead resume next stop wait hold cancel never mind forget try retry redo undo
		work broken wrong correct sound look seem think mean say tell explain show make let get give like want need know help see use
		one first second third last option way thing stuff idea bit lot little less quite really actually maybe still now time
		short shorter long longer simple simply mistake well`) {
		stems[wordforms.Stem(word)] = true
	}
	return stems
})

// smallTalkWeight is that of such a word in a prompt that has others, whose weight is 1.
const smallTalkWeight = 0.4

// topicOf leaves out pasted code, and the middle of a long prompt. People say what they want before or after those.
func topicOf(prompt string) topic {
	const longestEnd = 500
	var prose []string
	for i, part := range strings.Split(prompt, "```") {
		if i%2 == 0 {
			prose = append(prose, part)
		}
	}
	query := strings.TrimSpace(strings.Join(prose, " "))
	if len(query) > 2*longestEnd {
		query = strings.ToValidUTF8(query[:longestEnd]+"\n"+query[len(query)-longestEnd:], "")
	}
	t := topic{query: query, weights: map[string]float64{}, names: map[string]bool{}}
	latinLead := 0
	for i, w := range wordsOf(query) {
		if first, _ := utf8.DecodeRuneInString(w.stem); unicode.Is(unicode.Latin, first) {
			latinLead++
		} else if unicode.IsLetter(first) {
			latinLead--
		}
		switch {
		case w.stop:
		case smallTalk()[w.stem]:
			t.weights[w.stem] = smallTalkWeight
		default:
			t.weights[w.stem] = 1
			t.names[w.stem] = t.names[w.stem] || w.capitalised && i > 0
		}
	}
	t.latin = latinLead > 0
	t.isChore = t.latin && t.weight() < choreWeight && !question.MatchString(query)
	return t
}

const choreWeight = 4

var question = regexp.MustCompile(`(?i)\?|\b(what|when|where|which|who|whose|why|how|remember|recall|remind)\b`)

func (t topic) weight() (total float64) {
	for _, weight := range t.weights {
		total += weight
	}
	return total
}

func (t topic) isEmpty() bool {
	for _, weight := range t.weights {
		if weight > smallTalkWeight {
			return false
		}
	}
	return true
}

// word is a word of a text, or a pair of letters in a script that has no spaces.
type word struct {
	stem string
	// start is its place in the text, in bytes.
	start             int
	stop, capitalised bool
}

func wordsOf(text string) (all []word) {
	inWord := func(r rune) bool {
		return (unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)) && !wordforms.IsUnspaced(r)
	}
	for at := 0; at < len(text); {
		first, size := utf8.DecodeRuneInString(text[at:])
		switch {
		case wordforms.IsUnspaced(first):
			if next, _ := utf8.DecodeRuneInString(text[at+size:]); wordforms.IsUnspaced(next) {
				all = append(all, word{stem: string([]rune{first, next}), start: at})
			}
		case inWord(first):
			size = len(text[at:]) - len(strings.TrimLeftFunc(text[at:], inWord))
			lower := strings.ToLower(text[at : at+size])
			all = append(all, word{wordforms.Stem(lower), at, wordforms.IsStop(lower) || isOfContraction(text, at, size), unicode.IsUpper(first)})
		}
		at += size
	}
	return all
}

// isOfContraction reports whether a word is the end of one such as "what's", or the start of one such as "didn't".
func isOfContraction(text string, at, size int) bool {
	before, after := text[:at], text[at+size:]
	return size <= 2 && (strings.HasSuffix(before, "'") || strings.HasSuffix(before, "’")) || strings.HasPrefix(after, "'t") || strings.HasPrefix(after, "’t")
}

// match is how far one part of a text has the words of a topic.
type match struct {
	// start is where that part begins, in bytes.
	start int
	// shared is the weight of the topic's words in it, and coverage their share of the topic.
	shared, coverage float64
	// sharesName says that the text has one of the topic's names, as a name.
	sharesName bool
	// long says that the text is so long that it has something of most topics.
	long bool
}

// matchIn finds the part of a text that has most of the topic. Words count only if they stand near one another.
func (t topic) matchIn(text string) (best match) {
	const (
		partWords, longWords = 30, 80
		// A long prompt has more words than one memory could share.
		fullWeight = 6.0
	)
	all := wordsOf(text)
	best.long = len(all) > longWords
	for i, w := range all {
		if t.weights[w.stem] == 0 {
			continue
		}
		best.sharesName = best.sharesName || w.capitalised && t.names[w.stem]
		shared, seen := 0.0, map[string]bool{}
		for _, near := range all[i:min(i+partWords, len(all))] {
			if !seen[near.stem] {
				shared, seen[near.stem] = shared+t.weights[near.stem], true
			}
		}
		if shared > best.shared {
			best.shared, best.start = shared, w.start
		}
	}
	best.coverage = min(1, best.shared/min(t.weight(), fullWeight))
	return best
}
