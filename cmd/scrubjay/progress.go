package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progressUnit is what a progress bar counts.
type progressUnit bool

const (
	inRecords progressUnit = false
	inBytes   progressUnit = true
)

// progress is a bar on stderr, drawn only where that is a terminal. It serves one goroutine.
type progress struct {
	out io.Writer
	// bar is nil where none is drawn.
	bar *progressbar.ProgressBar
}

// startProgress shows a bar until close. A total of 0 or less is unknown.
func (a *app) startProgress(doing string, total int64, unit progressUnit) *progress {
	p := &progress{out: a.stderr}
	if !isTerminal(a.stderr) || a.LogFormat == "json" || os.Getenv("TERM") == "dumb" {
		return p
	}
	if total <= 0 {
		total = -1
	}
	p.bar = progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(a.stderr), progressbar.OptionSetDescription(doing),
		progressbar.OptionSetWidth(20), progressbar.OptionShowCount(), progressbar.OptionShowBytes(unit == inBytes),
		progressbar.OptionShowTotalBytes(total > 0), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0), // or a goroutine would draw over the lines of say
		progressbar.OptionSetRenderBlankState(true))
	return p
}

// add advances the bar. A failure to draw is no reason to stop the work, so none is reported.
func (p *progress) add(n int64) {
	if p.bar != nil {
		_ = p.bar.Add64(n)
	}
}

// say prints a line on stderr, above the bar.
func (p *progress) say(line string) {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	fmt.Fprintln(p.out, harmlessLine(line))
}

// close takes the bar off the screen.
func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
