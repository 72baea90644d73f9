package keyword

import (
	"crypto/sha256"
	"hash/maphash"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
	"weak"

	"github.com/scrubjay-mcp/scrubjay/internal/wordforms"
	"github.com/scrubjay-mcp/scrubjay/memory/internal/lexicon"
)

const maxTerm = 64 // bytes

// stemCache holds the tokens of recent words. Each word has one place, chosen by its hash.
type stemCache [1 << 16]atomic.Pointer[cachedStem]

// cachedStem holds the word's bytes itself, which spares each look-up a read from another part of memory.
type cachedStem struct {
	token   token
	length  uint8
	written [maxTerm]byte
}

var (
	stemsLock sync.Mutex
	// stems is weak, so that an idle process lets go of users' words with its scanners.
	stems weak.Pointer[stemCache]
)

// sharedStems returns the cache that all scanners share.
func sharedStems() *stemCache {
	stemsLock.Lock()
	defer stemsLock.Unlock()
	cache := stems.Value()
	if cache == nil {
		cache = new(stemCache)
		stems = weak.Make(cache)
	}
	return cache
}

var stemSeed = maphash.MakeSeed()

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
	place := &s.stems[maphash.String(stemSeed, written)%uint64(len(s.stems))]
	if cached := place.Load(); cached != nil && string(cached.written[:cached.length]) == written {
		return cached.token
	}
	if len(written) > maxTerm || strings.ContainsFunc(written, unicode.IsDigit) {
		return token{term: shorten(fold(written)), leaf: true}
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
	cached := &cachedStem{token: t, length: uint8(len(written))}
	copy(cached.written[:], written)
	place.Store(cached)
	return t
}
