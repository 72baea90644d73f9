package configfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// DecodeTOML is toml.Decode with an error that quotes nothing, since the file may hold keys.
func DecodeTOML(text string, into any) error {
	_, err := toml.Decode(text, into)
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		return fmt.Errorf("it stops being TOML on line %d", syntax.Position.Line)
	}
	if err != nil {
		return errors.New("a setting in it has the wrong type")
	}
	return nil
}

// statement is a header, a key with its value, or a line with neither.
type statement struct {
	text string
	// path is that of the table that a header opens, or of a key from the top. A line with neither has none.
	path     []string
	isHeader bool
}

// statementsOf cuts valid TOML after each run of lines that is valid by itself. So a line inside a string is never taken for a header.
func statementsOf(text string) (all []statement) {
	var (
		table   []string
		pending string
	)
	for line := range strings.Lines(text) {
		pending += line
		parsed, err := toml.Decode(pending, new(map[string]any))
		if err != nil {
			continue
		}
		s := statement{text: pending, isHeader: strings.HasPrefix(strings.TrimSpace(pending), "[")}
		if keys := parsed.Keys(); s.isHeader && len(keys) > 0 {
			table = keys[len(keys)-1]
			s.path = table
		} else if len(keys) > 0 {
			s.path = slices.Concat(table, keys[0])
		}
		all, pending = append(all, s), ""
	}
	return all
}

func (s statement) isUnder(path []string) bool {
	return len(s.path) >= len(path) && slices.Equal(s.path[:len(path)], path)
}

// SetTOMLKeys makes a table have the given lines of keys in place of those that are named in owned. Its other keys stay.
// The table's name must need no quotes.
func SetTOMLKeys(text string, table, owned []string, lines string) (string, error) {
	newline := lineEnd(text)
	lines = strings.ReplaceAll(lines+"\n", "\n", newline)
	var edited string
	found := false
	for _, s := range statementsOf(text) {
		if !s.isHeader && s.isUnder(table) && len(s.path) > len(table) && slices.Contains(owned, s.path[len(table)]) {
			continue
		}
		edited += s.text
		if s.isHeader && slices.Equal(s.path, table) {
			edited, found = withLineEnd(edited, newline)+lines, true
		}
	}
	if !found && edited != "" {
		edited = withLineEnd(edited, newline) + newline
	}
	if !found {
		edited += "[" + strings.Join(table, ".") + "]" + newline + lines
	}
	return checkTOMLEdit(text, edited, table, true)
}

func withLineEnd(text, newline string) string {
	if strings.HasSuffix(text, "\n") {
		return text
	}
	return text + newline
}

// DeleteTOMLTable takes out a table, those inside it, and the empty line before each. Comments stay.
func DeleteTOMLTable(text string, table []string) (string, error) {
	var kept []string
	for _, s := range statementsOf(text) {
		if !s.isUnder(table) {
			kept = append(kept, s.text)
		} else if last := len(kept) - 1; s.isHeader && last >= 0 && strings.TrimSpace(kept[last]) == "" {
			kept = kept[:last]
		}
	}
	return checkTOMLEdit(text, strings.Join(kept, ""), table, false)
}

// checkTOMLEdit returns the edited text if it differs in that table alone. If it means the same as before, it returns the original.
func checkTOMLEdit(original, edited string, table []string, wanted bool) (string, error) {
	var before, after map[string]any
	if err := DecodeTOML(original, &before); err != nil {
		return "", err
	}
	err := DecodeTOML(edited, &after)
	was, is := takeTable(before, table), takeTable(after, table)
	if err != nil || (is != nil) != wanted || fmt.Sprint(before) != fmt.Sprint(after) { // printed, since nan equals nothing
		return "", fmt.Errorf("it has %s in a form that cannot be edited safely, such as an inline table; edit that by hand", strings.Join(table[:len(table)-1], "."))
	}
	if reflect.DeepEqual(was, is) {
		return original, nil
	}
	return edited, nil
}

// takeTable removes and returns what is at a path. It also removes the tables that this leaves empty.
func takeTable(values map[string]any, path []string) any {
	found := values[path[0]]
	inner, isTable := found.(map[string]any)
	if len(path) > 1 {
		found = takeTable(inner, path[1:])
	}
	if len(path) == 1 || isTable && len(inner) == 0 {
		delete(values, path[0])
	}
	return found
}
