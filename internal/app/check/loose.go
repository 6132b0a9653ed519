package check

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/text"
)

// looseShare is the share of a figure from which the reach of our interval makes a pass loose.
const looseShare = 0.1

// looseness is how far our widened interval reaches, as a share of a figure that passed. It is 0
// where the figure's own allowance reaches further, since a longer run would then add little.
func (r Row) looseness() float64 {
	t := r.figure.first()
	if r.Verdict != Pass || r.WideLo == nil || t.value == 0 {
		return 0
	}
	reach := max(*r.WideHi-*r.Ours, *r.Ours-*r.WideLo)
	if reach <= t.allowance() {
		return 0
	}
	return reach / math.Abs(t.value)
}

// loosePasses warns of the figures of one experiment that would have passed had they been well off.
func loosePasses(rows []Row) (warnings []string) {
	var worst Row
	var most float64
	loose := 0
	for _, r := range rows {
		share := r.looseness()
		if share > looseShare {
			loose++
		}
		if share > most {
			worst, most = r, share
		}
	}
	if loose == 0 {
		return nil
	}
	return []string{text.Safe(fmt.Sprintf("%s: %s passed loosely: the run is so short that an error of %s could pass (%s); "+
		"give it more slots or replications", worst.Experiment, text.Counted(loose, "figure"), text.Percent(most), worst.name()))}
}
