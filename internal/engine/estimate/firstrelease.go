package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// FirstReleaseWidth is the Width of Precision as the first release reckoned it, with narrower
// intervals for rare losses. Its run folders store no rounds, and only this tells where they
// ended. So it must not follow changes to the estimates that are shown.
func (p *Pool) FirstReleaseWidth() (width float64) {
	if p.rare.places == nil || p.replications < 2 {
		return p.Precision().Width
	}
	counted := *p
	counted.rare = rareLosses{}
	for i := range p.places {
		at := &p.places[i]
		if at.kind != metric.Node && at.kind != metric.EndToEnd {
			continue
		}
		for _, name := range []string{metric.Loss, metric.Delay, metric.Occupancy} {
			row := counted.row(i, metric.Named(name), counted.unseenAt(at))
			if rare := p.rare.places[i].firstReleaseLoss(); name == metric.Loss && rare != nil {
				row.Sim = rare
			}
			width = max(width, relativeWidth(row, p.studentT()))
		}
	}
	return width
}

// firstReleaseLoss returns nil where that release kept the counted loss.
func (at *rarePlace) firstReleaseLoss() *results.Estimate {
	const forMean, forInterval, forTrust, lacking = 5, 30, 200, 10 // paths
	paths := at.paths()
	if at.outcome >= tally.RareCommon || at.estimates.sum[offered] == 0 || paths < forMean {
		return nil
	}
	v, trusted := at.estimates.ratio(lost, offered), at.outcome == tally.RareEstimated && paths >= forInterval
	if paths < forTrust {
		v.stdErr = max(v.stdErr, v.mean/math.Sqrt(paths)) * (1 + lacking/paths)
	}
	v.stdErr += at.unsettled / at.estimates.sum[offered] / 2
	if at.episodes >= interval.FewEpisodes {
		plain := at.counted.ratio(lost, offered)
		if !trusted || max(plain.stdErr/plain.mean, 1/math.Sqrt(float64(at.episodes))) < v.stdErr/v.mean {
			return nil
		}
	}
	if !trusted {
		return &results.Estimate{Mean: v.mean}
	}
	return &results.Estimate{Mean: v.mean, StdErr: &v.stdErr}
}
