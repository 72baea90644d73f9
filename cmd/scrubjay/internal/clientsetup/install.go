package clientsetup

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/configfile"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
)

const serverName = "scrubjay"

// Change is what was done to one file.
type Change struct {
	// What is "the server", "the hooks" or both.
	What, Path string
	// Backup is "" for a file that is new, or that held nothing but ours and is gone.
	Backup string
}

// edit is the changes to one client's files. None is saved until all are made, so a file that cannot be parsed leaves the others alone.
type edit struct {
	Place
	files []*editedFile
}

type editedFile struct {
	*configfile.File
	what []string
	// spent says that nothing is left in it, and that it was ours to begin with.
	spent bool
}

// change runs fn on a file's text.
func (e *edit) change(path, what string, fn func(*editedFile) (string, error)) error {
	i := slices.IndexFunc(e.files, func(f *editedFile) bool { return f.Path == path })
	if i < 0 {
		opened, err := configfile.Open(path)
		if err != nil {
			return err
		}
		i, e.files = len(e.files), append(e.files, &editedFile{File: opened})
	}
	file := e.files[i]
	text, err := fn(file)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if text == file.Text {
		return nil
	}
	file.Text, file.what = text, append(file.what, what)
	return file.CheckWritable()
}

func (e *edit) changeJSON(path, what string, fn func(*configfile.JSON, *editedFile) error) error {
	return e.change(path, what, func(file *editedFile) (string, error) {
		j, err := configfile.ParseJSON(file.Text)
		if err != nil {
			return "", err
		}
		before := j.String()
		if err := fn(j, file); err != nil || j.String() == before {
			return file.Text, err
		}
		return j.String(), nil
	})
}

func (e *edit) save() (changes []Change, _ error) {
	for _, file := range e.files {
		if !file.Changed() {
			continue
		}
		change, removed := Change{What: strings.Join(file.what, " and "), Path: file.Path}, false
		var err error
		if file.spent {
			removed, err = file.Remove()
		}
		if !removed && err == nil {
			change.Backup, err = file.Save()
		}
		if err != nil {
			return changes, err
		}
		changes = append(changes, change)
	}
	return changes, nil
}

// Install adds the server and the hooks to a client's configuration, or brings ours up to date.
func (l Launch) Install(p Place, capture bool) ([]Change, error) {
	if goRunBinary.MatchString(filepath.ToSlash(l.program)) {
		return nil, errors.New(`"go run" made this binary, and Go will delete it; run "go install ./cmd/scrubjay", and then setup again`)
	}
	if _, _, err := writers[p.Client](l); err != nil {
		return nil, err
	}
	if p.Client == "claude-desktop" && l.url != "" {
		return nil, errors.New("it takes a server's address only in its own window, under Settings > Connectors")
	}
	installed, err := p.Read()
	if err == nil {
		err = l.checkKeepsSettings(p, installed)
	}
	if err != nil {
		return nil, err
	}
	e := &edit{Place: p}
	if err := e.setServer(l); err != nil {
		return nil, err
	}
	if p.HookFile != "" {
		client := hook.Clients[p.Client]
		err := e.changeJSON(p.HookFile, "the hooks", func(j *configfile.JSON, file *editedFile) error {
			return setHooks(j, file, client, l.program, l.hookCommand(p.Client, capture), client.Events(capture))
		})
		if err != nil {
			return nil, err
		}
	}
	return e.save()
}

// ownedKeys are those of a server's entry that say how it is reached. Any other is the user's, and stays.
var ownedKeys = []string{"type", "command", "args", "url", "httpUrl", "env_vars", "bearer_token_env_var"}

