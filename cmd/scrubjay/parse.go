package main

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/alecthomas/kong"
)

// grammar is the whole command line.
type grammar struct {
	settings
	commands
}

func newParser(g *grammar, streams console) *kong.Kong {
	return kong.Must(g,
		kong.Name("scrubjay"),
		kong.Description("scrubjay is a long-term memory for AI agents, over MCP."),
		kong.Writers(streams.stdout, streams.stderr),
		kong.Exit(func(int) {}),
		kong.Help(printHelp),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, FlagsLast: true}),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(decodeDuration)),
		kong.NamedMapper("path", kong.MapperFunc(decodePath)),
		kong.PostBuild(func(k *kong.Kong) error {
			for _, flag := range allFlags(k.Model.Node) {
				flag.Hidden = flag.Hidden || isSecret(flag)
				flag.Envs, flag.Tag.Envs = nil, nil // resolve reads the environment, without quoting it in errors
			}
			return nil
		}),
	)
}

// parse fills the settings from the command line, the environment and the
// configuration file, in that order of precedence.
func (a *app) parse(args []string) (*kong.Context, error) {
	// The parser would put U+FFFD in place of such bytes, without a word.
	if i := slices.IndexFunc(args, func(arg string) bool { return !utf8.ValidString(arg) }); i >= 0 {
		return nil, fmt.Errorf("argument %d is not UTF-8 text; set the terminal's encoding to UTF-8", i+1)
	}
	g := &grammar{}
	a.settings = &g.settings
	command, err := newParser(g, a.console).Parse(spellOut(args))
	var wrong *kong.ParseError
	if errors.As(err, &wrong) && wrong.ExitCode() != exitFailure {
		words := append(append([]string{"scrubjay"}, commandWords(wrong.Context)...), "--help")
		err, see := resuggest(wrong), "; see"
		if strings.HasSuffix(err.Error(), "?") {
			see = " See"
		}
		return nil, fmt.Errorf("%w%s %s", err, see, strings.Join(words, " "))
	}
	return command, err
}

// spellOut turns the habitual ways to ask for help or the version into the ones that the grammar has.
func spellOut(args []string) []string {
	switch {
	case len(args) == 0:
		return []string{"--help"}
	case args[0] == "help":
		return append(slices.Clone(args[1:]), "--help")
	case args[0] == "--version":
		return []string{"version"}
	}
	return args
}

func commandWords(command *kong.Context) (words []string) {
	if command == nil {
		return nil
	}
	for _, step := range command.Path {
		if step.Command != nil {
			words = append(words, step.Command.Name)
		}
	}
	return words
}

// allFlags returns the flags of a command and of all those under it.
func allFlags(node *kong.Node) []*kong.Flag {
	flags := slices.Clone(node.Flags)
	for _, child := range node.Children {
		flags = append(flags, allFlags(child)...)
	}
	return flags
}
