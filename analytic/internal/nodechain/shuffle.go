package nodechain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// shuffle builds the graph of a uniform shuffle. Its vertices count what is to come of each offer,
// and the next is drawn in proportion. The cells of a packet that is not kept whole are shuffled
// each on its own, so such a packet weighs as many as it has.
//
// With a tagged stream, the graph holds one item of that stream and the Palm law of all the others.
// Its entries then add up to the stream's items in a slot.
type shuffle struct {
	*builder
	model   *model
	traffic *traffic
	offers  []offer
}

// choice is what one kind brings, as counts of offers, with its weight in each slotted phase.
type choice struct {
	counts  map[int]int
	weights []float64
	size    int // of a tagged packet
}

func shuffleGraph(m *model, t *traffic, streams []*stream, tagged *stream, meter *meter) *graph {
	s := &shuffle{model: m, traffic: t}
	s.builder = newBuilder(meter, s.cells)
	var parts [][]choice
	for _, k := range t.kinds {
		if own := slices.DeleteFunc(slices.Clone(streams), func(s *stream) bool { return s.kind != k }); len(own) > 0 {
			parts = append(parts, s.choices(k, own, tagged))
		}
	}
	cut := t.cut
	if tagged != nil {
		parts, cut = append(parts, s.taggedChoices(tagged.kind)), cut*min(1, tagged.keep*tagged.events.Load)
	}
	for _, o := range s.offers {
		if o.action == aFirstCell {
			s.number(offer{kind: o.kind, action: aCell, port: o.port, tagged: o.tagged})
		}
	}
	s.combine(parts, make([]int, len(s.offers)), slices.Repeat([]float64{1}, t.slottedMoves.Rows), 0, cut)
	return s.finish(s.offers, s.expand)
}

func (s *shuffle) number(o offer) int {
	if !slices.Contains(s.offers, o) {
		s.offers = append(s.offers, o)
	}
	return slices.Index(s.offers, o)
}

func (s *shuffle) cells(counts []int) (cells int) {
	for n, count := range counts {
		cells += count * max(1, s.offers[n].cells)
	}
	return cells
}

// loosePort returns the port of a kind whose packets are no more than their cells: they all go to
// that port, and nothing judges them as packets. Otherwise it returns none.
func (s *shuffle) loosePort(k *kind) int {
	if k.sizes == nil || s.model.wholePackets || s.model.node.EPDLimit > 0 {
		return none
	}
	return slices.Index(k.ports, 1)
}

// itemOffers returns the offers that one item of a kind may be, and their probabilities.
func (s *shuffle) itemOffers(k *kind, tagged bool) (offers []int, chances []float64) {
	if port := s.loosePort(k); port != none {
		return []int{s.number(offer{kind: k, action: aCell, port: port, tagged: tagged})}, []float64{1}
	}
	if k.sizes == nil || s.model.wholePackets {
		return []int{s.number(offer{kind: k, tagged: tagged})}, []float64{1}
	}
	for port, share := range k.ports {
		for size, p := range k.sizes {
			if share*p > 0 && s.expect(0, float64(len(offers)*len(offers))*transitionWork, 0) {
				offers, chances = append(offers, s.number(offer{k, aFirstCell, port, size, tagged})), append(chances, share*p)
			}
		}
	}
	return offers, chances
}

func (s *shuffle) taggedChoices(k *kind) (choices []choice) {
	offers, chances := s.itemOffers(k, true)
	add := func(offer, count, size int, chance float64) {
		choices = append(choices, choice{map[int]int{offer: count}, slices.Repeat([]float64{chance}, s.traffic.slottedMoves.Rows), size})
	}
	for n, offer := range offers {
		if s.offers[offer].action != aCell {
			add(offer, 1, s.offers[offer].cells, chances[n])
			continue
		}
		for size, p := range k.sizes {
			add(offer, size, size, p)
		}
	}
	return choices
}

