package commands

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

type doctorCommand struct{}

func (doctorCommand) Examples() string {
	return `
# Find out why an agent does not remember
scrubjay doctor`
}

// checkup is one run of doctor. Each finding is a line, and one that is not "ok" says what to do.
type checkup struct {
	*app
	problems int
	// stores has, for each data directory, the clients whose server or hooks use it.
	stores map[string][]string
}

func (c *checkup) ok(format string, args ...any) { c.printLine("ok: " + fmt.Sprintf(format, args...)) }

func (c *checkup) note(format string, args ...any) {
	c.printLine("note: " + fmt.Sprintf(format, args...))
}

func (c *checkup) problem(format string, args ...any) {
	c.problems++
	c.printLine("problem: " + fmt.Sprintf(format, args...))
}

func (doctorCommand) Run(ctx context.Context, a *app) error {
	c := &checkup{app: a, stores: map[string][]string{}}
	began := time.Now()
	c.checkStore(ctx)
	if err := c.checkClients(ctx); err != nil {
		return err
	}
	c.showHookFailures(began)
	if c.problems > 0 {
		return problemCount(c.problems)
	}
	return nil
}

func (c *checkup) checkStore(ctx context.Context) {
	if c.DatabaseURL == "" {
		c.checkFolder()
		if !datadir.HasStore(c.DataDir) {
			c.note("there is no store in %s yet; scrubjay setup --install makes one", c.DataDir)
			return
		}
	}
	if damage := c.damagedFiles(ctx); len(damage) > 0 { // opening it could change it
		c.problem("the store is damaged (%s); run scrubjay check, which saves what is left of it", damage[0])
		return
	}
	var found findings
	result, err := c.administer(ctx, "store_check", struct{}{})
	if err == nil {
		err = json.Unmarshal(result, &found)
	}
	switch {
	case fault.Is(err, fault.Forbidden):
		c.note("the store opens, but this token may not check it; run doctor without one")
	case err != nil:
		c.problem("the store in %s cannot be used: %v", c.StoreName(), err)
	case len(found.Problems) == 0:
		c.ok("the store in %s has %s in %s", c.StoreName(), terminal.Count(found.Records, "record"), terminal.Count(found.Collections, "collection"))
	}
	for _, problem := range found.Problems {
		c.problem("%s", problem)
	}
	c.printLines("note", found.Notes)
}

func (c *checkup) checkFolder() {
	for _, warning := range datadir.Warnings(c.DataDir) {
		c.problem("%s", warning)
	}
	info, err := os.Stat(c.DataDir)
	if err != nil {
		return
	}
	if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		c.note("other users can look into %s; chmod 700 makes it yours alone", c.DataDir)
	}
	probe, err := os.CreateTemp(c.DataDir, "doctor-*.partial")
	if err != nil {
		c.problem("nothing can be written in %s (%v); mend its permissions, or name another with --data-dir", c.DataDir, err)
		return
	}
	_, _ = probe.Close(), os.Remove(probe.Name()) // it is empty
}

// showHookFailures shows the last week's, with each cause once. They count as notes, since the hooks have just been tried.
func (c *checkup) showHookFailures(before time.Time) {
	const week, mostShown = 7 * 24 * time.Hour, 10
	dirs := []string{c.DataDir}
	for dir := range c.stores {
		dirs = append(dirs, dir)
	}
	var latest []hook.Failure
	counts := map[[2]string]int64{}
	for _, f := range slices.Backward(hook.Failures(dirs...)) {
		if cause := [2]string{f.Client, f.Message}; f.Time.Before(before) && before.Sub(f.Time) < week {
			if counts[cause]++; counts[cause] == 1 {
				latest = append(latest, f)
			}
		}
	}
	for _, f := range latest[:min(len(latest), mostShown)] {
		c.note("%s failed %s, last at %s: %s", strings.TrimSpace("the hook "+f.Client),
			terminal.Count(counts[[2]string{f.Client, f.Message}], "time"), c.formatMinute(f.Time), f.Message)
	}
}
