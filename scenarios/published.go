package scenarios

import (
	"embed"
	"io/fs"
)

//go:embed published
var published embed.FS

// Published returns the experiments of the papers that `atmsim check` reproduces. Each is a
// scenario, NAME.toml, with the paper's figures beside it in NAME.figures.csv.
func Published() fs.FS {
	folder, _ := fs.Sub(published, "published") // fails only on a malformed name
	return folder
}
