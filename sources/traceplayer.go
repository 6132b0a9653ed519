package sources

// tracePlayer generates copies of a Trace, each read by a head of its own.
type tracePlayer struct {
	trace  Trace
	heads  []playHead
	runs   []int // where each head's times begin in the block
	merged []float64
}

// playHead is a place in a recording.
type playHead struct {
	position     float64 // of the block's start, in slots from the start of this lap
	record, cell int     // the next to send
	left         int     // cells still to send
}

func (p *tracePlayer) Fill(times []float64, slots int) []float64 {
	p.runs = p.runs[:0]
	for i := range p.heads {
		start := len(times)
		if times = p.heads[i].play(&p.trace, times, float64(slots)); len(times) > start {
			p.runs = append(p.runs, start)
		}
	}
	p.mergeRuns(times)
	return times
}

func (h *playHead) play(t *Trace, times []float64, slots float64) []float64 {
	start := len(times)
	for len(times)-start < h.left {
		if t.recorded.Cells == nil {
			times = h.playCells(t, times, slots)
		} else {
			times = h.playRecords(t, times, slots)
		}
		if h.record < len(t.recorded.Times) {
			break
		}
		h.record, h.position = 0, h.position-t.period()
	}
	sent := min(len(times)-start, h.left)
	h.left, h.position = h.left-sent, h.position+slots
	// Rounding may put a cell a hair before the block, or before the last cell of the previous lap.
	earliest := absoluteRounding
	for i, time := range times[start : start+sent] {
		if time < earliest {
			times[start+i] = earliest
		} else {
			earliest = time
		}
	}
	return times[:start+sent]
}

// playCells sends records of one cell, up to the end of the block or of the lap.
func (h *playHead) playCells(t *Trace, times []float64, slots float64) []float64 {
	start, position := len(times), h.position
	for _, recorded := range t.recorded.Times[h.record:] {
		time := t.slotOf(recorded) - position
		if time > slots {
			break
		}
		times = append(times, time)
	}
	h.record += len(times) - start
	return times
}

// playRecords is playCells for records of any size.
func (h *playHead) playRecords(t *Trace, times []float64, slots float64) []float64 {
	r := &t.recorded
	for ; h.record < len(r.Times); h.record, h.cell = h.record+1, 0 {
		for cells := int(r.Cells[h.record]); h.cell < cells; h.cell++ {
			time := t.slotOf(r.timeOf(h.record, h.cell)) - h.position
			if time > slots {
				return times
			}
			if r.Spacing == nil {
				times = appendCopies(times, time, cells)
				break
			}
			times = append(times, time)
		}
	}
	return times
}

// mergeRuns merges neighbouring runs until one is left.
func (p *tracePlayer) mergeRuns(times []float64) {
	for runs := p.runs; len(runs) > 1; {
		kept := runs[:0]
		for i := 0; i < len(runs); i += 2 {
			end := len(times)
			if i+2 < len(runs) {
				end = runs[i+2]
			}
			if i+1 < len(runs) {
				p.merge(times[runs[i]:end], runs[i+1]-runs[i])
			}
			kept = append(kept, runs[i])
		}
		runs = kept
	}
}

// merge orders times, whose two parts before and after middle are each in order.
func (p *tracePlayer) merge(times []float64, middle int) {
	p.merged = append(p.merged[:0], times[:middle]...)
	first, second := p.merged, times[middle:]
	for i := 0; len(first) > 0; i++ {
		if len(second) > 0 && second[0] < first[0] {
			times[i], second = second[0], second[1:]
		} else {
			times[i], first = first[0], first[1:]
		}
	}
}
