package gate

import (
	"strings"

	"github.com/atmsim/atmsim/internal/base/feature"
)

// WithPackets returns the handled features, and those of packets whose events come from any source
// that is handled.
func WithPackets(handled feature.Set) feature.Set {
	more := []string{"source.packets", "source.packets.size", "source.packets.events"}
	for _, name := range handled {
		if trait, ok := strings.CutPrefix(name, "source."); ok {
			more = append(more, "source.packets.events."+trait)
		}
	}
	return handled.With(more...)
}
