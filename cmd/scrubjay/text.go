package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
)

// counted returns "1 record" or "2 records".
func counted(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// isHarmful reports whether a terminal would act on r: a control character, or one that reorders text.
func isHarmful(r rune) bool {
	return unicode.IsControl(r) && r != '\n' && r != '\t' ||
		'\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069'
}

// harmless spells out the characters of text that a terminal would act on. Its escapes are JSON's.
func harmless(text string) string {
	var b strings.Builder
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		if isHarmful(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// harmlessLine is harmless for text that must stay on its line.
func harmlessLine(text string) string {
	return strings.NewReplacer("\n", `\n`, "\t", `\t`).Replace(harmless(text))
}

// printJSON prints a JSON value: indented for a person, on one line for a program.
func (a *app) printJSON(value json.RawMessage) error {
	var out bytes.Buffer
	var err error
	if isTerminal(a.stdout) {
		err = json.Indent(&out, value, "", "  ")
	} else {
		err = json.Compact(&out, value)
	}
	if err == nil {
		_, err = fmt.Fprintln(a.stdout, harmless(out.String()))
	}
	return err
}
