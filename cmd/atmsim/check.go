package main

import (
	"errors"

	"github.com/spf13/cobra"
)

// PLACEHOLDER: its owner replaces this file.
func newCheckCommand() *cobra.Command {
	return &cobra.Command{Use: "check", RunE: func(*cobra.Command, []string) error { return errors.New("PLACEHOLDER") }}
}
