package switching

import "github.com/atmsim/atmsim/internal/base/cell"

// evictor makes room in a full buffer for an arrival that is within its limits.
type evictor interface {
	// choose appends the entries to evict so that the arrival fits, or returns nil to lose it.
	choose(s *stepper, x *cell.State, a arrival, victims []int32) []int32
}

// arrival is a cell, or a whole packet, that lacks that many cells of room.
type arrival struct {
	queue       int32
	size, lacks int64
	marked      bool
}

// judge applies the whole buffer policy to a cell or a whole packet. It returns the cells to admit,
// or reports them lost and returns 0.
func (s *stepper) judge(x *cell.State, packets *cell.Packets, c cell.Cell, output int32, fates *cell.Step) (size int64) {
	leg := &s.legs[c.Leg()]
	if size = 1; s.whole && leg.Packets {
		size = int64(packets.Of(c).Size)
		fates.Arrived += size - 1
	}
	queue, marked := output*int32(len(s.classes))+leg.index, leg.Marked || c.Marked()
	length := x.Queues[queue].Length
	switch {
	case leg.DiscardBit != 0 && !s.discard.passes(packets.Of(c), &leg.Leg, length):
	case !leg.within(length+size-1, x.Outputs[output].Held+size-1, marked):
	case leg.fits(length+size-1, x.Claimed+leg.claim(length, size-1)):
		return size
	case s.evictor != nil && s.pushOut(x, packets, c.Slot(), arrival{queue, size, x.Held + size - leg.buffer, marked}, fates):
		return size
	}
	s.lose(packets, c, size, output, fates)
	return 0
}

func (s *stepper) lose(packets *cell.Packets, c cell.Cell, size int64, output int32, fates *cell.Step) {
	if bit := s.legs[c.Leg()].DiscardBit; bit != 0 {
		packets.Of(c).Damaged |= bit
	}
	for range size {
		fates.Add(c, 0, output)
	}
}

func (s *stepper) pushOut(x *cell.State, packets *cell.Packets, now int64, a arrival, fates *cell.Step) bool {
	victims := s.evictor.choose(s, x, a, s.victims[:0])
	if victims == nil {
		return false
	}
	for _, at := range victims {
		e := s.withdraw(x, at, now)
		s.lose(packets, e.Cell, int64(e.Size), e.Output, fates)
		for range e.Size {
			fates.Evicted = append(fates.Evicted, cell.Eviction{Cell: e.Cell, Stay: now - e.Cell.Slot(), Port: e.Output})
		}
	}
	s.victims = victims
	return true
}

// withdraw takes a waiting entry out of the node.
func (s *stepper) withdraw(x *cell.State, at int32, now int64) cell.Entry {
	e := x.Entries[at]
	leg := &s.legs[e.Cell.Leg()]
	queue := e.Output*int32(len(s.classes)) + leg.index
	q, out := &x.Queues[queue], &x.Outputs[e.Output]
	for range e.Size {
		q.Length, out.Held, x.Held = q.Length-1, out.Held-1, x.Held-1
		x.Claimed -= leg.claim(q.Length, 1)
		s.meters.fall(e.Output, out.Held, queue, q.Length, now)
	}
	if s.tracksMarks {
		unlinkMarked(x, at)
	}
	if unlink(x, q, at); q.Oldest == 0 {
		if out.Waiting &^= 1 << leg.rank; leg.scheduled {
			s.scheduler.leave(x, e.Output, leg.index)
		}
	}
	return e
}
