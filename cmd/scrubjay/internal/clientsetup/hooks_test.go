package clientsetup

import (
	"slices"
	"strings"
	"testing"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/configfile"
)

func TestAHooksCommandSuitsItsShell(t *testing.T) {
	for want, l := range map[string]Launch{
		`'/a b/it'\''s/scrubjay' hook codex --data-dir '$d'`:       {goos: "linux", program: "/a b/it's/scrubjay", hookArgs: []string{"--data-dir", "$d"}},
		`C:/go/scrubjay.exe hook codex --data-dir C:/d`:            {goos: "windows", program: `C:\go\scrubjay.exe`, hookArgs: []string{"--data-dir", `C:\d`}},
		`& 'C:/Ada O''B/scrubjay.exe' hook codex --data-dir 'a b'`: {goos: "windows", program: `C:\Ada O'B\scrubjay.exe`, hookArgs: []string{"--data-dir", "a b"}},
	} {
		got := l.hookCommand("codex", false)
		if got != want || !isOurHook(got, "") || commandWords(got)[0] != strings.ReplaceAll(l.program, `\`, "/") {
			t.Errorf("got %s, which is read as %q", got, commandWords(got))
		}
	}
	byHand, _ := configfile.ParseJSON(`{"hooks":{"Stop":[{"hooks":[{"command":"A=b scrubjay hook codex"},{"command":"/a b/scrubjay","args":["hook","codex"]}]}]}}`)
	if ours := ourHooks(byHand, ""); len(ours) != 2 {
		t.Errorf("of two hooks that were written by hand, found %v", ours)
	}
	for _, theirs := range []string{"other hook codex", "echo scrubjay hook codex", "scrubjay hook codex && notify", "scrubjay recall 'hook"} {
		if isOurHook(theirs, "/bin/scrubjay") {
			t.Errorf("%s is taken for ours", theirs)
		}
	}
}

func FuzzCommandWords(f *testing.F) {
	f.Add(`a 'b' \c;`)
	f.Fuzz(func(t *testing.T, word string) {
		commandWords(word)
		if got := commandWords("x " + shellQuote(word) + " y"); !slices.Equal(got, []string{"x", word, "y"}) {
			t.Fatalf("%q came back as %q", word, got)
		}
	})
}
