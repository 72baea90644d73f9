package clientsetup

import (
	"regexp"
	"runtime"
	"strings"
)

var plainWord = regexp.MustCompile(`^[\w./:-]+$`)

// shellQuote serves fish too, which reads a backslash inside single quotes as an escape.
func shellQuote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.NewReplacer(`'`, `'\''`, `\`, `'\\'`).Replace(word) + "'"
}

// powerShellQuotes are all that PowerShell takes for a single quote.
var powerShellQuotes = regexp.MustCompile(`['‘’‚‛]`)

// powerShellQuote quotes -- too, which PowerShell would keep from the script that npm installs as claude.
func powerShellQuote(word string) string {
	if plainWord.MatchString(word) && word != "--" {
		return word
	}
	return "'" + powerShellQuotes.ReplaceAllString(word, "$0$0") + "'"
}

// CommandLine writes a command for a person to paste into this system's usual shell.
func CommandLine(words ...string) string { return commandLine(runtime.GOOS, words) }

func commandLine(goos string, words []string) string {
	quote := shellQuote
	if goos == "windows" {
		quote = powerShellQuote
	}
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

// commandWords undoes either kind of quoting. It returns nothing for a line that is more than one plain command.
func commandWords(line string) (words []string) {
	line, inPowerShell := strings.CutPrefix(strings.TrimSpace(line), "& ")
	var word []byte
	begun := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == ' ' || c == '\t':
			if begun {
				words, word, begun = append(words, string(word)), nil, false
			}
			continue
		case strings.IndexByte(";&|<>`(\n", c) >= 0:
			return nil
		case c == '\'' || c == '"':
			quoted, rest, closed := strings.Cut(line[i+1:], string(c))
			if !closed {
				return nil
			}
			word, i = append(word, quoted...), i+1+len(quoted)
			if inPowerShell && strings.HasPrefix(rest, string(c)) {
				word = append(word, c)
			}
		case c == '\\' && i+1 < len(line) && strings.IndexByte(`'\ `, line[i+1]) >= 0:
			i++
			word = append(word, line[i])
		default:
			word = append(word, c)
		}
		begun = true
	}
	if begun {
		words = append(words, string(word))
	}
	return words
}
