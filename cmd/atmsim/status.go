package main

import "github.com/spf13/cobra"

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "status FOLDER...",
		Short:             "Show what is done, missing or damaged in run folders",
		Long:              "Status reads and checks every stored replication. It changes nothing, and may be used while jobs run.",
		Args:              runFolders,
		ValidArgsFunction: completeFolders,
	}
	flags := addSharedFlags(cmd, "workers", "output")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		folder, err := openFolders(dirs...)
		if err != nil {
			return err
		}
		out, err := flags.openOutput(cmd)
		if err != nil {
			return err
		}
		status, err := flags.survey(cmd, out, folder)
		if err != nil {
			return err
		}
		return out.write(status)
	}
	return cmd
}
