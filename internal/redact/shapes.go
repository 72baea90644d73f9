package redact

import "strings"

// This file finds the secrets that are known by their own shape.

// tokenShapes give the start of each provider's keys, and the fewest characters that follow it.
var tokenShapes = [...]struct {
	prefix string
	least  int
	// dotted says that the key has several parts, with dots between them.
	dotted bool
}{
	{prefix: "sk-", least: 20}, {prefix: "gsk_", least: 40}, {prefix: "xai-", least: 40}, {prefix: "pplx-", least: 40}, // OpenAI, Anthropic and other models
	{prefix: "hf_", least: 30}, {prefix: "r8_", least: 30}, {prefix: "nvapi-", least: 40}, {prefix: "tvly-", least: 20}, {prefix: "lsv2_", least: 30}, {prefix: "pcsk_", least: 30},
	{prefix: "ghp_", least: 30}, {prefix: "gho_", least: 30}, {prefix: "ghu_", least: 30}, {prefix: "ghs_", least: 30, dotted: true}, {prefix: "ghr_", least: 30}, // GitHub
	{prefix: "github_pat_", least: 40}, {prefix: "glpat-", least: 20, dotted: true}, {prefix: "glrt-", least: 20, dotted: true}, {prefix: "ATATT", least: 40},
	{prefix: "AIza", least: 35}, {prefix: "GOCSPX-", least: 20}, {prefix: "ya29.", least: 30, dotted: true}, // Google
	{prefix: "xoxb-", least: 20}, {prefix: "xoxp-", least: 20}, {prefix: "xoxa-", least: 20}, {prefix: "xoxc-", least: 20}, {prefix: "xapp-", least: 20}, // Slack
	{prefix: "sk_", least: 24}, {prefix: "rk_live_", least: 20}, {prefix: "rk_test_", least: 20}, {prefix: "whsec_", least: 20}, // Stripe
	{prefix: "shpat_", least: 30}, {prefix: "shpss_", least: 30}, {prefix: "sq0atp-", least: 20}, {prefix: "sq0csp-", least: 20},
	{prefix: "SG.", least: 60, dotted: true}, {prefix: "xkeysib-", least: 40}, {prefix: "ntn_", least: 40}, {prefix: "lin_api_", least: 30}, {prefix: "figd_", least: 30},
	{prefix: "npm_", least: 36}, {prefix: "pypi-AgE", least: 40}, {prefix: "dckr_pat_", least: 20}, {prefix: "rubygems_", least: 40}, // registries
	{prefix: "dop_v1_", least: 60}, {prefix: "sbp_", least: 40}, {prefix: "sb_secret_", least: 20}, {prefix: "tskey-", least: 20}, {prefix: "glsa_", least: 30},
	{prefix: "sntrys_", least: 40}, {prefix: "PMAK-", least: 40}, {prefix: "hvs.", least: 24}, {prefix: "dp.pt.", least: 40}, {prefix: "AGE-SECRET-KEY-1", least: 50},
	{prefix: "sj_", least: 64}, // ours
}

// startsToken has the first bytes of tokenShapes, which rule out most words.
var startsToken = func() (first [256]bool) {
	for _, shape := range tokenShapes {
		first[shape.prefix[0]] = true
	}
	return first
}()

func providerToken(text string, start, end int) secret {
	const shortest = 20
	word, rest := text[start:end], text[start:]
	if len(word) < shortest && (end == len(text) || text[end] != '.' && text[end] != ':') {
		return secret{}
	}
	length := 0
	switch {
	case strings.HasPrefix(word, "eyJ"):
		length = jwtLength(rest)
	case isAWSKeyID(word):
		length = len(word)
	case strings.HasPrefix(text[end:], ":AA") && count(word, isDigit) >= 8: // Telegram
		if n := span(text[end+1:], isWordByte); n >= 34 {
			length = len(word) + 1 + n
		}
	case startsToken[word[0]]:
		length = prefixedLength(rest)
	}
	if length == 0 {
		return secret{}
	}
	return secret{start, start + length, kindToken}
}

func isAWSKeyID(word string) bool {
	return len(word) == 20 && (strings.HasPrefix(word, "AKIA") || strings.HasPrefix(word, "ASIA")) &&
		count(word, isUpper)+count(word, isDigit) == len(word) && !isPlaceholder(word)
}

