package main

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/internal/nearest"
)

const variablePrefix = "SCRUBJAY_"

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
