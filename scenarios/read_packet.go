package scenarios

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/sources"
)

func (t *table) batch() sources.Batch {
	if !t.has("batch") {
		return sources.Batch{}
	}
	if t.has("packet") {
		t.fail("packet", "cannot stand beside batch: keep packet for cells that belong together, or batch for cells that merely arrive together")
	}
	b := t.sub("batch", "{ mean = 2.5 }, { size = 3 } or { pmf = [0.5, 0.5] }")
	defer b.close()
	b.either("give one of mean, size and pmf", []string{"mean"}, []string{"size"}, []string{"pmf"})
	return b.lawOfCells()
}

// packetSize returns one cell if the flow has no packets.
func (t *table) packetSize() sources.Batch {
	if !t.has("packet") {
		return sources.Batch{}
	}
	p := t.sub("packet", "{ bytes = 1500 }, { size = 8 }, { mean = 5 } or { pmf = [0.5, 0.5] }")
	defer p.close()
	if p.either("give one of bytes, size, mean and pmf", []string{"bytes", "weights"}, []string{"size"}, []string{"mean"}, []string{"pmf"}) == 0 {
		return p.lawOfBytes()
	}
	for _, key := range []string{"size", "mean"} {
		if p.unitOf(key) == quantity.Bytes {
			p.fail(key, "counts cells: for bytes, write { bytes = 1500 }, or { bytes = [64, 1500], weights = [7, 3] }")
		}
	}
	size := p.lawOfCells()
	if _, f := t.loads.of(sources.Packets{Events: sources.Bernoulli{}, Size: size}); f != nil {
		t.failWith(f) // before the rates that are divided by it are blamed
	}
	return size
}

func (t *table) lawOfCells() sources.Batch {
	switch {
	case t.has("mean"):
		return sources.GeometricBatch(t.number("mean", quantity.Cells))
	case t.has("size"):
		return sources.FixedBatch(int(t.whole("size", quantity.Cells, 1, maxBatch)))
	}
	return sources.ListedBatch(t.vector("pmf", quantity.Plain)...)
}

func (t *table) lawOfBytes() sources.Batch {
	var sizes []int
	for _, item := range items(t.need("bytes")) {
		sizes = append(sizes, t.cellsOfBytes(item))
	}
	weights := t.row(t.get("weights"), "weights", quantity.Plain)
	switch {
	case len(sizes) == 0:
		t.fail("bytes", "is empty: give the bytes of a packet, or a list of them with weights")
	case weights == nil:
		weights = slices.Repeat([]float64{1}, len(sizes))
	case len(weights) != len(sizes):
		t.fail("weights", "has %d entries but bytes has %d: give one weight for each size", len(weights), len(sizes))
	}
	weights, f := shares("weights", weights)
	if t.failWith(f); t.err != nil {
		return sources.Batch{}
	}
	pmf := make([]float64, slices.Max(sizes))
	if slices.Min(sizes) == len(pmf) {
		return sources.FixedBatch(len(pmf))
	}
	for i, cells := range sizes {
		pmf[cells-1] += weights[i]
	}
	return sources.ListedBatch(pmf...)
}

// cellsOfBytes returns ⌈(bytes + overhead_bytes) / payload_bytes⌉.
func (t *table) cellsOfBytes(item *tomldoc.Value) int {
	bytes, _ := t.quantity(item, "bytes", quantity.Bytes)
	cells := math.Ceil(quantity.Snap(8 * (bytes + t.overheadBytes) / t.link.BitsPerCell))
	if !(bytes > 0 && cells >= 1 && cells <= maxBatch) {
		t.fail("bytes", "%g is out of range: give a size above 0 that takes at most %d cells", bytes, maxBatch)
		return 1
	}
	return int(cells)
}
