package queue

import "slices"

// slottedFlows returns the flows that bring slotted cells, in file order.
func (p *plan) slottedFlows() []int {
	var flows []int
	for _, c := range p.slotted() {
		for _, shares := range c.shares {
			for f, share := range shares {
				if share > 0 {
					flows = append(flows, f)
				}
			}
		}
		if c.shares == nil {
			for _, m := range c.members {
				flows = append(flows, m.flow)
			}
		}
	}
	slices.Sort(flows)
	return slices.Compact(flows)
}

func (p *plan) canTakeTurns() bool { return false }

func (s *size) addTurns(p *plan) {}
