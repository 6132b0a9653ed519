package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/folder"
)

// release is set by the linker in a release build.
var release string

// version names this build, for `atmsim version` and for result files.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

// thisBuild identifies the program by its content, for run folders. That takes a read of its whole file.
var thisBuild = sync.OnceValues(func() (folder.Build, error) { return folder.ThisBuild(version()) })

func versionLine() string {
	return fmt.Sprintf("atmsim %s (%s, %s/%s)\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), versionLine())
			return err
		},
	}
}
