package rare

// loss is cells, and packets, of a flow that one queue of the target has lost.
type loss struct {
	flow, port, class int
	cells, packets    int
}

// share is what a method found for one row: cells lost per slot, and the diagnostics of tally.RareLoss.
type share struct{ lost, squares, unsettled float64 }

// ledger adds up the weighted losses at the target, in independent parts. Its rows are the whole
// node, its ports, their queues, the network's flows, and the packets of each.
type ledger struct {
	rows                  []share
	part                  []float64 // by row: what the open part has lost
	open                  bool
	ports, classes, flows int
	// reached is the window sampler's estimate of the probability that a sample loses any cell.
	reached float64
	// cutShort is set when the work ran far beyond its budget, and was stopped.
	cutShort bool
}

const nodeRow = 0

func (l *ledger) portRow(port int) int         { return 1 + port }
func (l *ledger) queueRow(port, class int) int { return 1 + l.ports + port*l.classes + class }
func (l *ledger) flowRow(flow int) int         { return 1 + l.ports*(1+l.classes) + flow }
func (l *ledger) packetRow(flow int) int       { return l.flowRow(l.flows + flow) }

func newLedger(n *network) *ledger {
	l := &ledger{ports: n.target.Outputs(), classes: n.target.classes(), flows: len(n.flows)}
	l.rows, l.part = make([]share, l.packetRow(l.flows)), make([]float64, l.packetRow(l.flows))
	return l
}

func (l *ledger) lose(lost loss, weight float64) {
	for _, row := range [...]int{nodeRow, l.portRow(lost.port), l.queueRow(lost.port, lost.class), l.flowRow(lost.flow)} {
		l.part[row] += weight * float64(lost.cells)
	}
	l.part[l.packetRow(lost.flow)] += weight * float64(lost.packets)
	l.open = true
}

// closePart books the open part with a further weight.
func (l *ledger) closePart(weight float64) {
	if !l.open {
		return
	}
	for i, lost := range l.part {
		lost *= weight
		l.rows[i].lost += lost
		l.rows[i].squares += lost * lost
	}
	clear(l.part)
	l.open = false
}

// row returns a row with its share of what the whole node may lack.
func (l *ledger) row(i int) share {
	row, all := l.rows[i], l.rows[nodeRow]
	if row.lost > 0 && all.lost > 0 {
		row.unsettled = all.unsettled * row.lost / all.lost
	}
	return row
}

// paths is the effective sample size: the number of parts that in effect carry the node's loss.
func (l *ledger) paths() float64 {
	if node := l.rows[nodeRow]; node.squares > 0 {
		return node.lost * node.lost / node.squares
	}
	return 0
}