// choices lists what the untagged items of a kind may be.
func (s *shuffle) choices(k *kind, streams []*stream, tagged *stream) (choices []choice) {
	laws, longest := s.counts(k, streams, tagged), 0
	for _, law := range laws {
		longest = max(longest, len(law))
	}
	offers, chances := s.itemOffers(k, false)
	for items := range longest {
		ways := markov.CountMultisets(items, len(offers))
		if s.spend(ways * float64(transitionWork*len(offers)+len(laws))); !s.expect(0, 0, ways*float64(stateBytes+8*len(laws))) {
			return nil
		}
		splits := markov.NewMultisets(items, len(offers))
		for n, chance := range splits.Multinomial(chances) {
			c := choice{counts: make(map[int]int)}
			for j, count := range splits.States[n] {
				c.counts[offers[j]] = count
			}
			for _, law := range laws {
				c.weights = append(c.weights, chance*law.At(items))
			}
			choices = append(choices, c)
		}
	}
	return choices
}

// counts returns, by slotted phase, the law of a kind's untagged items, or of their cells if those are loose.
func (s *shuffle) counts(k *kind, streams []*stream, tagged *stream) []markov.Law {
	cut := s.traffic.cut
	sum := func(a, b markov.Law) markov.Law {
		if s.spend(float64(len(a) * len(b))); s.err != nil {
			return nil
		}
		return markov.Convolve(a, b, len(a)+len(b)).Truncated(cut)
	}
	laws := slices.Repeat([]markov.Law{markov.Certain(0)}, s.traffic.slottedMoves.Rows)
	for _, stream := range streams {
		own := *stream
		own.items = slices.Clone(stream.items)
		for i, items := range own.items {
			if stream == tagged {
				own.items[i] = make(markov.Law, max(0, len(items)-1))
				for others := range own.items[i] {
					own.items[i][others] = float64(others+1) * items[others+1]
				}
			}
			if s.loosePort(k) != none {
				var cells markov.Law // by Horner's rule
				for _, p := range slices.Backward(own.items[i]) {
					cells = sum(cells, k.sizes)
					cells.Add(p, markov.Certain(0))
				}
				own.items[i] = cells
			}
		}
		for phase := range laws {
			laws[phase] = sum(laws[phase], own.itemsIn(phase))
		}
	}
	return laws
}

// combine enters every combination of one choice from each part, but for those that weigh cut at most.
func (s *shuffle) combine(parts [][]choice, counts []int, weights []float64, size int, cut float64) {
	if len(parts) == 0 {
		v := s.vertex(counts)
		v.size = size
		for phase, weight := range weights {
			if weight > cut {
				s.enter(v, phase, phase, weight)
			}
		}
		return
	}
	product := make([]float64, len(weights))
	for _, c := range parts[0] {
		for phase := range product {
			product[phase] = weights[phase] * c.weights[phase]
		}
		// The Palm law, which may come later, weighs as much as the tagged stream sends.
		if s.spend(float64(entryWork * len(product))); s.err != nil || slices.Max(product) <= cut*1e-6 {
			continue
		}
		for offer, count := range c.counts {
			counts[offer] = count
		}
		if len(parts) > 1 || slices.Max(product) > cut {
			s.combine(parts[1:], counts, product, c.size, cut)
		}
		for offer := range c.counts {
			counts[offer] = 0
		}
	}
}

func (s *shuffle) expand(v *vertex) {
	total, next := float64(s.cells(v.counts)), slices.Clone(v.counts)
	v.past = true
	for n, count := range v.counts {
		o := s.offers[n]
		if count == 0 {
			continue
		}
		v.past = v.past && !o.tagged
		weight := float64(count*max(1, o.cells)) / total
		if next[n]--; o.action == aFirstCell {
			if s.model.node.EPDLimit > 0 {
				v.edges = append(v.edges, edge{s.vertex(next), n, weight, true})
			}
			next[s.number(offer{kind: o.kind, action: aCell, port: o.port, tagged: o.tagged})] += o.cells - 1
		}
		v.edges = append(v.edges, edge{s.vertex(next), n, weight, false})
		copy(next, v.counts)
	}
}
