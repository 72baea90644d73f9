package redact

import "strings"

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isUpper(c byte) bool  { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool  { return 'a' <= c && c <= 'z' }
func isLetter(c byte) bool { return isLower(c) || isUpper(c) }
func isBlank(c byte) bool  { return c == ' ' || c == '\t' }
func isQuote(c byte) bool  { return c == '"' || c == '\'' || c == '`' }

// isWordByte is true of the bytes of a name, and of base64 for URLs.
func isWordByte(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' || c == '-' }

func isBase64(c byte) bool { return isLetter(c) || isDigit(c) || c == '+' || c == '/' || c == '=' }

// isTokenByte is true of the bytes that RFC 6750 allows in a bearer token.
func isTokenByte(c byte) bool { return isWordByte(c) || isBase64(c) || c == '.' || c == '~' }

// span returns the length of the run of such bytes with which text starts.
func span(text string, is func(byte) bool) int {
	n := 0
	for n < len(text) && is(text[n]) {
		n++
	}
	return n
}

func count(text string, is func(byte) bool) (n int) {
	for i := range len(text) {
		if is(text[i]) {
			n++
		}
	}
	return n
}

// ahead returns what follows a place, up to a limit. The limit keeps the work for each word bounded.
func ahead(text string, at, limit int) string { return text[at:min(at+limit, len(text))] }

// lineBefore returns the end of the line that leads up to a place.
func lineBefore(text string, at int) string {
	const limit = 120
	before := text[max(at-limit, 0):at]
	return before[strings.LastIndexByte(before, '\n')+1:]
}

func hasSuffixFold(text, suffix string) bool {
	return len(text) >= len(suffix) && text[len(text)-1]|0x20 == suffix[len(suffix)-1]|0x20 && strings.EqualFold(text[len(text)-len(suffix):], suffix)
}

func containsAny(text string, parts ...string) bool {
	for _, part := range parts {
		if strings.Contains(text, part) {
			return true
		}
	}
	return false
}

// looksRandom tells a generated value from a name or a phrase. It has digits strewn among
// its letters, or else changes case so often that few of its letters could belong to a word.
func looksRandom(value string) bool {
	const shortestWord = 4
	digitChanges, caseChanges, inWords := 0, 0, 0
	for i := 1; i < len(value); i++ {
		before, c := value[i-1], value[i]
		switch {
		case isDigit(before) && isLetter(c), isLetter(before) && isDigit(c):
			digitChanges++
		case isLower(before) && isUpper(c):
			caseChanges++
		}
		if isLower(before) {
			continue
		}
		if run := span(value[i:], isLower); run >= shortestWord-1 { // after its capital
			inWords += run
		}
	}
	return digitChanges >= max(3, len(value)/12) || caseChanges+digitChanges >= 3 && inWords*2 < len(value)
}

func isUUID(value string) bool {
	return len(value) == 36 && strings.Count(value, "-") == 4 && value[8] == '-' && value[13] == '-' && value[18] == '-' && value[23] == '-'
}

// isPlaceholder is true of what stands for a secret in a manual, a template or a masked log.
func isPlaceholder(value string) bool {
	lower := strings.ToLower(value)
	switch {
	case value == "" || strings.Count(value, value[:1]) == len(value):
		return true
	case containsAny(lower, "xxxxx", "***", "...", "…", "•", "redacted", "${", "{{", "$(", "#{", "example", "placeholder", "changeme"):
		return true
	case len(value) < 24 && containsAny(lower, "%s", "%v", "%("): // of a format
		return true
	case strings.HasPrefix(lower, "your") || strings.IndexByte("<[{", value[0]) >= 0 && strings.ContainsAny(value, ">]}"):
		return true
	}
	// A variable: $NAME or %NAME%.
	name := strings.Trim(value, "$%")
	return (value[0] == '$' || value[0] == '%') && span(name, isWordByte) == len(name) && !looksRandom(name)
}
