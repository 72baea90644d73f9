package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

const variablePrefix = "SCRUBJAY_"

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

// BeforeResolve is kong's hook between reading the command line and filling in the flags that it left out.
func (s *settings) BeforeResolve(command *kong.Context) error {
	path := os.Getenv("SCRUBJAY_CONFIG")
	for _, step := range command.Path {
		switch flag := step.Flag; {
		case flag == nil:
		case isSecret(flag):
			return fmt.Errorf("--%s would show in the list of processes; set %s instead", flag.Name, variableOf(flag))
		case flag.Name == "config":
			path, _ = command.FlagValue(flag).(string)
		}
	}
	if isBare(command.Selected()) {
		return nil
	}
	file, err := readConfig(path, allFlags(command.Model.Node))
	if err != nil {
		return err
	}
	s.embedders, s.keyProviders = file.embedders, file.keyProviders
	command.AddResolver(kong.ResolverFunc(func(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
		return resolve(flag, file)
	}))
	return nil
}

// resolve finds a flag's value in the environment, where an empty variable is an unset one, or else in the file.
func resolve(flag *kong.Flag, file *configFile) (any, error) {
	source := variableOf(flag)
	if source == "" {
		return nil, nil
	}
	value := os.Getenv(source)
	if value == "" {
		var err error
		if value, source, err = file.valueOf(flag); value == "" {
			return nil, err
		}
	}
	// A trial lets the error name where the value came from.
	scanner := kong.Scan().PushTyped(value, kong.FlagValueToken)
	if err := flag.Mapper.Decode(&kong.DecodeContext{Value: flag.Value, Scan: scanner}, scratch(flag)); err != nil {
		if isSecret(flag) {
			return nil, fmt.Errorf("%s is malformed", source)
		}
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	return value, nil
}

// scratch returns an empty value of the flag's type.
func scratch(flag *kong.Flag) reflect.Value {
	value := reflect.New(flag.Target.Type()).Elem()
	if value.Kind() == reflect.Pointer {
		value.Set(reflect.New(value.Type().Elem()))
	}
	return value
}

func isSecret(flag *kong.Flag) bool { return flag.Tag.Has("secret") }

// variableOf returns the name of a flag's twin, which only --help and those tagged env:"-" lack.
func variableOf(flag *kong.Flag) string {
	if flag.Name == "help" || flag.Tag.Get("env") == "-" {
		return ""
	}
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

// warnOfMisspelling names the variables that were probably meant as settings. A
// slip in SCRUBJAY_ENCRYPTION_KEY would otherwise leave a store in the clear without a word.
func (a *app) warnOfMisspelling(flags []*kong.Flag) {
	var known []string
	for _, flag := range flags {
		known = append(known, strings.TrimPrefix(variableOf(flag), variablePrefix))
	}
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if name, ours := strings.CutPrefix(name, variablePrefix); ours && !slices.Contains(known, name) {
			if closest := nearest.Names(name, known, 1)[0]; nearest.Alike(name, closest) {
				a.log.Warn("a variable is not a setting", "variable", variablePrefix+name, "nearest", variablePrefix+closest)
			}
		}
	}
}

// allFlags returns the flags of a command and of all those under it.
func allFlags(node *kong.Node) []*kong.Flag {
	flags := slices.Clone(node.Flags)
	for _, child := range node.Children {
		flags = append(flags, allFlags(child)...)
	}
	return flags
}

// decodeDuration reads Go's durations, and days too.
func decodeDuration(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("duration", &text); err != nil {
		return err
	}
	d, err := time.ParseDuration(text)
	if number, ok := strings.CutSuffix(text, "d"); ok {
		days, _ := strconv.ParseFloat(number, 64)
		if length := days * float64(24*time.Hour); length > 0 && length < math.MaxInt64 {
			d, err = time.Duration(length), nil
		}
	}
	if err != nil || d < 0 {
		return fmt.Errorf("expected a duration such as 30s, 10m, 12h or 90d, not %q", text)
	}
	target.SetInt(int64(d))
	return nil
}

// decodePath reads a path or a list of them. Unlike kong's own, it leaves an empty path empty.
func decodePath(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("path", &text); err != nil {
		return err
	}
	path, err := expandHome(text)
	if target.Kind() != reflect.Slice {
		target.SetString(path)
		return err
	}
	if _, missing := os.Lstat(text); missing == nil { // such as an editor's ~$notes.csv, from a shell's *
		path, err = text, nil
	}
	target.Set(reflect.Append(target, reflect.ValueOf(path)))
	if err == nil && ctx.Value.Flag == nil && ctx.Scan.Peek().IsValue() { // a list of arguments is decoded in one call
		return decodePath(ctx, target)
	}
	return err
}
