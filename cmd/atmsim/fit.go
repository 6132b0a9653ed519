package main

import (
	"errors"

	"github.com/spf13/cobra"
)

// PLACEHOLDER: its owner replaces this file.
func newFitCommand() *cobra.Command {
	return &cobra.Command{Use: "fit", RunE: func(*cobra.Command, []string) error { return errors.New("PLACEHOLDER") }}
}
