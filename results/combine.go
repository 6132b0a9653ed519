package results

import (
	"cmp"
	"slices"
)

// place is where a row was measured: a node, a port, a flow at a node or a flow end to end.
type place struct{ node, flow string }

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
	p.Warnings = slices.Concat(p.Warnings, solved.Warnings)
	return p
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
