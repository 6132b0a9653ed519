package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// addCompletionCommand adds cobra's, which by itself exits 0 for a shell that it does not know.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	if cmd, _, err := root.Find([]string{"completion"}); err == nil {
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
}

func completeFlag(cmd *cobra.Command, flag string, choices []string) {
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// completeScenario offers the built-in scenarios and the TOML files here. Once the word can be a
// folder's name or no built-in's, it leaves the paths to the shell.
func completeScenario(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	names := slices.DeleteFunc(builtInNames(), func(name string) bool { return !strings.HasPrefix(name, typed) })
	if len(names) == 0 {
		return []string{"toml"}, cobra.ShellCompDirectiveFilterFileExt
	}
	entries, _ := os.ReadDir(".") // an unreadable folder has nothing to offer
	for _, entry := range entries {
		switch name := entry.Name(); {
		case !strings.HasPrefix(name, typed):
		case entry.IsDir() && typed != "":
			return []string{"toml"}, cobra.ShellCompDirectiveFilterFileExt
		case strings.HasSuffix(name, ".toml"):
			names = append(names, name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func completeFolders(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}
