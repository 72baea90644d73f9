package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

var (
	unknownFlag = regexp.MustCompile(`^unknown flag (--[^\s,]+)`)
	quotedFlag  = regexp.MustCompile(`"(--[a-z0-9-]+)"`)
)

// resuggest rewrites kong's error for an unknown flag, whose suggestions include the secret flags that we refuse.
func resuggest(wrong *kong.ParseError) error {
	if wrong.Context == nil {
		return wrong
	}
	if word, ok := strings.CutPrefix(wrong.Error(), "unexpected argument "); ok && len(commandWords(wrong.Context)) == 0 {
		return unknownCommand(word)
	}
	match := unknownFlag.FindStringSubmatch(wrong.Error())
	if match == nil {
		return withChoices(wrong)
	}
	message, typed, flags := match[0], match[1], wrong.Context.Flags()
	var usable, variables []string
	for _, suggestion := range quotedFlag.FindAllStringSubmatch(wrong.Error(), -1) {
		name := suggestion[1]
		secret := slices.IndexFunc(flags, func(f *kong.Flag) bool { return "--"+f.Name == name && isSecret(f) })
		if secret < 0 {
			usable = append(usable, name)
		} else if !strings.HasPrefix(name, typed+"-") { // --collection is no slip for --collection-key
			variables = append(variables, variableOf(flags[secret]))
		}
	}
	switch {
	case len(usable) > 0:
		message += ", did you mean " + strings.Join(usable, " or ") + "?"
	case len(variables) > 0:
		message += "; a secret has no flag, so set " + strings.Join(variables, " or ")
	case isServing(wrong.Context) && (typed == "--port" || typed == "--host" || typed == "--listen"):
		message += "; give the address as --http 127.0.0.1:8080"
	case slices.Equal(commandWords(wrong.Context), []string{"call"}):
		message += `; a tool's arguments go in its JSON, as in '{"collection": "notes"}'`
	}
	return errors.New(message)
}

// synonyms are the words that other tools have for our commands, which no likeness of spelling would find.
var synonyms = map[string]string{
	"search": "recall", "query": "recall", "find": "recall", "add": "remember", "store": "remember",
	"list": "call memory_list", "forget": "call memory_delete", "delete": "call memory_delete",
}

// unknownCommand takes the word with kong's suggestion, if it has one.
func unknownCommand(rest string) error {
	if word, _, _ := strings.Cut(rest, ","); synonyms[word] != "" {
		return fmt.Errorf("unknown command %s, did you mean %q?", word, synonyms[word])
	}
	return errors.New("unknown command " + rest)
}

// withChoices adds to the error for a missing argument the few values that it can have.
func withChoices(wrong *kong.ParseError) error {
	if command := wrong.Context.Selected(); command != nil {
		for _, argument := range command.Positional {
			if argument.Enum != "" && wrong.Error() == fmt.Sprintf("expected %q", argument.Summary()) {
				return fmt.Errorf("%w, one of %s", wrong, strings.Join(argument.EnumSlice(), ", "))
			}
		}
	}
	return wrong
}
