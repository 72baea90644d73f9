package hook

import (
	"bufio"
	"bytes"
	"context"
	"errors"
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
	// WorkDone is the byte that a worker prints when it has only the store to close. It then has timeToClose.
	// After that it is left to itself, since it is writing a large snapshot, for which no prompt should wait.
	WorkDone    = 0
	timeToClose = time.Second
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
	answer, err := s.runWorker(ctx, streams.Stdin)
	client, known := Clients[s.Client]
	if whole := bytes.HasSuffix(answer, []byte("\n")); whole {
		_, _ = streams.Stdout.Write(answer) // a client that has stopped reading needs no answer
	} else if known {
		_, _ = streams.Stdout.Write(client.Answer(client.Prompt, ""))
	}
	if err != nil {
		fmt.Fprintln(streams.Stderr, FailurePrefix+terminal.EscapeLine(err.Error()))
		Failure{Time: time.Now().UTC(), Client: s.Client, Message: err.Error()}.keep(s.DataDir)
	}
}

// runWorker returns what the worker printed, whatever became of it.
func (s Supervisor) runWorker(ctx context.Context, event io.Reader) (answer []byte, _ error) {
	ctx, cancel := context.WithTimeout(ctx, s.Deadline)
	defer cancel()
	var complaints bytes.Buffer
	worker := exec.Command(s.Program, s.Args...) //nolint:noctx // it may outlive this process
	worker.Stdin, worker.Stderr, worker.WaitDelay = event, &complaints, time.Second/2
	printed, err := worker.StdoutPipe()
	if err == nil {
		err = worker.Start()
	}
	if err != nil {
		return nil, err
	}
	spare := context.AfterFunc(ctx, func() { _ = worker.Process.Kill() }) // it may have ended just now
	answer, unfinished := bufio.NewReader(printed).ReadBytes(WorkDone)
	exit := make(chan error, 1)
	go func() { exit <- worker.Wait() }()
	if unfinished == nil && spare() {
		select {
		case <-exit: //nolint:errcheck // a store that closes badly has only a warning to give
		case <-time.After(timeToClose):
		case <-ctx.Done():
		}
		return answer[:len(answer)-1], nil
	}
	switch err := <-exit; {
	case err == nil:
		return answer, nil
	case ctx.Err() != nil:
		return answer, fmt.Errorf("it did not finish within %v, and was stopped", s.Deadline)
	default:
		return answer, errors.New(causeIn(complaints.String(), err))
	}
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
