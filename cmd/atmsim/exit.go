package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

const (
	exitDone        = 0
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// inputError is a fault in what the user gave, as against one in the work.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput makes an error that exits 2, as a *scenarios.Error does by itself.
func badInput(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// nameScenario gives the file's name to a fault that was found in a model after it was read.
func nameScenario(err error, name string) error {
	if bad, ok := errors.AsType[*scenarios.Error](err); ok && bad.File == "" {
		bad.File = name
	}
	return err
}

func exitCode(err error) int {
	switch {
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	case errors.As(err, new(inputError)), errors.As(err, new(*scenarios.Error)):
		return exitBadInput
	}
	return exitFailed
}

// errorText keeps the lines of a message, and lets nothing else in it act on the terminal.
func errorText(err error) string {
	if errors.Is(err, context.Canceled) {
		return "interrupted"
	}
	lines := strings.Split(strings.ReplaceAll(strings.TrimSpace(err.Error()), "\t", "  "), "\n")
	for i := range lines {
		lines[i] = text.Safe(lines[i])
	}
	return strings.Join(lines, "\n")
}
