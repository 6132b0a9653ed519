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

func drawFIFONode(t *rapid.T) Node {
	node := Node{
		Buffer: rapid.SampledFrom([]int{0, 1, 3, 12}).Draw(t, "buffer"), Order: Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Rate: rapid.SampledFrom([]float64{1, 1, 0.7, 0.25}).Draw(t, "rate"), Service: rapid.SampledFrom([]float64{1, 1, 0.6}).Draw(t, "service"),
		Ports: rapid.SampledFrom([]int{0, 3}).Draw(t, "ports"),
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
		node, whole, seed := drawFIFONode(t), rapid.Bool().Draw(t, "whole packets"), rapid.Uint64().Draw(t, "seed")
		block, spacing := rapid.SampledFrom([]int64{1, 8, end}).Draw(t, "block"), rapid.SampledFrom([]int{2, 4, 30}).Draw(t, "spacing")
		wire := func() cell.Wiring {
			b, chance := newBench(cell.Leg{}, cell.Leg{Port: node.Outputs() - 1, Packets: whole}), random.New(seed, 0, "cells")
			if b.wiring.WholePackets = whole; node.Ports > 0 {
				b.wiring.Legs[0].Port = 1
			}
			for slot := int64(1); slot <= end; slot += int64(chance.IntN(spacing)) {
				b.send(slot, chance.IntN(2), 1+int32(chance.IntN(4)))
			}
			return b.wiring
		}
		shortcut, stepped := Start(node, wire()).(*fifoNode), newSteppedNode(node, wire())
		// The two draw for their ports in different orders, so each port gets a stream of its own.
		if ports, ok := shortcut.outputs.(*fifoSwitch); ok && node.Service < 1 {
			for i := range ports.ports {
				ports.ports[i].server.stream, stepped.rules.outputs[i].server.stream = random.New(seed, i, "port"), random.New(seed, i, "port")
			}
		}
		used[fmt.Sprintf("%T", shortcut.outputs)] = true
		got, gotSeen := run(shortcut, node.Outputs(), block, end)
		want, wantSeen := run(stepped, node.Outputs(), block, end)
		if !slices.Equal(got, want) {
			t.Fatalf("the shortcut gave\n%v, the stepped node\n%v", got, want)
		}
		for i, counter := range append(wantSeen.Ports, wantSeen.Node) {
			want, _, _, _ := counter.Totals()
			if got, _, _, _ := append(gotSeen.Ports, gotSeen.Node)[i].Totals(); !slices.Equal(got, want) {
				t.Fatalf("occupancy %d is %v, but %v in the stepped node", i, got, want)
			}
		}
	})
	if len(used) != len(shortcuts()) {
		t.Errorf("only these were tried: %v", used)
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
