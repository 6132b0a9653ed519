package results

import (
	"cmp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// place is where a row was measured: a node or a part of one, a flow there, or a flow end to end.
type place struct{ node, flow string }

func (p place) kind() metric.Kind { return metric.KindOf(p.node, p.flow) }

type rowKey struct {
	place
	name string
}

func (m Metric) key() rowKey       { return rowKey{place{m.Node, m.Flow}, m.Metric} }
func (d Distribution) key() rowKey { return rowKey{place{d.Node, d.Flow}, d.Of} }

// Combine returns the simulated point with the solved point's values beside its own, and the
// warnings of both. Rows that only the solver has come last. Neither argument is changed,
// and the verdicts are left to Result.Judge.
func Combine(simulated, solved Point) Point {
	p := simulated
	if p.Params == nil {
		p.Params = solved.Params
	}
	p.SlotSeconds = cmp.Or(p.SlotSeconds, solved.SlotSeconds)
	p.Metrics = join(p.Metrics, solved.Metrics, func(m *Metric, from Metric) { m.Analytic = from.Analytic })
	p.Distributions = join(p.Distributions, solved.Distributions, func(d *Distribution, from Distribution) {
		d.Analytic = from.Analytic
	})
	// Both repeat the model's own warnings.
	p.Warnings = slices.Concat(p.Warnings, slices.DeleteFunc(slices.Clone(solved.Warnings), func(w string) bool { return slices.Contains(p.Warnings, w) }))
	p.excuseImpossibleLosses()
	return p
}

// excuseImpossibleLosses takes the nodes whose exact loss is 0 out of the warning that none was seen.
func (p *Point) excuseImpossibleLosses() {
	var unseen, possible []string
	for _, m := range p.Metrics {
		if m.Metric != Loss || m.key().kind() != metric.Node || m.Sim == nil || m.Sim.Mean > 0 || m.Sim.Slack[1] == 0 {
			continue
		}
		unseen = append(unseen, text.Place(m.Node, ""))
		if a := m.Analytic; a == nil || !a.Exact || a.Value > 0 {
			possible = append(possible, text.Place(m.Node, ""))
		}
	}
	written := text.NoLossSeen(text.List(unseen, text.NamedPlaces))
	switch i := slices.IndexFunc(p.Warnings, func(w string) bool { return strings.HasPrefix(w, written) }); {
	case i < 0:
	case len(possible) == 0:
		p.Warnings = slices.Delete(p.Warnings, i, i+1)
	default:
		p.Warnings[i] = text.NoLossSeen(text.List(possible, text.NamedPlaces)) + p.Warnings[i][len(written):]
	}
}

func join[Row interface{ key() rowKey }](rows, others []Row, take func(row *Row, from Row)) []Row {
	joined, index := slices.Clone(rows), make(map[rowKey]int, len(rows))
	for i, row := range rows {
		index[row.key()] = i
	}
	for _, other := range others {
		if i, ok := index[other.key()]; ok {
			take(&joined[i], other)
		} else {
			joined = append(joined, other)
		}
	}
	return joined
}