func prefixedLength(text string) int {
	for _, shape := range tokenShapes {
		rest, ok := strings.CutPrefix(text, shape.prefix)
		if !ok {
			continue
		}
		body := rest[:span(rest, isWordByte)]
		if shape.dotted {
			body = dottedWords(rest, 3)
		}
		// A name may have the same start, as some classes of CSS do. It is mostly lower-case words.
		notWords := count(body, isUpper)+count(body, isDigit) > len(body)/4
		if len(body) >= shape.least && !isPlaceholder(body) && (notWords || looksRandom(body)) {
			return len(shape.prefix) + len(body)
		}
	}
	return 0
}

// dottedWords returns the words with which text starts, up to so many, that have dots between them.
func dottedWords(text string, most int) string {
	n := span(text, isWordByte)
	for ; most > 1 && n+1 < len(text) && text[n] == '.' && isWordByte(text[n+1]); most-- {
		n += 1 + span(text[n+1:], isWordByte)
	}
	return text[:n]
}

// jwtLength takes a signed token of three parts, or an encrypted one of five. Each starts with the base64 of `{"`.
func jwtLength(text string) int {
	const shortest = 40
	token := dottedWords(text, 5)
	if len(token) < shortest || strings.Count(token, ".") < 2 {
		return 0
	}
	return len(token)
}

// privateKey takes a PEM block whole. Its line breaks may be escaped or lost, and it may be cut short.
func privateKey(text string, start, end int) secret {
	const longestKey, shortestLine = 16 << 10, 16
	if !strings.HasSuffix(text[start:end], "--BEGIN") {
		return secret{}
	}
	label, _, closed := strings.Cut(ahead(text, end, 50), "-----")
	if !closed || !strings.Contains(label, "PRIVATE KEY") {
		return secret{}
	}
	bodyStart := end + len(label) + len("-----")
	body := ahead(text, bodyStart, longestKey)
	body, _, _ = strings.Cut(body, "--BEGIN")
	body, _, ended := strings.Cut(body, "-----END"+label+"-----")
	length := 0
	for at := 0; at < len(body); {
		run := span(body[at:], isBase64)
		if run >= shortestLine && looksRandom(body[at:at+run]) {
			length = at + run
		} else if !ended && length > 0 && run > 0 && run < shortestLine {
			break
		}
		at += max(run, skipLength(body, at))
		if !ended && length == 0 && at > 200 { // only talk of such a key
			break
		}
	}
	switch {
	case length == 0:
		return secret{}
	case ended:
		length = len(body) + len("-----END"+label+"-----")
	}
	return secret{start, bodyStart + length, kindPrivateKey}
}

// webhooks are the URLs whose path is the secret.
var webhooks = [...]string{"hooks.slack.com/services/", "hooks.slack.com/workflows/", "discord.com/api/webhooks/", "discordapp.com/api/webhooks/"}

// inURL finds the password of scheme://user:password@host, and the path of a webhook.
func inURL(text string, _, end int) secret {
	if !strings.HasPrefix(text[end:], "://") {
		return secret{}
	}
	start := end + len("://")
	rest := ahead(text, start, 400)
	for _, hook := range webhooks {
		if path, ok := strings.CutPrefix(rest, hook); ok {
			path = path[:span(path, func(c byte) bool { return isWordByte(c) || c == '/' })]
			if len(path) >= 30 && !isPlaceholder(path) {
				return secret{start + len(hook), start + len(hook) + len(path), kindToken}
			}
		}
	}
	url := rest[:span(rest, func(c byte) bool { return c > ' ' && !isQuote(c) })]
	atSign := endOfUser(url)
	user, password, _ := strings.Cut(url[:max(atSign, 0)], ":")
	if isPlaceholder(password) || isStandIn(password) || password[0] == ':' {
		return secret{}
	}
	return secret{start + len(user) + 1, start + atSign, kindPassword}
}

// endOfUser returns the place of the @ after a URL's password, or -1. People paste passwords with @, #, ? and even / unescaped.
func endOfUser(url string) int {
	authority, rest, _ := strings.Cut(url, "/")
	_, afterColon, hasColon := strings.Cut(authority, ":")
	path, _, _ := strings.Cut(rest, "?")
	isPort := count(afterColon, isDigit) == len(afterColon) || strings.HasPrefix(authority, "[")
	if at := strings.LastIndexByte(path, '@'); hasColon && !isPort && at > 0 && path[at-1] != '/' {
		return len(authority) + 1 + at
	}
	return strings.LastIndexByte(authority, '@')
}
