package clientsetup

import (
	"os"
	"strings"
	"testing"
)

// The tests of e2e start servers from what is printed. These are the forms that they cannot.
func TestWindowsPathsAreQuoted(t *testing.T) {
	l := Launch{goos: "windows", program: `C:\Users\O'Hara & ’Co\scrubjay.exe`, args: []string{"serve", "--data-dir", `D:\new $notes\`}}
	for client, want := range map[string]string{
		"claude-code":    `claude mcp add --scope user --transport stdio scrubjay '--' 'C:\Users\O''Hara & ’’Co\scrubjay.exe' serve --data-dir 'D:\new $notes\'`,
		"claude-desktop": `"command": "C:\\Users\\O'Hara & ’Co\\scrubjay.exe"`,
		"codex":          `args = ["serve","--data-dir","D:\\new $notes\\"]`,
	} {
		paste, _, err := writers[client](l)
		if !strings.Contains(paste, want) {
			t.Errorf("got %s, want %s (%v)", paste, want, err)
		}
	}
}

func TestClientsPageShowsWhatSetupPrints(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/clients.md")
	if err != nil {
		t.Fatal(err)
	}
	paste, _, err := claudeDesktop(Launch{program: "/home/ada/go/bin/scrubjay", args: []string{"serve", "--data-dir", "/home/ada/.local/share/scrubjay"}})
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(strings.Join(strings.Fields(string(page)), ""), strings.Join(strings.Fields(paste), "")) {
		t.Errorf("the page does not show %s", paste)
	}
}
