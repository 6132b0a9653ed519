package cell

// Packet is what the cells of one packet have in common, while any of them is in the network.
type Packet struct {
	Born Tick
	Size int32
	// Unsettled counts its cells that have neither been lost nor been picked at their last node.
	Unsettled int32
	// Sent counts those that its present node has picked, where packets are stored and forwarded.
	Sent int32
	Lost bool
	// Left is the latest departure of one of its cells from the last node.
	Left int64
	// PortSeed settles its port at every switch that draws one.
	PortSeed uint64
	// Met and Damaged have the DiscardBit of each leg where a cell has arrived, and has been lost.
	Met, Damaged uint64
}

// PortDraw returns 64 uniform bits, the same for all cells of the packet on that hop of its route.
func (p *Packet) PortDraw(hop int) uint64 {
	// SplitMix64 (Steele, Lea and Flood, 2014), at position hop.
	z := p.PortSeed + uint64(hop)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Packets holds the packets that are on their way. Its zero value is empty.
type Packets struct {
	all  []Packet
	free []int32
}

// Add enters a new packet, and returns the value for the Born of its cells: the packet's place in
// the table, where the whole slots would be, above the ticks of its birth within a slot.
func (t *Packets) Add(born Tick, size int32, portSeed uint64) Tick {
	place := len(t.all)
	if last := len(t.free) - 1; last >= 0 {
		place, t.free = int(t.free[last]), t.free[:last]
	} else {
		t.all = append(t.all, Packet{})
	}
	t.all[place] = Packet{Born: born, Size: size, Unsettled: size, PortSeed: portSeed}
	return At(int64(place)) | born&(TicksPerSlot-1)
}

// Of returns the packet of a cell on a leg that has Packets. It is valid until the next Add.
func (t *Packets) Of(c Cell) *Packet { return &t.all[c.Born>>tickBits] }

// Remove forgets the packet of a cell, once none of its cells is unsettled.
func (t *Packets) Remove(c Cell) { t.free = append(t.free, int32(c.Born>>tickBits)) }

// CopyFrom makes t the same as another table, and keeps its own memory.
func (t *Packets) CopyFrom(from *Packets) {
	t.all, t.free = append(t.all[:0], from.all...), append(t.free[:0], from.free...)
}
