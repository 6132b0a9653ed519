package slotwise

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// spread returns, by phase, the joint law of the common cells that come to the port, by row, and to the others.
func (p *port) spread(cells []markov.Law) (joints []markov.Matrix) {
	for _, law := range cells {
		law = cut(law, p.faint, p.mostCells())
		joint := markov.New(len(cut(law.Thinned(p.Share), p.faint, p.mostCells())), len(law))
		for count, chance := range law {
			for own := range count + 1 {
				joint.Row(min(own, joint.Rows-1))[count-own] += chance * markov.BinomialAt(count, p.Share, own)
			}
		}
		joints = append(joints, joint)
	}
	return joints
}

// offer is the joint law of the common cells that come to a port, by row, and of all the cells that pass the limits of the others.
type offer struct {
	markov.Matrix
	passing markov.Matrix // that of the latter, by the common cells that come to the others
	coming  []float64     // the weight of each such number
}

// set takes the others' acts at a point, and at those where they hold 1, 2, … cells more.
func (o *offer) set(p *port, common markov.Matrix, others []act) {
	// Each cell that they take makes them less likely to take the next. The mean stays what their own chains say.
	const tries, near = 4, 0.003
	o.coming = append(o.coming[:0], make([]float64, common.Cols)...)
	for own := range common.Rows {
		markov.AddScaled(o.coming, 1, common.Row(own))
	}
	coming := markov.Law(o.coming).Moments()[1]
	wanted, scale := others[0].takes/(1-p.Share)*coming, 1/(1-p.Share)
	for range tries {
		taken := o.take(others, scale, p.mostCells())
		if !(math.Abs(taken-wanted) > near*coming && taken > 0) {
			break
		}
		scale *= wanted / taken
	}
	o.Matrix = reused(o.Matrix, common.Rows, o.passing.Cols)
	o.AddProduct(common, o.passing)
	// The faint columns at the end are moved to the last that is kept.
	columns := o.Cols
	for beyond, faint := 0.0, p.faint*markov.Sum(common.Data); columns > 1; columns-- {
		for own := range o.Rows {
			beyond += o.At(own, columns-1)
		}
		if beyond > faint {
			break
		}
	}
	for own := range o.Rows {
		row := o.Row(own)
		row[columns-1] = markov.Sum(row[columns-1:])
		copy(o.Data[own*columns:], row[:columns])
	}
	o.Cols, o.Data = columns, o.Data[:o.Rows*columns]
}

// take sets passing, and returns the mean of the common cells among them.
func (o *offer) take(others []act, scale float64, most int) (taken float64) {
	own := others[0].cells
	o.passing = reused(o.passing, len(o.coming), min(len(own)+len(o.coming)-1, most+1))
	copy(o.passing.Data, own)
	var mean float64
	for count := 1; count < len(o.coming); count++ {
		last, next := o.passing.Row(count-1), o.passing.Row(count)
		for cells, chance := range last[:min(len(last), len(own)+count-1)] {
			takes := min(1, scale*others[min(cells, len(others)-1)].takes)
			next[cells] += (1 - takes) * chance
			next[min(cells+1, len(next)-1)] += takes * chance
			mean += takes * chance
		}
		taken += o.coming[count] * mean
	}
	return taken
}

// onward returns the acts at a point, and at those where the others hold more.
func (p *port) onward(others []act, common int, x point) []act {
	return others[common*p.size()+x.index : common*p.size()+p.starts[x.level+1]]
}

// reused returns a matrix of zeros in the memory of another, if that is large enough.
func reused(m markov.Matrix, rows, columns int) markov.Matrix {
	if cap(m.Data) < rows*columns {
		return markov.New(rows, columns)
	}
	clear(m.Data[:rows*columns])
	return markov.Matrix{Rows: rows, Cols: columns, Data: m.Data[:rows*columns]}
}

// adder returns the matrix that adds the cells of each row of own to fewer than that many common ones. Its
// rows are by the row of own, and in that by the sum.
func adder(own markov.Matrix, common int) markov.Matrix {
	sums := own.Cols + common - 1
	m := markov.New(own.Rows*sums, common)
	for i := range own.Rows {
		for count, chance := range own.Row(i) {
			for more := range common {
				m.Set(i*sums+count+more, more, chance)
			}
		}
	}
	return m
}

// tellOffers sets the port's acts before the admissions, for the cells of those laws, which are that share of a slot's.
func (p *port) tellOffers(ownCells, commonCells []markov.Law, share float64) {
	own, s := table(ownCells, p.faint, p.mostCells()), &p.stages[beforeAdmissions]
	weights, offered := make([]float64, own.Rows), make([]float64, own.Cols)
	for e := range p.common.Phases() {
		common := cut(commonCells[e].Thinned(p.Share), p.faint, p.mostCells())
		passing, coming := make([]float64, own.Cols+len(common)-1), common.Moments()[1]
		for x := range p.points() {
			i, headroom := e*p.size()+x.index, p.headroom(x.level, p.Buffer-x.level-x.others, 1)
			// A port that only the full buffer stops has no limit of its own.
			if p.Alpha == 0 && p.top == p.Buffer {
				headroom = len(passing)
			}
			for count := range passing {
				passing[count] = float64(min(count, headroom))
				if felt := p.passing[i]; felt != nil {
					passing[count] += share * (felt[min(count, len(felt)-1)] - passing[count])
				}
			}
			s.mass[i] = p.phasesAt(weights, e, x)
			clear(offered)
			markov.AddVecMul(offered, weights, own)
			a := act{cells: append(s.acts[i].cells[:0], make(markov.Law, min(headroom+1, own.Cols))...)}
			for count, chance := range offered {
				a.cells[min(count, headroom)] += chance / s.mass[i]
				a.yields += chance / s.mass[i] * max(0, float64(min(count, headroom))-passing[count])
				for more, also := range common {
					a.takes += chance / s.mass[i] * also * (passing[count+more] - passing[count])
				}
			}
			s.acts[i] = act{a.cells.Trimmed(), p.Share * min(1, max(0, traffic.Ratio(a.takes, coming))), a.yields}
		}
	}
}

// phasesAt sets the weight of each own phase at a point, and returns their sum, which is never 0.
func (p *port) phasesAt(weights []float64, common int, x point) float64 {
	for i, steady := range p.own.Steady {
		weights[i] = vanishing*steady + p.law[(common*len(weights)+i)*p.size()+x.index]
	}
	return markov.Sum(weights)
}

// headroom returns the cells that pass a port's limits from a level on, with that free room, of which each takes so much.
func (p *port) headroom(level, free, takes int) (cells int) {
	for level+cells < p.top && max(1, free-takes*cells) >= p.needs[level+cells] {
		cells++
	}
	return cells
}

// passing returns, by the cells offered to the port, the mean number that pass its threshold as the others lower it.
func (s *shuffle) passing(means []float64, joint markov.Matrix) {
	sure := s.headroom(s.level, 1, 0)
	for others := range joint.Cols {
		var chance float64
		for own := range joint.Rows {
			chance += joint.At(own, others)
		}
		for count := range means {
			least, admitted := s.admitted(count, others)
			for k, share := range admitted {
				means[count] += chance * share * float64(max(least+k, min(count, sure)))
			}
		}
	}
}
