package rare

// share is what a method found for one row: cells lost per slot, and the diagnostics of tally.RareLoss.
type share struct{ lost, squares, unsettled float64 }

// ledger adds up the weighted losses at the target, in independent parts. Its rows are the
// whole node, then its ports, then the network's flows.
type ledger struct {
	rows  []share
	part  []float64 // by row: what the open part has lost
	ports int
	// cutShort is set when the work ran far beyond its budget, and was stopped.
	cutShort bool
}

func newLedger(n *network) *ledger {
	rows := 1 + n.target().ports + len(n.flows)
	return &ledger{rows: make([]share, rows), part: make([]float64, rows), ports: n.target().ports}
}

func (l *ledger) port(i int) share { return l.rows[1+i] }
func (l *ledger) flow(i int) share { return l.rows[1+l.ports+i] }

func (l *ledger) lose(cells []arrival, weight float64) {
	l.part[0] += weight * float64(len(cells))
	for _, c := range cells {
		l.part[1+int(c.port)] += weight
		l.part[1+l.ports+int(c.flow)] += weight
	}
}

// closePart books the open part with a further weight.
func (l *ledger) closePart(weight float64) {
	if l.part[0] == 0 {
		return
	}
	for i, lost := range l.part {
		lost *= weight
		l.rows[i].lost += lost
		l.rows[i].squares += lost * lost
	}
	clear(l.part)
}

// paths is the number of parts that in effect carry the node's loss.
func (l *ledger) paths() float64 {
	if node := l.rows[0]; node.squares > 0 {
		return node.lost * node.lost / node.squares
	}
	return 0
}
