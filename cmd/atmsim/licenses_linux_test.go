package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestAReleaseGathersTheLicencesOfModulesAndFonts(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if said, err := exec.Command("../../scripts/licenses.sh", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	for path, words := range map[string]string{
		"README.txt":                           "FreeType Team",
		"go/LICENSE":                           "The Go Authors",
		"github.com/gopacket/gopacket/LICENSE": "Redistributions in binary form",
		"github.com/ulikunitz/xz/LICENSE":      "Ulrich Kunitz",
		"github.com/klauspost/compress/zstd/internal/xxhash/LICENSE.txt": "Caleb Spare",
		"github.com/golang/freetype/licenses/ftl.txt":                    "The FreeType Project LICENSE",
		"gonum.org/v1/gonum/THIRD_PARTY_LICENSES/Cephes-LICENSE":         "Moshier",
		"codeberg.org/go-fonts/liberation/LICENSE-SIL":                   "SIL OPEN FONT LICENSE",
		"golang.org/x/image/font/gofont/ttfs/README":                     "Bigelow & Holmes",
	} {
		if !strings.Contains(readText(t, filepath.Join(dir, path)), words) {
			t.Errorf("%s lacks %q", path, words)
		}
	}
}
