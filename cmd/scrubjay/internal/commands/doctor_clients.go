package commands

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/clientsetup"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/conversations"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/datadir"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/hook"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/remote"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/settings"
	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

// This file starts what each client's configuration has of ours, as that client would. It starts nothing else.

func (c *checkup) checkClients(ctx context.Context) error {
	places, err := clientPlaces("")
	if err != nil {
		return err
	}
	if len(places) == 0 {
		c.note("found no client on this machine; scrubjay setup CLIENT --install sets one up")
	}
	for _, p := range places {
		installed, err := p.Read()
		if err != nil {
			c.problem("%s: %v; mend that file", p.Client, err)
			continue
		}
		if installed.Server == nil {
			c.note("%s has no scrubjay server; %s adds it", p.Client, p.InstallCommand(installed))
		} else {
			c.checkServer(ctx, p, installed)
		}
		if p.HookFile != "" && (installed.Server != nil || len(installed.Hooks) > 0) {
			c.checkHooks(ctx, p, installed)
		}
	}
	if len(c.stores) > 1 {
		for _, dir := range slices.Sorted(maps.Keys(c.stores)) {
			c.note("not all share one memory: %s is used by %s", dir, strings.Join(c.stores[dir], ", "))
		}
	}
	return ctx.Err()
}

func (c *checkup) noteStore(user string, args []string) {
	if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--data-dir") }) {
		return
	}
	dir := dataDirIn(args)
	if c.stores[dir] == nil && dir != c.DataDir && !datadir.HasStore(dir) {
		c.note("%s uses %s, which has no store; if you have moved it, run setup again with its --data-dir", user, dir)
	}
	if !slices.Contains(c.stores[dir], user) {
		c.stores[dir] = append(c.stores[dir], user)
	}
}

// probeQuery is the call that a server is tried with.
const probeQuery = `{"query":"Does the memory answer questions?","top_k":1}`

func (c *checkup) checkServer(ctx context.Context, p clientsetup.Place, installed clientsetup.Installed) {
	const patience = 2 * time.Minute // the first query after an upgrade may rebuild the indexes
	s, install := *installed.Server, p.InstallCommand(installed)
	s.Args, s.Env, s.Headers = slices.Clone(s.Args), maps.Clone(s.Env), maps.Clone(s.Headers) // they get the variables' values
	var unset []string
	expand := func(text string) string { return clientsetup.Expand(text, &unset) }
	s.Command, s.URL = expand(s.Command), expand(s.URL)
	for i, arg := range s.Args {
		s.Args[i] = expand(arg)
	}
	for _, values := range []map[string]string{s.Env, s.Headers} {
		for name, value := range values {
			values[name] = expand(value)
		}
	}
	if len(unset) > 0 {
		c.note("%s's server was not tried, as it needs %s, which is not set here; set that, and run doctor again", p.Client, strings.Join(unset, " and "))
		return
	}
	c.noteStore(p.Client+"'s server", s.Args)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var err error
	if s.URL != "" {
		err = c.callServer(ctx, s)
	} else {
		err = startServer(ctx, p, s)
	}
	switch {
	case err == nil:
		c.ok("%s's server answers a query", p.Client)
	case s.URL != "" && len(s.Headers) == 0 && fault.Is(err, fault.Unauthorized):
		c.note("%s's server is up, and asks for a sign-in, which doctor cannot do; if it takes keys, run %s --auth", p.Client, install)
	default:
		cause, _ := redact.Text(err.Error())
		c.problem("%s's server fails: %s; mend its entry in %s, or run %s", p.Client, cause, p.ServerFile, install)
	}
}

func (c *checkup) callServer(ctx context.Context, s clientsetup.Server) error {
	key, _ := base64.StdEncoding.DecodeString(s.Headers["X-Collection-Key"]) // the server refuses one that is wrong
	caller := remote.Caller{Token: cmp.Or(strings.TrimPrefix(s.Headers["Authorization"], "Bearer "), s.Headers["X-API-Key"]), Name: c.client, Version: version()}
	if len(key) > 0 {
		caller.CollectionKey = key
	}
	client, err := remote.NewClient(remote.Flags{URL: s.URL}, caller, c.log)
	if err != nil {
		return err
	}
	defer client.Close()
	_, err = client.Call(ctx, "memory_query", []byte(probeQuery))
	return err
}

