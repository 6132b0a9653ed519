package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress shows a bar with the time left on stderr, if that is a terminal.
type progress struct {
	terminal io.Writer // nil shows nothing
	start    time.Time

	mu    sync.Mutex
	label string
	bar   *progressbar.ProgressBar
}

const (
	progressSteps = 1000
	progressDelay = 300 * time.Millisecond // quicker work needs no bar
)

// startProgress begins a bar. Call stop before writing anything else.
func (o *output) startProgress() *progress {
	p := &progress{start: time.Now()}
	if !o.quiet && isTerminal(o.stderr) && os.Getenv("TERM") != "dumb" {
		p.terminal = o.stderr
	}
	return p
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// terminalWidth is 0 for what is no terminal.
func terminalWidth(w io.Writer) (columns int) {
	if file, ok := w.(*os.File); ok {
		columns, _, _ = term.GetSize(int(file.Fd()))
	}
	return columns
}

// update says what is being done, and what share of that is finished. Calls may overlap.
func (p *progress) update(label string, share float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.terminal == nil {
		return
	}
	if label != p.label {
		p.clear()
		p.label, p.start = label, time.Now()
	}
	elapsed := time.Since(p.start)
	if elapsed < progressDelay {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(p.terminal), progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionUseANSICodes(runtime.GOOS != "windows")) // which also clear the echo of a Ctrl-C
	}
	if share > 0 {
		left := min(elapsed.Seconds()*(1-min(share, 1))/share, 1e9)
		label += fmt.Sprintf(", %v left", time.Duration(left+1)*time.Second)
	}
	p.bar.Describe(label)
	_ = p.bar.Set(min(int(share*progressSteps), progressSteps-1)) // a bar that cannot be drawn is no fault
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	p.terminal = nil
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
