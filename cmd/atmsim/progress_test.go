package main

import (
	"strings"
	"testing"
	"time"
)

// logOf returns what work of that length writes to a log, after a start with no progress to show.
func logOf(idle, work time.Duration, quiet bool) []string {
	var log strings.Builder
	p := (&output{stderr: &log, quiet: quiet}).startProgress()
	for done := time.Second; done <= work; done += time.Second {
		p.now = func() time.Time { return p.begun.Add(idle + done) }
		p.update("simulating", float64(done)/float64(work))
	}
	p.stop()
	return strings.FieldsFunc(log.String(), func(r rune) bool { return r == '\n' })
}

func TestLongWorkSaysSoInALog(t *testing.T) {
	if short, quiet := logOf(20*time.Second, 30*time.Second, false), logOf(0, time.Hour, true); len(short)+len(quiet) > 0 {
		t.Errorf("50 s of work wrote %q, and with --quiet an hour wrote %q", short, quiet)
	}
	lines := logOf(0, 10*time.Minute, false)
	if len(lines) < 8 || len(lines) > 20 || lines[0] != "simulating: this will take about 10 minutes" ||
		lines[1] != "simulating: 5% done after 33 s, about 9.4 minutes left" {
		t.Errorf("ten minutes of work wrote %q", lines)
	}
}
