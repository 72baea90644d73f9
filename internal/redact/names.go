package redact

import (
	"slices"
	"strings"
)

// This file decides whether a name calls for a secret, and whether the value that it is given is one.

// name is what a variable, a key or a flag holds, going by its last word.
type name int

const (
	notSecret name = iota
	// A password is chosen by a person, so it may look like any word.
	namesPassword
	// A secret may be chosen or generated.
	namesSecret
	// A token is generated. Words such as "token" and "key" have other uses, so its value must look random.
	namesToken
	// An API key is a token that may be a UUID. Under any other name, a UUID is taken for an id.
	namesAPIKey
)

// setting is how a value is written, which says how likely a plain word is to be a password and not code or prose.
type setting int

const (
	// loose is code or prose, where a plain word is a variable or part of a sentence.
	loose setting = iota
	// configured is a line of configuration, a connection string or a command line.
	configured
	quoted
)

var (
	passwordEndings = [...]string{"password", "passwd", "passphrase", "passwort", "passcode"}
	// These count only as a whole word of the name.
	shortPasswordWords = [...]string{"pass", "pwd", "pw"}
	tokenWords         = [...]string{"auth", "credential", "credentials", "sig", "session", "sessionid"}
	// publicKinds are the keys and tokens that are no secret.
	publicKinds = [...]string{
		"public", "pub", "publishable", "primary", "foreign", "cache", "sort", "partition", "idempotency", "object", "row", "host", "site", "routing",
		"page", "next", "continuation", "sync", "cancel",
	}
)

func nameOf(word string) name {
	for _, ending := range passwordEndings {
		if hasSuffixFold(word, ending) {
			return namesPassword
		}
	}
	for _, short := range shortPasswordWords {
		if endsInWord(word, short) && word != "PWD" && word != "OLDPWD" && !strings.EqualFold(word, "pass") {
			return namesPassword
		}
	}
	switch {
	case hasSuffixFold(word, "secret"), hasSuffixFold(word, "secret_key"), hasSuffixFold(word, "secretkey"):
		return namesSecret
	case hasSuffixFold(word, "token"), hasSuffixFold(word, "apikey"), endsInWord(word, "key") && len(word) > len("key"):
		lower := strings.ToLower(word)
		if strings.Contains(lower, "api") && !strings.Contains(lower, "public") {
			return namesAPIKey
		}
		if !slices.ContainsFunc(publicKinds[:], func(kind string) bool { return strings.Contains(lower, kind) }) {
			return namesToken
		}
	case slices.ContainsFunc(tokenWords[:], func(last string) bool { return endsInWord(word, last) }) && word != "sessionId":
		return namesToken
	}
	return notSecret
}

// endsInWord reports whether last is the last word of a name such as db_pass, DB-PASS or dbPass.
func endsInWord(name, last string) bool {
	if !hasSuffixFold(name, last) {
		return false
	}
	at := len(name) - len(last)
	return at == 0 || !isLetter(name[at-1]) || isLower(name[at-1]) && isUpper(name[at])
}

func (n name) kind() string {
	if n == namesPassword {
		return kindPassword
	}
	return kindToken
}

// accepts reports whether a value is a secret under this name.
func (n name) accepts(value string, s setting) bool {
	const shortestPassword, shortestToken = 4, 16
	if n == notSecret || len(value) < shortestPassword || isPlaceholder(value) || isPathOrURL(value) {
		return false
	}
	isToken := len(value) >= shortestToken && span(value, func(c byte) bool { return isTokenByte(c) || c == '%' }) == len(value)
	switch {
	case isUUID(value):
		return n != namesToken
	case isToken && looksRandom(value):
		return true
	case n == namesToken || n == namesAPIKey || isStandIn(value):
		return false
	case s == quoted && strings.Contains(value, " "): // a label or a message is a sentence
		return n == namesPassword && !isUpper(value[0]) && !containsAny(strings.ToLower(value), "password", "must", "required") && strings.Count(value, " ") < 5
	case s == quoted:
		return true
	case looksLikeCode(value):
		return false
	}
	isWord := count(value, isWordByte)-count(value, isDigit) == len(value)
	isSmallNumber := len(value) < 6 && count(value, isDigit) == len(value) || len(value) <= 10 && strings.HasPrefix(value, "0x")
	return s == configured || !isWord && !isSmallNumber
}

func isPathOrURL(value string) bool {
	for _, start := range []string{"~/", "./", "../", "http://", "https://", "file:", "arn:", "op://"} {
		if strings.HasPrefix(value, start) {
			return true
		}
	}
	return value[0] == '/' && !looksRandom(value)
}

// standIns are the words that take a password's place in a type, a schema, a manual or a sentence.
var standIns = strings.Fields(`string str text varchar char bytes byte bool boolean number int any object optional required null none nil
	undefined true false yes empty unset unknown default hidden masked encrypted hashed invalid incorrect wrong correct missing await new
	pass passwd pwd secret token test value name description`)

// isStandIn is true of those, and of a name for the secret, such as hashed_password or DB_PASSWORD.
func isStandIn(value string) bool {
	lower := strings.ToLower(value)
	isName := span(value, func(c byte) bool { return isLetter(c) || c == '_' || c == '-' }) == len(value)
	return slices.Contains(standIns, lower) || isName && (containsAny(lower, "password", "passwd", "passphrase", "secret") || nameOf(value) != notSecret)
}

// looksLikeCode is true of an expression that gives a secret: a call, an index, a pointer or a field.
func looksLikeCode(value string) bool {
	path := span(value, func(c byte) bool { return isWordByte(c) || c == '.' })
	switch {
	case path == 0:
		return strings.IndexByte("*&([{<=>|\\", value[0]) >= 0 || count(value, isLetter)+count(value, isDigit) < 4
	case path < len(value):
		return strings.IndexByte("([{<", value[path]) >= 0 || strings.HasPrefix(value[path:], "::") || strings.HasPrefix(value[path:], "?.") || value[path-1] == '-' && value[path] == '>'
	}
	return strings.Contains(value, ".") && (count(value, isDigit) == 0 || nameOf(value) != notSecret)
}
