package nodechain

import (
	"encoding/binary"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// graph is the orders in which the items of a stage may be admitted. A vertex says what is still
// to come, and an edge offers the next item. Orders that leave the same items to come meet in one
// vertex, so the graph has far fewer edges than there are orders.
type graph struct {
	offers   []offer
	vertices []*vertex // each before those that it leads to; the last has nothing to come
}

// offer is a way in which an edge changes the law.
type offer struct {
	kind   *kind
	action action
	port   int // of all but anItem, which draws one
	cells  int // of the packet, at aFirstCell
	tagged bool
}

type action int

const (
	anItem     action = iota // a cell, or a whole packet
	aCell                    // of a packet
	aFirstCell               // of a packet that early discard may refuse
)

type vertex struct {
	counts []int
	number int
	edges  []edge
	// entries lead into the vertex, when it is all that the slot brings. size is then that of
	// the tagged packet.
	entries []entry
	size    int
	// past is set once the tagged item has been offered.
	past bool
}

// entry has a weight in one slotted phase, and may change its leader.
type entry struct {
	from, to int
	weight   float64
}

type edge struct {
	to     *vertex
	offer  int
	weight float64
	// refused takes the part of the law in which early discard drops the packet.
	refused bool
}

// builder gathers the vertices of a graph by the number of offers that they have to come at most.
type builder struct {
	*meter
	known   map[string]*vertex
	byDepth [][]*vertex
	depth   func(counts []int) int
}

func newBuilder(m *meter, depth func([]int) int) *builder {
	return &builder{meter: m, known: make(map[string]*vertex), depth: depth}
}

func (b *builder) vertex(counts []int) *vertex {
	b.spend(float64(transitionWork + 2*runWork*len(counts)))
	key := make([]byte, 0, 32)
	for _, count := range counts {
		key = binary.AppendUvarint(key, uint64(count))
	}
	v := b.known[string(key)]
	if v == nil {
		b.hold(2*stateBytes + 8*float64(len(counts)))
		v = &vertex{counts: slices.Clone(counts)}
		b.known[string(key)] = v
		depth := b.depth(counts)
		b.byDepth = append(b.byDepth, make([][]*vertex, max(0, depth+1-len(b.byDepth)))...)
		b.byDepth[depth] = append(b.byDepth[depth], v)
	}
	return v
}

func (b *builder) enter(v *vertex, from, to int, weight float64) {
	b.hold(runBytes)
	v.entries = append(v.entries, entry{from, to, weight})
}

// finish has expand add the edges of each vertex. They must lead to lower depths, of which 0 has one vertex.
func (b *builder) finish(offers []offer, expand func(*vertex)) *graph {
	g := &graph{offers: offers}
	for depth := len(b.byDepth) - 1; depth >= 0 && b.ok(); depth-- {
		for _, v := range b.byDepth[depth] {
			if expand(v); b.err != nil {
				break
			}
			v.number, v.counts, g.vertices = len(g.vertices), nil, append(g.vertices, v)
		}
	}
	return g
}

// traverse takes the law x through the graph, and returns what reaches its end. take adds to sum
// what an edge makes of a law. With bySize, the entries are weighted by the tagged packet's cells.
func (c *chain) traverse(g *graph, x law, bySize bool, take func(sum *law, from *vertex, e edge, x law)) (last law) {
	laws, bytes := make([]law, len(g.vertices)), c.left.Bytes
	defer func() { c.left.Bytes = bytes }()
	for n, v := range g.vertices {
		c.release(last)
		c.hold(-8 * float64(len(laws[n].Data)))
		if last, laws[n] = laws[n], (law{}); !c.ok() {
			return law{}
		}
		if scale := 1.0; len(v.entries) > 0 && !x.empty() {
			if bySize {
				scale = float64(v.size)
			}
			c.enter(&last, x, v.entries, scale)
		}
		for _, e := range v.edges {
			sum := &laws[e.to.number]
			held := len(sum.Data)
			take(sum, v, e, last)
			c.hold(8 * float64(len(sum.Data)-held))
		}
	}
	return last
}

func (c *chain) enter(sum *law, x law, entries []entry, scale float64) {
	c.cover(sum, x.first, x.end(), x.Cols)
	to, timed, phases := sum.rows(x.first, x.end()), len(c.timed.Start), len(c.start)
	if c.spend(callWork + float64(len(x.Data)/phases*len(entries)*timed*entryWork)); phases == timed {
		markov.AddScaled(to, scale*entries[0].weight, x.Data)
		return
	}
	for row := 0; row < len(to); row += phases {
		for _, e := range entries {
			for k := range timed {
				to[row+e.to*timed+k] += scale * e.weight * x.Data[row+e.from*timed+k]
			}
		}
	}
}
