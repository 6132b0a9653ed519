package scenarios

import (
	"embed"
	"io/fs"
)

//go:embed examples/*.toml
var examples embed.FS

// Examples holds the commented example scenarios, each as NAME.toml with a title.
func Examples() fs.FS {
	folder, _ := fs.Sub(examples, "examples") // fails only on a malformed path
	return folder
}
