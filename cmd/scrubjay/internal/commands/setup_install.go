package commands

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
)

// clientPlaces returns the named client's place or, for "", those of the clients that are found on this machine.
func clientPlaces(client string) ([]clientsetup.Place, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil, fmt.Errorf("cannot find the clients' configuration: %w", err)
	}
	config, err := os.UserConfigDir()
	if err != nil {
		config = home // where no client keeps its folder
	}
	return slices.DeleteFunc(clientsetup.Places(home, config, os.Getenv), func(p clientsetup.Place) bool {
		return p.Client != client && (client != "" || !p.Found())
	}), nil
}

// editClients edits each client's configuration, and says what changed. One that fails does not stop the others.
// It returns the places that it changed, and how many are as they should be.
func (c *setupCommand) editClients(a *app, did, nothingToDo string, edit func(clientsetup.Place) ([]clientsetup.Change, error)) (changed []clientsetup.Place, done int, _ error) {
	places, err := clientPlaces(c.Client)
	if err != nil {
		return nil, 0, err
	}
	if len(places) == 0 {
		return nil, 0, errors.New("found no client on this machine; name one, as in scrubjay setup claude-code --install")
	}
	var failed []string
	for _, p := range places {
		changes, err := edit(p)
		for _, change := range changes {
			line := fmt.Sprintf("%s: %s %s in %s", p.Client, did, change.What, change.Path)
			if change.Backup != "" {
				line += "; its backup is " + change.Backup
			}
			a.printLine(line)
		}
		switch {
		case err != nil:
			a.report(fmt.Errorf("%s: %w", p.Client, err))
			failed = append(failed, p.Client)
		case len(changes) == 0:
			a.printLine(p.Client + ": " + nothingToDo)
		default:
			changed = append(changed, p)
		}
	}
	if len(failed) > 0 {
		return changed, len(places) - len(failed), errors.New("could not change " + strings.Join(failed, ", "))
	}
	return changed, len(places), nil
}

func (a *app) printLine(line string) { fmt.Fprintln(a.Stdout, terminal.EscapeLine(line)) }

func (c *setupCommand) uninstall(a *app) error {
	changed, _, err := c.editClients(a, "removed", "has nothing of scrubjay's", clientsetup.Uninstall)
	if len(changed) > 0 {
		a.printLine("Your memories stay where they are.")
	}
	return err
}

func (c *setupCommand) install(ctx context.Context, a *app, command *kong.Context, launch clientsetup.Launch) error {
	launch = launch.ForEveryday()
	changed, done, failure := c.editClients(a, "set", "is set up already", func(p clientsetup.Place) ([]clientsetup.Change, error) {
		before, _ := p.Read() // Install reports what is wrong with the files
		changes, err := launch.Install(p, c.Capture)
		if after, _ := p.Read(); before.Server != nil && after.Server.String() != before.Server.String() {
			a.printLine(p.Client + ": its server was " + before.Server.String())
		}
		return changes, err
	})
	if done > 0 && c.URL == "" && !a.ReadOnly {
		failure = errors.Join(failure, (&storeSetup{c, a, command, launch.StoreFlags()}).run(ctx))
	}
	for _, p := range changed {
		a.printLine(launch.NextStep(p))
	}
	if len(changed) > 0 && !c.Capture {
		a.printLine("Conversations are not recorded. To have them remembered as they happen, run this again with --capture.")
	}
	if done > 0 {
		a.printLine("scrubjay doctor checks that all of it works.")
	}
	return failure
}
