package redact

import "strings"

// This file finds the secrets that are known by what stands before them.

// longestValue bounds the search for the end of a value.
const longestValue = 4096

// afterName finds the value of a name such as DB_PASSWORD: in an assignment, a flag, an element, a statement of SQL or a sentence.
func afterName(text string, start, end int) secret {
	word := text[start:end]
	n := nameOf(word)
	if n == notSecret && strings.EqualFold(word, "key") && hasSuffixFold(text[:start], "api ") {
		n = namesAPIKey
	} else if n == notSecret && word == "key" && strings.HasPrefix(text[end:], " is ") && strings.Contains(strings.ToLower(lineBefore(text, start)), "my ") {
		n = namesToken
	}
	if n == notSecret || start > 0 && text[start-1] == ':' && !strings.HasPrefix(word, "_") { // as in an ARN or a path of C++, but not in .npmrc
		return secret{}
	}
	before := lineBefore(text, start)
	if strings.HasSuffix(before, "<") && strings.HasPrefix(text[end:], ">") {
		value, _, closed := strings.Cut(ahead(text, end+1, 200), "</"+word)
		if closed && !strings.Contains(value, "\n") && n.accepts(value, quoted) {
			return secret{end + 1, end + 1 + len(value), n.kind()}
		}
		return secret{}
	}
	if at, operator := afterOperator(text, end); operator != "" {
		return n.valueAt(text, at, settingOf(text, before, word, operator, at))
	}
	at := end + span(ahead(text, end, 8), isBlank)
	switch {
	case at == end || at == len(text):
		return secret{}
	case text[at] == '|' && strings.HasSuffix(before, "| "): // a row of a table
		return n.valueAt(text, at+1+span(ahead(text, at+1, 8), isBlank), loose)
	case strings.HasPrefix(word, "--") && text[at] != '-':
		return n.valueAt(text, at, loose)
	case word == "PASSWORD" && text[at] == '\'', word == "password" && strings.HasPrefix(before, "machine "): // SQL, and .netrc
		return n.valueAt(text, at, configured)
	}
	return n.inSentence(text, at)
}

// afterOperator passes over what closes a name, as in env["NAME"] or **Name**, and the operator that gives it a value.
// The operator is returned with the blanks around it.
func afterOperator(text string, end int) (at int, operator string) {
	closers := span(ahead(text, end, 4), func(c byte) bool { return isQuote(c) || c == '\\' || c == ']' || c == '*' })
	from := end + closers
	at = from + span(ahead(text, from, 40), isBlank)
	for _, sign := range []string{"==", "::", ":=", "=>", ":**", "=", ":"} {
		if !strings.HasPrefix(text[at:], sign) {
			continue
		}
		if sign == "==" || sign == "::" {
			break
		}
		at += len(sign)
		at += span(ahead(text, at, 40), isBlank)
		return at, text[from:at]
	}
	return 0, ""
}

// settingOf tells NAME=value and a line of YAML from the same in code, such as f(password=given).
func settingOf(text, before, word, operator string, at int) setting {
	switch {
	case operator == "=" && (count(word, isLower) == 0 || strings.HasPrefix(word, "--")):
		return configured
	case operator == "=" && !strings.Contains(before, "(") && !strings.HasPrefix(before, " ") && !strings.HasPrefix(before, "\t"):
		return configured
	case strings.HasPrefix(operator, ":") && !strings.Contains(operator, "=") && strings.Trim(before, " -*") == "":
		line, _, _ := strings.Cut(ahead(text, at, 200), "\n")
		if line = strings.TrimSpace(line); !strings.ContainsAny(line, " ,;") {
			return configured
		}
	}
	return loose
}

// valueAt reads the value that starts at a place, with or without quotes.
func (n name) valueAt(text string, at int, s setting) secret {
	rest := ahead(text, at, longestValue)
	opening := span(rest[:min(len(rest), 1)], func(c byte) bool { return c == '\\' }) // a quote may be escaped
	var value string
	if opening < len(rest) && isQuote(rest[opening]) {
		opening++
		var closed bool
		value, _, closed = strings.Cut(rest[opening:], rest[:opening])
		// A value that starts with a blank or a comma is the code between two strings.
		if !closed || value == "" || strings.Contains(value, "\n") || strings.IndexByte(" ,+)", value[0]) >= 0 {
			return secret{}
		}
		at, s = at+opening, quoted
	} else {
		value = bareValue(rest)
	}
	if !n.accepts(value, s) {
		return secret{}
	}
	return secret{at, at + len(value), n.kind()}
}

