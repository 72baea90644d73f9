// Package redact finds secrets in text, and puts a marker such as "[redacted password]" in their place.
//
// A secret is known by its shape, as a provider's key is, or by what stands before it, as in "password=".
// Nothing is redacted merely for looking random, so commit hashes and UUIDs stay.
//
// It runs on every write and in one-shot processes. So it makes one pass over the words, and has no regular expression to compile.
package redact

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/internal/plainjson"
)

// The kinds of secret, as markers name them.
const (
	kindPassword   = "password"
	kindToken      = "token"
	kindPrivateKey = "private key"
)

// secret is text[start:end]. The zero value is none.
type secret struct {
	start, end int
	kind       string
}

func marker(kind string) string { return "[redacted " + kind + "]" }

// Record takes the secrets out of a record's text and metadata, and returns how many there were.
func Record(text *string, metadata *json.RawMessage) int {
	var inText, inMetadata int
	*text, inText = Text(*text)
	*metadata, inMetadata = JSON(*metadata)
	return inText + inMetadata
}

// Text returns text without its secrets, and how many there were.
func Text(text string) (clean string, found int) {
	var out strings.Builder
	copied := 0
	for at := 0; at < len(text); {
		if !isWordByte(text[at]) {
			at += skipLength(text, at)
			continue
		}
		end := at + span(text[at:], isWordByte)
		s := secretAt(text, at, end)
		if s.kind == "" {
			at = end
			continue
		}
		out.WriteString(text[copied:s.start])
		out.WriteString(marker(s.kind))
		at, copied, found = s.end, s.end, found+1
	}
	if found == 0 {
		return text, 0
	}
	return out.String() + text[copied:], found
}

// skipLength passes over an escaped line break or tab whole, so that its letter does not start the next word, and over a marker.
func skipLength(text string, at int) int {
	switch rest := text[at:]; {
	case len(rest) > 1 && rest[0] == '\\' && strings.IndexByte("nrt", rest[1]) >= 0:
		return 2
	case rest[0] == '[' && strings.HasPrefix(rest, "[redacted "):
		for _, kind := range []string{kindPassword, kindToken, kindPrivateKey} {
			if strings.HasPrefix(rest, marker(kind)) {
				return len(marker(kind))
			}
		}
	}
	return 1
}

// secretAt returns the secret that the word text[start:end] begins or announces.
func secretAt(text string, start, end int) secret {
	for _, find := range finders {
		if s := find(text, start, end); s.kind != "" {
			return s
		}
	}
	return secret{}
}

var finders = [...]func(text string, start, end int) secret{providerToken, privateKey, inURL, afterScheme, inCommand, afterName}

// JSON returns a JSON value without the secrets in its strings, and how many there were. A string counts
// with the key that it stands under. All else stays as it is written, and so does what is not JSON.
func JSON(value json.RawMessage) (clean json.RawMessage, found int) {
	copied, key := 0, ""
	for at := 0; ; {
		start, end := nextString(value, at)
		if start < 0 {
			break
		}
		at = end
		text := string(value[start+1 : end-1])
		if strings.Contains(text, `\`) && json.Unmarshal(value[start:end], &text) != nil {
			return value, 0
		}
		if bytes.HasPrefix(bytes.TrimLeft(value[end:], " \t\r\n"), []byte(":")) {
			key = text
			continue
		}
		redacted, n := Text(text)
		if name := nameOf(key); n == 0 && name.accepts(text, quoted) {
			redacted, n = marker(name.kind()), 1
		}
		key = ""
		if n > 0 {
			encoded, _ := plainjson.Marshal(redacted) // strings always encode
			clean = append(append(clean, value[copied:start]...), encoded...)
			copied, found = end, found+n
		}
	}
	if found == 0 {
		return value, 0
	}
	return append(clean, value[copied:]...), found
}

// nextString returns the bounds of the next JSON string, with its quotes, or -1.
func nextString(value []byte, from int) (start, end int) {
	offset := bytes.IndexByte(value[from:], '"')
	if offset < 0 {
		return -1, -1
	}
	start = from + offset
	for end = start + 1; end < len(value); end++ {
		switch value[end] {
		case '\\':
			end++
		case '"':
			return start, end + 1
		}
	}
	return -1, -1
}
