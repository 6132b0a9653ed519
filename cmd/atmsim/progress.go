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

	"github.com/atmsim/atmsim/internal/base/text"
)

// progress shows a bar with the time left on stderr, if that is a terminal. Work that will take
// long says so early, and in a log it writes a line now and then.
type progress struct {
	terminal io.Writer                        // nil shows no bar
	note     func(format string, args ...any) // nil once stopped
	now      func() time.Time
	begun    time.Time

	mu    sync.Mutex
	label string
	bar   *progressbar.ProgressBar
	// The pace is measured from the first share that the label reported, at that time.
	firstShare float64
	since      time.Time
	announced  bool
	nextLine   time.Duration // from begun
}

const (
	progressSteps = 1000
	progressDelay = 300 * time.Millisecond // quicker work needs no bar
	// Work is announced as long if, after paceTime of it, it seems to take more than longWork.
	paceTime, longWork = 2 * time.Second, time.Minute
	// The lines of a log are leastLineGap apart, or that share of the time so far: a day has about forty.
	leastLineGap, lineGapShare = 30 * time.Second, 0.2
)

// startProgress begins a bar. Call stop before writing anything else.
func (o *output) startProgress() *progress {
	p := &progress{note: o.note, now: time.Now, begun: time.Now(), nextLine: longWork}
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
	if p.note == nil {
		return
	}
	now := p.now()
	if label != p.label {
		p.clear()
	}
	// A share falls when the work grows, as it does on the way to a precision.
	if label != p.label || share < p.firstShare || p.firstShare == 0 && share > 0 {
		p.label, p.firstShare, p.since = label, share, now
	}
	measured, elapsed := now.Sub(p.since), now.Sub(p.begun)
	var left time.Duration
	if share > p.firstShare {
		left = time.Duration(min(measured.Seconds()*(1-min(share, 1))/(share-p.firstShare), 1e9)+1) * time.Second
	}
	switch {
	case !p.announced && measured >= paceTime && left > 0 && elapsed+left > longWork:
		p.clear()
		p.note("%s: this will take about %s", label, roughly(elapsed+left))
		p.announced, p.nextLine = true, elapsed+leastLineGap
	case p.terminal == nil && elapsed >= p.nextLine:
		if left > 0 {
			p.note("%s: %d%% done after %s, about %s left", label, int(100*share), roughly(elapsed), roughly(left))
		} else {
			p.note("%s, after %s", label, roughly(elapsed))
		}
		p.nextLine = elapsed + max(leastLineGap, time.Duration(lineGapShare*float64(elapsed)))
	}
	if p.terminal != nil && (measured >= progressDelay || p.bar != nil) {
		p.draw(share, left)
	}
}

func (p *progress) draw(share float64, left time.Duration) {
	if p.bar == nil {
		p.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(p.terminal), progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionUseANSICodes(runtime.GOOS != "windows")) // which also clear the echo of a Ctrl-C
	}
	label := p.label
	if left > 0 {
		label += fmt.Sprintf(", %v left", left)
	}
	p.bar.Describe(label)
	_ = p.bar.Set(min(int(share*progressSteps), progressSteps-1)) // a bar that cannot be drawn is no fault
}

// roughly writes a time to two digits, in the unit that suits it: "40 s", "2.5 minutes".
func roughly(d time.Duration) string {
	switch {
	case d >= 48*time.Hour:
		return text.Number(d.Hours()/24, 2) + " days"
	case d >= 100*time.Minute:
		return text.Number(d.Hours(), 2) + " hours"
	case d >= 100*time.Second:
		return text.Number(d.Minutes(), 2) + " minutes"
	}
	return text.Number(d.Seconds(), 1) + " s"
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	p.note = nil
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
