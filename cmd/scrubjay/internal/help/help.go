// Package help explains the command line: the help pages, shell completion, and hints for a mistyped command.
// It reads all that it says from the parser's model of the commands and flags.
package help

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
)

// ErrPrinted ends a command line that asked for help and got it.
var ErrPrinted = errors.New("help was printed")

// hasExamples is a command that shows its use: shell lines, each example under
// a comment, with a blank line between. Every command has them, and a test parses them.
type hasExamples interface{ Examples() string }

// overview orders the commands in the top-level help.
var overview = []struct {
	title    string
	commands []string
}{
	{"Connect an agent", []string{"setup", "doctor", "serve", "hook"}},
	{"Use the memory", []string{"remember", "recall", "recent", "forget", "undo", "ui", "import", "export", "call"}},
	{"Share it", []string{"keys", "users", "tenants", "roles", "bindings", "tokens", "passwords", "audit"}},
	{"Look after it", []string{"backup", "restore", "check", "encryption", "migrate"}},
	{"Other", []string{"completion", "version"}},
}

// FirstSteps are the commands that the overview starts with.
const FirstSteps = `scrubjay setup --install
scrubjay remember "I can't eat peanuts"
scrubjay recall "food allergies"`

// everydayFlags are the shared flags that each command's help shows. That of serve shows all.
var everydayFlags = []string{"data-dir", "database-url", "config", "token"}

// Print is the parser's help printer. It returns ErrPrinted, so that no command runs.
func Print(options kong.HelpOptions, command *kong.Context) error {
	node := command.Selected()
	if node == nil {
		fmt.Fprint(command.Stdout, overviewOf(command.Model.Node))
		return ErrPrinted
	}
	for _, flag := range command.Model.Flags {
		flag.Hidden = flag.Hidden || !IsServe(command) && (TakesNoSettings(node) || !slices.Contains(everydayFlags, flag.Name))
	}
	node.Detail = "Examples:\n\n" + indented(ExamplesOf(node))
	if err := kong.DefaultHelpPrinter(options, command); err != nil {
		return err
	}
	fmt.Fprint(command.Stdout, footerOf(command))
	return ErrPrinted
}

func overviewOf(root *kong.Node) string {
	text := fmt.Sprintf("%s\n\nUsage: scrubjay COMMAND [flags]\n\nFirst steps:\n%s", root.Help, indented(FirstSteps))
	for _, group := range overview {
		text += "\n" + group.title + ":\n"
		for _, name := range group.commands {
			if command := subcommand(root, name); command != nil {
				text += fmt.Sprintf("  %-11s %s\n", name, firstSentence(command.Help))
			}
		}
	}
	return text + "\n\"scrubjay COMMAND --help\" shows a command's examples and flags.\n"
}

func footerOf(command *kong.Context) string {
	const otherForms = "\nA setting is also a variable (--data-dir is SCRUBJAY_DATA_DIR) and a key in the\nfile of --config."
	switch {
	case TakesNoSettings(command.Selected()):
		return ""
	case !IsServe(command):
		return otherForms + " \"scrubjay serve --help\" lists those that all commands share.\n"
	}
	footer := otherForms + "\n\nSecrets, from the environment or that file:\n"
	for _, flag := range command.Flags() {
		if settings.IsSecret(flag) {
			footer += fmt.Sprintf("  %s\n      %s\n", settings.VariableOf(flag), flag.Help)
		}
	}
	return footer
}

// ExamplesOf returns a command's examples or, for a group, the first of each of its commands.
func ExamplesOf(node *kong.Node) string {
	if command, ok := node.Target.Addr().Interface().(hasExamples); ok {
		return strings.TrimSpace(command.Examples())
	}
	var firsts []string
	for _, child := range node.Children {
		first, _, _ := strings.Cut(ExamplesOf(child), "\n\n")
		firsts = append(firsts, first)
	}
	return strings.Join(firsts, "\n\n")
}

func subcommand(node *kong.Node, name string) *kong.Node {
	if i := slices.IndexFunc(node.Children, func(child *kong.Node) bool { return child.Name == name }); i >= 0 {
		return node.Children[i]
	}
	return nil
}

func indented(text string) string { return "  " + strings.ReplaceAll(text, "\n", "\n  ") + "\n" }

func firstSentence(help string) string {
	sentence, _, _ := strings.Cut(help, ". ")
	return strings.TrimSuffix(sentence, ".")
}

// IsServe reports whether the command is the server, which logs more and shows more flags than the rest.
func IsServe(command *kong.Context) bool {
	return command.Selected() != nil && command.Selected().Name == "serve"
}

// TakesNoSettings reports whether a command works however wrong the settings are.
func TakesNoSettings(command *kong.Node) bool {
	return command != nil && (command.Path() == "version" || command.Path() == "completion")
}
