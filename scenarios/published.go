package scenarios

import (
	"embed"
	"io/fs"
)

//go:embed published
var published embed.FS

// Published returns the experiments that `atmsim check` reproduces: those of the papers, and the
// classic results, named classic-*. Each is a scenario, NAME.toml, with its figures in NAME.figures.csv.
func Published() fs.FS {
	folder, _ := fs.Sub(published, "published") // fails only on a malformed name
	return folder
}