func (e *edit) setServer(l Launch) error {
	if e.Client == conversations.Codex {
		return e.change(e.ServerFile, "the server", func(file *editedFile) (string, error) {
			return configfile.SetTOMLKeys(file.Text, []string{e.serversKey, serverName}, append(slices.Clone(ownedKeys), "env_http_headers"), l.codexKeys())
		})
	}
	return e.changeJSON(e.ServerFile, "the server", func(j *configfile.JSON, _ *editedFile) error {
		entry := l.entryFor(e.Client)
		if !j.Get(new(any), e.serversKey, serverName) {
			return errors.Join(j.Set(entry, e.serversKey, serverName), e.addInputs(j, l))
		}
		var fields map[string]any
		_ = json.Unmarshal([]byte(snippet(entry, "")), &fields) // it has just been encoded
		var err error
		for _, key := range ownedKeys {
			if value, has := fields[key]; has {
				err = errors.Join(err, j.Set(value, e.serversKey, serverName, key))
			} else {
				err = errors.Join(err, j.Delete(e.serversKey, serverName, key))
			}
		}
		for key, values := range map[string]map[string]string{"env": entry.Env, "headers": entry.Headers} {
			for _, name := range slices.Sorted(maps.Keys(values)) {
				err = errors.Join(err, j.Set(values[name], e.serversKey, serverName, key, name))
			}
		}
		return errors.Join(err, e.addInputs(j, l))
	})
}

// addInputs has VS Code ask for each secret.
func (e *edit) addInputs(j *configfile.JSON, l Launch) error {
	var have []vsCodeInput
	j.Get(&have, "inputs")
	for _, input := range l.vsCodeInputs() {
		if e.Client == "vscode" && !slices.ContainsFunc(have, func(other vsCodeInput) bool { return other.ID == input.ID }) {
			if err := j.Append(input, "inputs"); err != nil {
				return err
			}
		}
	}
	return nil
}

// Uninstall takes our server and our hooks out of a client's configuration.
func Uninstall(p Place) ([]Change, error) {
	program, err := ownPath()
	if err != nil {
		return nil, err
	}
	e := &edit{Place: p}
	if err := e.removeServer(); err != nil {
		return nil, err
	}
	if p.HookFile != "" {
		err := e.changeJSON(p.HookFile, "the hooks", func(j *configfile.JSON, file *editedFile) error {
			return setHooks(j, file, hook.Clients[p.Client], program, "", nil)
		})
		if err != nil {
			return nil, err
		}
	}
	return e.save()
}

func (e *edit) removeServer() error {
	if e.Client == conversations.Codex {
		return e.change(e.ServerFile, "the server", func(file *editedFile) (string, error) {
			text, err := configfile.DeleteTOMLTable(file.Text, []string{e.serversKey, serverName})
			_, hadBackup := file.FirstBackup()
			file.spent = text == "" && !hadBackup
			return text, err
		})
	}
	return e.changeJSON(e.ServerFile, "the server", func(j *configfile.JSON, file *editedFile) error {
		var inputs []vsCodeInput
		j.Get(&inputs, "inputs")
		for i, input := range slices.Backward(inputs) {
			if strings.HasPrefix(input.ID, "SCRUBJAY_") {
				if err := file.deleteAndTidy(j, "inputs", i); err != nil {
					return err
				}
			}
		}
		return file.deleteAndTidy(j, e.serversKey, serverName)
	})
}

// deleteAndTidy also deletes the lists and objects that this leaves empty, unless the file had them so before we first changed it.
func (f *editedFile) deleteAndTidy(j *configfile.JSON, path ...any) error {
	if !j.Get(new(any), path...) {
		return nil
	}
	text, hadBackup := f.FirstBackup()
	original, unreadable := configfile.ParseJSON(text)
	for {
		if err := j.Delete(path...); err != nil {
			return err
		}
		path = path[:len(path)-1]
		if len(path) == 0 || !j.IsEmpty(path...) || unreadable == nil && original.IsEmpty(path...) {
			break
		}
	}
	rest := strings.Join(strings.Fields(j.String()), "")
	f.spent = !hadBackup && (rest == "{}" || rest == `{"version":1}`)
	return nil
}
