package slotwise

import "github.com/atmsim/atmsim/analytic/internal/markov"

// admissions is the sparse matrix of a slot's admissions in one phase.
type admissions struct {
	runs    []run
	chances []float64
}

// run is a stretch of a row, from a point of the plane to some at one level. Its chances follow those of the last.
type run struct{ from, to, length int32 }

// addRow adds the outcomes at a point, by the rise of the port and of the others, less the faint ends of each.
// The others' rise is counted from that fall.
func (a *admissions) addRow(p *port, x point, fall int, outcomes markov.Matrix) {
	first, faint := len(a.chances), p.faint/4
	for rise := range min(outcomes.Rows, p.top-x.level+1) {
		chances, skipped := outcomes.Row(rise), 0
		for len(chances) > 0 && chances[len(chances)-1] < faint {
			chances = chances[:len(chances)-1]
		}
		for skipped < len(chances) && chances[skipped] < faint {
			skipped++
		}
		if len(chances) > 0 {
			a.runs = append(a.runs, run{int32(x.index), int32(p.index(x.level+rise, x.others-fall+skipped)), int32(len(chances) - skipped)})
			a.chances = append(a.chances, chances[skipped:]...)
		}
	}
	for k, scale := first, 1/markov.Sum(a.chances[first:]); k < len(a.chances); k++ {
		a.chances[k] *= scale
	}
}

// apply adds to after what the admissions make of before. What comes from the points below firstBusy goes to fresh instead.
func (a *admissions) apply(before, after, fresh []float64, firstBusy int32) {
	chances := a.chances
	for _, r := range a.runs {
		into, weight := after, before[r.from]
		if r.from < firstBusy {
			into = fresh
		}
		into = into[r.to : r.to+r.length]
		for k, chance := range chances[:len(into)] {
			into[k] += weight * chance
		}
		chances = chances[r.length:]
	}
}

// setAdmissions makes the matrices of the admissions, for the cells that pass the limits of the other ports,
// and those that leave them meanwhile.
func (p *port) setAdmissions(others, leaving []act) {
	own, commons := table(p.own.cells, p.faint, p.mostCells()), p.spread(p.common.cells)
	offers, adders := make([]offer, len(commons)), []markov.Matrix(nil)
	for _, common := range commons {
		adders = append(adders, adder(own, common.Rows))
	}
	for phase, a := range p.admissions {
		p.admissions[phase] = admissions{a.runs[:0], a.chances[:0]}
	}
	s, all, net := shuffle{port: p}, markov.Matrix{}, markov.Matrix{}
	for x := range p.points() {
		var rows, columns int
		for e := range offers {
			offers[e].set(p, commons[e], p.onward(others, e, x))
			rows, columns = max(rows, own.Cols+offers[e].Rows-1), max(columns, offers[e].Cols)
		}
		s.set(x, rows, columns)
		for e, o := range offers {
			counts := own.Cols + o.Rows - 1
			all = reused(all, adders[e].Rows, o.Cols)
			all.AddProduct(adders[e], o.Matrix)
			for i := range own.Rows {
				phase, outcomes := e*own.Rows+i, markov.Matrix{Rows: counts, Cols: o.Cols, Data: all.Data[i*counts*o.Cols:]}
				p.lost[phase*p.size()+x.index] = s.refuse(outcomes)
				leave := leaving[e*p.size()+x.index].cells
				fall := min(len(leave)-1, x.others)
				if fall > 0 {
					net = reused(net, counts, o.Cols+fall)
					for rise := range counts {
						for count, chance := range leave[:fall+1] {
							markov.AddScaled(net.Row(rise)[fall-count:], chance, outcomes.Row(rise))
						}
					}
					outcomes = net
				}
				p.admissions[phase].addRow(p, x, fall, outcomes)
			}
			if i := e*p.size() + x.index; p.Alpha > 0 {
				p.passing[i] = append(p.passing[i][:0], make([]float64, counts)...)
				s.passing(p.passing[i], o.Matrix)
			}
		}
	}
}

// refuse turns the joint law of the cells that are offered into that of those admitted, and returns the port's mean loss.
func (s *shuffle) refuse(joint markov.Matrix) (lost float64) {
	for own := range joint.Rows {
		row := joint.Row(own)
		for others := s.roomy[own]; others < len(row); others++ {
			chance := row[others]
			if row[others] = 0; chance < s.faint*s.faint {
				continue
			}
			least, admitted := s.admitted(own, others)
			for k, share := range admitted {
				joint.Data[(least+k)*joint.Cols+s.rise(least+k, others)] += chance * share
				lost += chance * share * float64(own-least-k)
			}
		}
	}
	return lost
}
