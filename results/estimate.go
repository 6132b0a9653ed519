package results

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/text"
)

// String writes the estimate to the digits that its interval supports: "3.505 ± 0.008", or for
// a loss that was never seen, "none in 4.1e7 cells".
func (e *Estimate) String() string {
	switch {
	case e == nil:
		return "no cells"
	case e.Mean == 0 && e.Episodes != nil && e.Cells != nil:
		return "none in " + text.Rough(*e.Cells, "cell")
	case e.StdErr == nil && e.Lo != nil && e.Hi != nil && *e.Lo < *e.Hi:
		return fmt.Sprintf("%s [%s, %s]", text.Exact(e.Mean), text.Exact(*e.Lo), text.Exact(*e.Hi))
	}
	return text.Estimate(e.Mean, e.Lo, e.Hi)
}
