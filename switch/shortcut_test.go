package switching

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

type fate struct {
	cell cell.Cell
	port int32
	stay int64
}

// bench feeds a node one lane of cells.
type bench struct {
	lane    cell.Lane
	packets cell.Packets
	wiring  cell.Wiring
}

func newBench(legs ...cell.Leg) *bench {
	b := new(bench)
	b.wiring = cell.Wiring{
		Lanes: []*cell.Lane{&b.lane}, Legs: legs, Packets: &b.packets, Scratch: new(cell.Scratch),
		Stream: func(purpose string) *random.Stream { return random.New(1, 0, purpose) },
	}
	return b
}

// send adds a cell, or a whole packet on a leg that has them. No two have the same Born.
func (b *bench) send(slot int64, leg int, size int32) {
	born := cell.At(int64(len(b.lane.Cells)))
	if b.wiring.Legs[leg].Packets {
		born = b.packets.Add(cell.At(slot), size, uint64(born))
	}
	b.lane.Cells = append(b.lane.Cells, cell.New(slot, leg, born))
}

// run returns the fates in the order of arrival, and the occupancy up to boundary end.
func run(node cell.Node, outputs int, block, end int64) (fates []fate, seen cell.Occupancy) {
	stays := make([]tally.Counter, outputs)
	node.StartMeasuring()
	for now, held := int64(0), int64(0); now < end || held > 0; held, _ = node.Backlog() {
		now += block
		step := node.Advance(now)
		for i, c := range step.Cells {
			f := fate{cell: c, stay: step.Stays[i]}
			if len(step.Ports) > 0 {
				f.port = step.Ports[i]
			}
			if fates = append(fates, f); f.stay > 0 {
				stays[f.port].Count(f.stay)
			}
		}
		if now == end {
			seen = node.Occupancy(stays)
		}
	}
	slices.SortFunc(fates, func(a, b fate) int {
		return cmp.Or(cmp.Compare(a.cell.Slot(), b.cell.Slot()), cmp.Compare(a.cell.Born, b.cell.Born), a.cell.Leg()-b.cell.Leg(), cmp.Compare(a.stay, b.stay))
	})
	return fates, seen
}

func drawShortcutNode(t *rapid.T) Node {
	node := Node{
		Buffer: rapid.SampledFrom([]int{0, 1, 3, 12}).Draw(t, "buffer"), Order: Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Rate: rapid.SampledFrom([]float64{1, 1, 0.7, 0.25}).Draw(t, "rate"), Service: rapid.SampledFrom([]float64{1, 1, 0.6}).Draw(t, "service"),
		Ports: rapid.SampledFrom([]int{0, 3}).Draw(t, "ports"),
	}
	if rapid.IntRange(0, 4).Draw(t, "strict priority") == 4 {
		return Node{Buffer: node.Buffer, Order: node.Order, Queues: []Queue{{Priority: 3}, {Priority: 1}, {Priority: 2}}}
	}
	if node.Ports > 0 && node.Buffer > 0 {
		node.PortLimit, node.Alpha = rapid.SampledFrom([]int{0, 2, 5}).Draw(t, "port_limit"), rapid.SampledFrom([]float64{0, 1.1}).Draw(t, "alpha")
	}
	if node.Ports > 0 && node.Rate == 0.25 {
		node.Rate, node.PortRates = 0, []float64{1, 0.3, 0.5}
	}
	return node
}

func TestShortcutsAgreeWithTheSteppedNodeCellForCell(t *testing.T) {
	used := make(map[string]bool)
	proptest.Check(t, func(t *rapid.T) {
		const end = 240
		node, whole, seed := drawShortcutNode(t), rapid.Bool().Draw(t, "whole packets"), rapid.Uint64().Draw(t, "seed")
		whole = whole && node.Queues == nil
		block, spacing := rapid.SampledFrom([]int64{1, 8, end}).Draw(t, "block"), rapid.SampledFrom([]int{2, 4, 30}).Draw(t, "spacing")
		wire := func() cell.Wiring {
			b, chance := newBench(cell.Leg{}, cell.Leg{Port: node.Outputs() - 1, Packets: whole}, cell.Leg{}), random.New(seed, 0, "cells")
			if b.wiring.WholePackets = whole; node.Ports > 0 {
				b.wiring.Legs[0].Port = 1
			}
			for class := range node.Queues {
				b.wiring.Legs[class].Class = class
			}
			for slot := int64(1); slot <= end; slot += int64(chance.IntN(spacing)) {
				b.send(slot, chance.IntN(3), 1+int32(chance.IntN(4)))
			}
			return b.wiring
		}
		shortcut, stepped := Start(node, wire()), newSteppedNode(node, wire())
		kind := fmt.Sprintf("%T", shortcut)
		if fifo, ok := shortcut.(*fifoNode); ok {
			kind = fmt.Sprintf("%T", fifo.outputs)
			// The two draw for their ports in different orders, so each port gets a stream of its own.
			if s, ok := fifo.outputs.(*fifoSwitch); ok && node.Service < 1 {
				for i := range s.ports {
					s.ports[i].server.stream, stepped.rules.outputs[i].server.stream = random.New(seed, i, "port"), random.New(seed, i, "port")
				}
			}
		}
		used[kind] = true
		got, gotSeen := run(shortcut, node.Outputs(), block, end)
		want, wantSeen := run(stepped, node.Outputs(), block, end)
		if !slices.Equal(got, want) {
			t.Fatalf("the shortcut gave\n%v, the stepped node\n%v", got, want)
		}
		all := func(seen cell.Occupancy) []tally.Counter {
			return append(slices.Concat(seen.Ports, seen.Queues), seen.Node)
		}
		for i, counter := range all(wantSeen) {
			want, _, _, _ := counter.Totals()
			if got, _, _, _ := all(gotSeen)[i].Totals(); !slices.Equal(got, want) {
				t.Fatalf("occupancy %d is %v, but %v in the stepped node", i, got, want)
			}
		}
	})
	if len(used) != len(shortcuts()) || used["*switching.steppedNode"] {
		t.Errorf("these were tried: %v", used)
	}
}

func TestOnlyTheSteppedNodeTakesAFeatureThatNoShortcutDeclares(t *testing.T) {
	for _, node := range []Node{
		{CLPLimit: 3}, {Buffer: 4, PushOut: PushOutLongest}, {Buffer: 4, PushOut: PushOutMarked}, {Discard: PartialPacket},
		{Ports: 2, Queues: []Queue{{Class: "a"}}}, {Admission: RoundRobin + 1},
	} {
		if _, stepped := Start(node, newBench().wiring).(*steppedNode); !stepped {
			t.Errorf("a shortcut took %v", feature.Of("node", node))
		}
	}
}
