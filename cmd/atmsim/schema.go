package main

import (
	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/scenarios"
)

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print a JSON Schema, by which an editor completes and checks scenarios",
		Long: `Schema prints a JSON Schema (draft 4) of a scenario file. Save it, and start a scenario with the
line "#:schema ./atmsim.schema.json" for an editor that uses Taplo.`,
		Example: "  atmsim schema > atmsim.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(scenarios.Schema())
			return err
		},
	}
}
