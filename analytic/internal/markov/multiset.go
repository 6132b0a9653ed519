package markov

import (
	"encoding/binary"
	"iter"
	"math"
	"slices"
)

// Multisets lists the states of identical units when only the number in each phase matters.
// With two phases, state i has i units in phase 1.
type Multisets struct {
	States [][]int // States[s][i] units are in phase i
	index  map[string]int
}

// CountMultisets returns the number of states, which may be far too many to list.
func CountMultisets(units, phases int) float64 {
	count := 1.0
	for k := 1; k <= min(units, phases-1) && !math.IsInf(count, 1); k++ {
		count = count * (float64(units) + float64(phases-k)) / float64(k)
	}
	return math.Round(count)
}

// EachMultiset yields the states in the order of Multisets, reusing one slice.
func EachMultiset(units, phases int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		state, last := make([]int, phases), phases-1
		for state[0] = units; yield(state) && state[last] < units; {
			i := last - 1
			for state[i] == 0 {
				i--
			}
			moved := state[last] + 1
			state[last] = 0
			state[i]--
			state[i+1] = moved
		}
	}
}

// NewMultisets lists the states of that many units.
func NewMultisets(units, phases int) Multisets {
	m := Multisets{index: map[string]int{}}
	for state := range EachMultiset(units, phases) {
		m.index[string(key(state))] = len(m.States)
		m.States = append(m.States, slices.Clone(state))
	}
	return m
}

func key(state []int) []byte {
	bytes := make([]byte, 0, 2*len(state))
	for _, count := range state {
		bytes = binary.AppendUvarint(bytes, uint64(count))
	}
	return bytes
}

// Index returns the number of a state.
func (m Multisets) Index(state []int) int { return m.index[string(key(state))] }

// LogArrangements returns the logarithm of the number of ways to put distinct units in a state.
func LogArrangements(state []int) float64 {
	var units int
	var ways float64
	for _, count := range state {
		units += count
		ways -= logFactorial(count)
	}
	return ways + logFactorial(units)
}

func logFactorial(n int) float64 {
	value, _ := math.Lgamma(float64(n) + 1)
	return value
}

// Multinomial returns the law of the state when each unit's phase has the law unit.
func (m Multisets) Multinomial(unit []float64) []float64 {
	law := make([]float64, len(m.States))
	for s, state := range m.States {
		exponent := LogArrangements(state)
		for i, count := range state {
			if count > 0 {
				exponent += float64(count) * math.Log(unit[i])
			}
		}
		law[s] = math.Exp(exponent)
	}
	normalise(law)
	return law
}

// Totals returns, for each state, the sum over its units of their phase's value.
func (m Multisets) Totals(values []float64) []float64 {
	totals := make([]float64, len(m.States))
	for s, state := range m.States {
		for i, count := range state {
			totals[s] += float64(count) * values[i]
		}
	}
	return totals
}

// Sums returns, for each state, the law of the sum over its units of a count that has the
// law unit[i] in phase i.
func (m Multisets) Sums(unit []Law, most int) []Law {
	units := m.States[0][0]
	if len(unit) == 1 {
		return []Law{unit[0].Power(units, most)}
	}
	sums := slices.Repeat([]Law{Certain(0)}, len(m.States))
	for i, law := range unit {
		powers := []Law{Certain(0)}
		for n := range units {
			powers = append(powers, Convolve(powers[n], law, most))
		}
		for s, state := range m.States {
			if state[i] > 0 {
				sums[s] = Convolve(sums[s], powers[state[i]], most)
			}
		}
	}
	return sums
}

// Rates returns the rates of events among the states, when those of each unit are unit. An event
// may leave the unit in its phase.
func (m Multisets) Rates(unit Matrix) Matrix {
	rates := New(len(m.States), len(m.States))
	for s, state := range m.States {
		next := slices.Clone(state)
		for i, count := range state {
			for j, rate := range unit.Row(i) {
				if count > 0 && rate > 0 {
					next[i]--
					next[j]++
					rates.Row(s)[m.Index(next)] += float64(count) * rate
					next[i], next[j] = state[i], state[j]
				}
			}
		}
	}
	return rates
}

// Generator returns the generator of the state when each unit has the generator unit.
func (m Multisets) Generator(unit Matrix) Matrix {
	generator := m.Rates(unit)
	for s := range generator.Rows {
		generator.Set(s, s, 0)
		generator.Set(s, s, -Sum(generator.Row(s)))
	}
	return generator
}
