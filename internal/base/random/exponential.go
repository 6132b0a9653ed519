package random

import "math"

// The ziggurat of Marsaglia and Tsang, with 256 layers of equal area under exp(-x).
const (
	layers    = 256
	tailStart = 7.69711747013104972
)

type layer struct {
	inner int64   // draws below this lie wholly under the curve
	scale float64 // width of the layer / 2^53
}

// Both tables are constants that Go cannot spell as such; nothing writes to them.
var ziggurat, zigguratHeight = buildZiggurat()

func buildZiggurat() (table [layers]layer, height [layers + 1]float64) {
	area := (tailStart + 1) * math.Exp(-tailStart)
	width, next := tailStart+1, float64(tailStart)
	for i := range table {
		table[i] = layer{inner: int64(next / width * 0x1p53), scale: width * 0x1p-53}
		height[i+1] = math.Exp(-next)
		width, next = next, 0
		if i < layers-2 {
			next = -math.Log(height[i+1] + area/width)
		}
	}
	return table, height
}

// Exp returns an exponential number of mean 1.
func (s *Stream) Exp() float64 {
	draw := s.pcg.Uint64()
	l, u := &ziggurat[draw%layers], int64(draw>>11)
	if u < l.inner {
		return float64(u) * l.scale
	}
	return s.expEdge(draw)
}

// FillExp fills out with exponential numbers of mean 1, two to a draw. Their distribution function
// is right to within 2^-24, and as closely in proportion all along the tail.
func FillExp(s *Stream, out []float64) {
	const spread = 53 - 32
	for ; len(out) >= 2; out = out[2:] {
		draw := s.pcg.Uint64()
		a, b := int64(uint32(draw)), int64(draw>>32)
		la, lb := &ziggurat[uint8(a)], &ziggurat[uint8(b)]
		out[0], out[1] = float64(a<<spread)*la.scale, float64(b<<spread)*lb.scale
		if a<<spread >= la.inner {
			out[0] = s.expEdge(uint64(a<<32 | a%layers))
		}
		if b<<spread >= lb.inner {
			out[1] = s.expEdge(uint64(b<<32 | b%layers))
		}
	}
	if len(out) == 1 {
		out[0] = s.Exp()
	}
}

// expEdge settles a draw that fell in the tail or in the wedge at the end of its layer.
func (s *Stream) expEdge(draw uint64) float64 {
	i := draw % layers
	if i == 0 {
		return tailStart + s.Exp()
	}
	x := float64(int64(draw>>11)) * ziggurat[i].scale
	low, high := zigguratHeight[i], zigguratHeight[i+1]
	y := low + s.Float64()*(high-low)
	// The curve lies above its tangent at the layer's outer end and below its chord, which
	// settles all but a few draws without calling Exp.
	outer, inner := ziggurat[i].scale*0x1p53, float64(ziggurat[i].inner)*ziggurat[i].scale
	if y < low*(1+outer-x) || (y-low)*(outer-inner) < (high-low)*(outer-x) && y < math.Exp(-x) {
		return x
	}
	return s.Exp()
}

// Hazard returns h such that floor(Exp() / h) counts the failures before the first
// success in trials of probability p.
func Hazard(p float64) float64 { return -math.Log1p(-min(p, 1)) }