// startServer speaks to a server on its standard streams. It answers all that it has read before it exits.
func startServer(ctx context.Context, p clientsetup.Place, s clientsetup.Server) error {
	const requests = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"scrubjay-doctor","version":"1"}}}
{"jsonrpc":"2.0","method":"notifications/initialized"}
{"jsonrpc":"2.0","id":2,"method":"tools/list"}
{"jsonrpc":"2.0","id":3,"method":"tools/call","params":{"name":"memory_query","arguments":` + probeQuery + `}}
`
	server := exec.CommandContext(ctx, s.Command, s.Args...)
	server.Env = os.Environ()
	if p.Client == "claude-desktop" || p.Client == conversations.Codex { // these pass on only a few of the user's variables
		server.Env = slices.DeleteFunc(server.Env, func(v string) bool { return strings.HasPrefix(v, settings.VariablePrefix) })
	}
	if p.Client == "claude-desktop" {
		server.Dir = string(os.PathSeparator)
	}
	for name, value := range s.Env {
		server.Env = append(server.Env, name+"="+value)
	}
	replies, _, err := runProbe(server, strings.NewReader(requests))
	if err != nil {
		return err
	}
	answered := map[int]bool{}
	for line := range bytes.Lines(replies) {
		var reply struct {
			ID     int
			Error  struct{ Message string }
			Result struct {
				IsError bool
				Content []struct{ Text string }
			}
		}
		switch {
		case json.Unmarshal(line, &reply) != nil:
			return errors.New("it prints something other than JSON-RPC")
		case reply.Error.Message != "":
			return errors.New(reply.Error.Message)
		case reply.Result.IsError && len(reply.Result.Content) > 0:
			return errors.New(reply.Result.Content[0].Text)
		}
		answered[reply.ID] = true
	}
	if !answered[1] || !answered[2] || !answered[3] {
		return errors.New("it exits without an answer")
	}
	return nil
}

// runProbe runs a command to its end. If that fails, the error is the last thing that it said.
func runProbe(command *exec.Cmd, input io.Reader) (stdout []byte, lastWords string, _ error) {
	var stderr bytes.Buffer
	command.Stdin, command.Stderr, command.WaitDelay = input, &stderr, time.Second
	stdout, err := command.Output()
	said := strings.TrimSpace(stderr.String())
	lastWords = strings.TrimPrefix(said[strings.LastIndexByte(said, '\n')+1:], "scrubjay: ")
	if err != nil && lastWords != "" {
		err = errors.New(lastWords)
	}
	return stdout, lastWords, err
}

func (c *checkup) checkHooks(ctx context.Context, p clientsetup.Place, installed clientsetup.Installed) {
	client := hook.Clients[p.Client]
	if len(installed.Hooks) == 0 {
		c.note("%s has no scrubjay hooks, so it recalls only when it thinks to; %s adds them", p.Client, p.InstallCommand(installed))
		return
	}
	before := c.problems
	if installed.HooksOff != "" {
		c.problem("%s's setting %s turns off all hooks; take it out", p.Client, installed.HooksOff)
	}
	for _, event := range client.Events(false) {
		if !slices.ContainsFunc(installed.Hooks, func(h clientsetup.Hook) bool { return h.Event == event }) {
			c.problem("%s has no hook for %s; run %s", p.Client, event, p.InstallCommand(installed))
		}
	}
	var slowest time.Duration
	for _, h := range installed.Hooks {
		c.noteStore(p.Client+"'s hooks", h.Words())
		began := time.Now()
		if err := tryHook(ctx, client, h); err != nil {
			c.problem("%s's hook for %s fails: %v; mend it in %s, or run %s", p.Client, h.Event, err, p.HookFile, p.InstallCommand(installed))
			break
		}
		slowest = max(slowest, time.Since(began))
	}
	if c.problems > before {
		return
	}
	c.ok("%s's %s answer within %d ms", p.Client, terminal.Count(int64(len(installed.Hooks)), "hook"), slowest.Milliseconds())
	if p.Client == conversations.Codex {
		c.note("codex runs a hook only once you have trusted it, which doctor cannot see; look under /hooks")
	}
}

func tryHook(ctx context.Context, client hook.Client, h clientsetup.Hook) error {
	ctx, cancel := context.WithTimeout(ctx, hook.ClientTimeout)
	defer cancel()
	words := []string{"/bin/sh", "-c", h.Command}
	if runtime.GOOS == "windows" { // whose clients differ in their shells
		words = h.Words()
	}
	folder, _ := os.Getwd() // an event may have none
	answer, lastWords, err := runProbe(exec.CommandContext(ctx, words[0], words[1:]...), client.Probe(h.Event, folder))
	failure, failed := strings.CutPrefix(lastWords, hook.FailurePrefix)
	switch {
	case err != nil:
		return err
	case failed:
		return errors.New(failure)
	case len(answer) > 0 && !json.Valid(answer):
		return errors.New("it prints something other than JSON")
	case h.Words()[2] != client.Name:
		return fmt.Errorf("it is written for %s", h.Words()[2])
	}
	return nil
}
