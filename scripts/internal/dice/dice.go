// Package dice makes the seeded choices from which the studies build their random models.
package dice

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/random"
)

// Dice is a stream of choices.
type Dice struct{ *random.Stream }

// New returns the dice that a seed, a model's number and a name determine.
func New(seed uint64, number int, name string) Dice { return Dice{random.New(seed, number, name)} }

// Between is uniform from lo to hi.
func (d Dice) Between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

// LogBetween lies from lo to hi, with a uniform logarithm.
func (d Dice) LogBetween(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }

// Chance is true with probability p.
func (d Dice) Chance(p float64) bool { return d.Float64() < p }

// Pick returns one of the options, all equally likely.
func Pick[T any](d Dice, options ...T) T { return options[d.IntN(len(options))] }