// bareValue ends at a space, at the next parameter of a URL or a connection string, and before the punctuation of a sentence.
func bareValue(text string) string {
	value := text[:span(text, func(c byte) bool { return c > ' ' && !isQuote(c) && c != ';' })]
	value, _, _ = strings.Cut(value, `\n`)
	for _, separator := range []string{"&", ","} {
		if first, next, found := strings.Cut(value, separator); found && strings.Contains(next, "=") {
			value = first
		}
	}
	if isPlaceholder(value) {
		return ""
	}
	return strings.TrimRight(value, ".,:)]}?")
}

// inSentence reads "password is X", and "password for the staging server is X".
func (n name) inSentence(text string, at int) secret {
	rest, _, _ := strings.Cut(ahead(text, at-1, 60), "\n")
	between, _, found := strings.Cut(rest, " is")
	about := strings.HasPrefix(between, " for ") || strings.HasPrefix(between, " to ") || strings.HasPrefix(between, " of ")
	if !found || between != "" && (!about || strings.ContainsAny(between, ".,?")) {
		return secret{}
	}
	at += len(between) + len("is")
	gap := span(ahead(text, at, 4), func(c byte) bool { return c == ' ' || c == ':' })
	if gap == 0 {
		return secret{}
	}
	if n == namesSecret { // which in prose is seldom a credential
		n = namesToken
	}
	return n.valueAt(text, at+gap, loose)
}

// afterScheme finds the credential of an Authorization header.
func afterScheme(text string, start, end int) secret {
	const shortest = 16
	word := text[start:end]
	isScheme := strings.EqualFold(word, "bearer") ||
		(word == "Basic" || strings.EqualFold(word, "token") || word == "Bot") && strings.Contains(strings.ToLower(lineBefore(text, start)), "authorization")
	if !isScheme || !strings.HasPrefix(text[end:], " ") {
		return secret{}
	}
	rest := ahead(text, end+1, longestValue)
	value := strings.TrimRight(rest[:span(rest, isTokenByte)], ".")
	if (len(value) < shortest && word != "Basic") || isPlaceholder(value) || !looksRandom(value) {
		return secret{}
	}
	return secret{end + 1, end + 1 + len(value), kindToken}
}

// passwordFlags are the short flags that take a password, with the commands in which they do.
var passwordFlags = [...]struct{ flag, command string }{
	{"-p", "sshpass "}, {"-p", "docker login "}, {"-p", "mongo"}, {"-a", "redis-cli "}, {"-P", "sqlcmd "},
}

// inCommand finds a password that only its command marks as one.
func inCommand(text string, start, end int) secret {
	word := text[start:end]
	if word == "IDENTIFIED" && strings.HasPrefix(text[end:], " BY ") {
		return namesPassword.valueAt(text, end+len(" BY "), loose)
	}
	if word[0] != '-' || len(word) < 2 {
		return secret{}
	}
	before, hasArgument := lineBefore(text, start), strings.HasPrefix(text[end:], " ")
	switch {
	case strings.HasPrefix(word, "-p") && containsAny(before, "mysql ", "mysqldump ", "mariadb "): // with no space after it
		return namesPassword.valueAt(text, start+len("-p"), configured)
	case (word == "-u" || word == "--user") && hasArgument && strings.Contains(before, "curl "):
		user := ahead(text, end+1, 100)
		user = user[:span(user, func(c byte) bool { return c > ' ' && c != ':' })]
		if at := end + 1 + len(user); strings.HasPrefix(text[at:], ":") {
			return namesPassword.valueAt(text, at+1, configured)
		}
	}
	for _, f := range passwordFlags {
		if word == f.flag && hasArgument && strings.Contains(before, f.command) && !strings.Contains(before, "docker run") {
			return namesPassword.valueAt(text, end+1, configured)
		}
	}
	return secret{}
}
