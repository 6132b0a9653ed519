package sim

import "github.com/atmsim/atmsim/internal/base/cell"

// delayTable is a list of accounts, in exactly one of which each of a node's cells counts its delay:
// that at offsets[leg] + port × stride.
type delayTable struct {
	accounts []account
	offsets  []int32
	stride   int32
	// pairs is set where there is one for each flow and queue, which stand in for both of those.
	pairs bool
}

// mostPairs bounds the accounts of such a table, so that they stay in the first-level cache.
const mostPairs = 64

// chooseTables counts each cell once, for its pair of flow and queue, where those are few; else once
// for each of the two. flowOf gives each leg's place among the flows.
func (s *station) chooseTables(flowOf []int32) {
	byFlow, byQueue := delayTable{accounts: s.flows, offsets: flowOf}, delayTable{accounts: s.queues, stride: s.classes}
	byPair := delayTable{stride: s.classes, pairs: true}
	for i, entry := range s.legs {
		byQueue.offsets = append(byQueue.offsets, entry.class)
		byPair.offsets = append(byPair.offsets, flowOf[i]*int32(len(s.queues))+entry.class)
	}
	switch pairs := len(s.flows) * len(s.queues); {
	case pairs == 0:
		s.tables = []delayTable{byFlow}
	case pairs <= mostPairs || len(s.flows) == 1:
		byPair.accounts = make([]account, pairs)
		s.tables = []delayTable{byPair}
	default:
		s.tables = []delayTable{byFlow, byQueue}
	}
}

// foldPairs moves the delays of the pairs to their flows and queues.
func (s *station) foldPairs() {
	if table := s.tables[0]; table.pairs {
		for i := range table.accounts {
			s.flows[i/len(s.queues)].addDelays(&table.accounts[i])
			s.queues[i%len(s.queues)].addDelays(&table.accounts[i])
		}
		clear(table.accounts)
	}
}

func (t *delayTable) countSlotted(step *cell.Step) {
	accounts, offsets, stays := t.accounts, t.offsets, step.Stays[:len(step.Cells)]
	switch {
	case len(accounts) == 1:
		counter := &accounts[0].stays[0]
		for _, stay := range stays {
			counter.Count(stay)
		}
	case t.stride == 0:
		for i, c := range step.Cells {
			accounts[offsets[c.Leg()]].stays[0].Count(stays[i])
		}
	default:
		ports, stride := step.Ports[:len(step.Cells)], t.stride
		for i, c := range step.Cells {
			accounts[offsets[c.Leg()]+ports[i]*stride].stays[0].Count(stays[i])
		}
	}
}

func (t *delayTable) countTimed(step *cell.Step, legs []legEntry) {
	accounts, offsets, stays := t.accounts, t.offsets, step.Stays[:len(step.Cells)]
	for i, c := range step.Cells {
		at, stay := offsets[c.Leg()], stays[i]
		if t.stride != 0 {
			at += step.Ports[i] * t.stride
		}
		// How long before its boundary the cell arrived, or 0 if it was lost.
		a, lead := &accounts[at], -c.Born&legs[c.Leg()].leadMask&cell.Tick(-stay>>63)
		a.addLead(stay, lead)
		a.staysWith(lead).Count(stay)
	}
}

func (t *delayTable) countRuns(step *cell.Step, legs []legEntry) {
	i := 0
	for _, size := range step.Runs {
		c, port, stays := step.Cells[i], step.Ports[i], step.Stays[i:][:size]
		if i += len(stays); stays[0] > 0 {
			t.accounts[t.offsets[c.Leg()]+port*t.stride].addRun(stays, 0, -c.Born&legs[c.Leg()].leadMask)
		}
	}
}
