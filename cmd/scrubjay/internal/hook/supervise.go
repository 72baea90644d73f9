package hook

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"

	"github.com/scrubjay-mcp/scrubjay/cmd/scrubjay/internal/terminal"
	"github.com/scrubjay-mcp/scrubjay/internal/redact"
)

const (
	// WorkerWord is the first argument of the process that does a hook's work.
	WorkerWord = "__hook"
	// Deadline is the longest that a hook takes. ClientTimeout is what its client is told to allow.
	Deadline, ClientTimeout = 5 * time.Second, 10 * time.Second
	// FailurePrefix starts the line on stderr that reports a failure.
	FailurePrefix = "scrubjay hook: "
)

// Supervisor runs a worker. Go ends a process with status 2 for a panic on any goroutine, and every
// client takes that status as an order to block the prompt. Only another process can prevent that.
type Supervisor struct {
	// Program and Args start the worker.
	Program string
	Args    []string
	// Client and DataDir are guesses, since the arguments may be wrong. Either may be empty.
	Client, DataDir string
	Deadline        time.Duration
}

// Run passes on the worker's answer if that is whole, and otherwise gives the client an empty one.
func (s Supervisor) Run(ctx context.Context, streams terminal.Streams) {
	ctx, cancel := context.WithTimeout(ctx, s.Deadline)
	defer cancel()
	var answer, complaints bytes.Buffer
	worker := exec.CommandContext(ctx, s.Program, s.Args...)
	worker.Stdin, worker.Stdout, worker.Stderr = streams.Stdin, &answer, &complaints
	worker.WaitDelay = time.Second / 2
	err := worker.Run()

	client, known := Clients[s.Client]
	if whole := bytes.HasSuffix(answer.Bytes(), []byte("\n")); whole {
		_, _ = io.Copy(streams.Stdout, &answer) // a client that has stopped reading needs no answer
	} else if known {
		_, _ = streams.Stdout.Write(client.Answer(client.Prompt, ""))
	}
	if err == nil {
		return
	}
	message := causeIn(complaints.String(), err)
	if ctx.Err() != nil {
		message = fmt.Sprintf("it did not finish within %v, and was stopped", s.Deadline)
	}
	fmt.Fprintln(streams.Stderr, FailurePrefix+terminal.EscapeLine(message))
	Failure{Time: time.Now().UTC(), Client: s.Client, Message: message}.keep(s.DataDir)
}

// causeIn picks from a worker's stderr the report of its failure, or the first line of its panic.
func causeIn(stderr string, exit error) string {
	const longest = 500
	cause := exit.Error()
	for line := range strings.Lines(stderr) {
		if reported, ok := strings.CutPrefix(line, "scrubjay: "); ok {
			cause = reported
			break
		}
		if strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ") || strings.Contains(line, `"the command failed"`) {
			cause = line
			break
		}
	}
	cause, _ = redact.Text(strings.TrimSpace(cause)) // a mistyped flag may be quoted with its value
	return clip(cause, longest)
}
