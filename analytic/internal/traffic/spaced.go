package traffic

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// evenlySpaced describes that many senders, which each send a cell in every interval while a chain
// is in one of its first phases. The stream draws the cells at random, and its residual takes that
// noise out again.
func evenlySpaced(generator markov.Matrix, steady []float64, sending int, interval float64, senders int) Stream {
	moves, step := uniformised(generator, nil, switchingChance)
	for ; step < 1; step *= 2 {
		moves = markov.Mul(moves, moves)
	}
	cells := make([]markov.Law, len(steady))
	for i := range cells {
		if cells[i] = markov.Certain(0); i < sending {
			cells[i] = power(power(markov.Certain(1), 1/interval), float64(senders))
		}
	}
	unit := unitOf(moves, steady, cells, 1)
	fluid := ChainVariance(unit.Chain, make([]float64, len(steady)), 1)
	return unit.StandingFor(fluid.Plus(1, evenVariance(interval, float64(senders)*markov.Sum(steady[:sending]))))
}

// evenVariance returns the curve of that many senders of one cell in each interval.
func evenVariance(interval, senders float64) Curve {
	return NewCurve(func(slots float64) float64 {
		if _, part := math.Modf(slots / interval); slots == 1 {
			return senders * part * (1 - part)
		}
		return senders * sawtooth(slots/interval) / slots
	})
}

const (
	// fixedStages is the number of exponential stages in a row that stand for a fixed period.
	fixedStages = 8
	// A Pareto period is a mixture of paretoStages exponential ones, each paretoRatio times as long as the last.
	paretoStages = 10
	paretoRatio  = 4
)

// stage is an exponential part of a period.
type stage struct {
	mean, entry float64 // entry is the probability that the period begins here
	last        bool    // unless set, the next stage follows
}

func stagesOf(period sources.Period) (stages []stage) {
	switch period.Law {
	case sources.Fixed:
		for range fixedStages {
			stages = append(stages, stage{mean: period.Mean / fixedStages})
		}
		stages[0].entry, stages[fixedStages-1].last = 1, true
	case sources.Pareto:
		var entries, mean float64
		for k := range paretoStages {
			length := math.Pow(paretoRatio, float64(k))
			if entry := math.Pow(length, -period.Shape); entry > faint {
				stages, entries, mean = append(stages, stage{length, entry, true}), entries+entry, mean+entry*length
			}
		}
		for k := range stages {
			stages[k].mean, stages[k].entry = stages[k].mean*period.Mean*entries/mean, stages[k].entry/entries
		}
	default:
		stages = []stage{{period.Mean, 1, true}}
	}
	return stages
}

// onOffUnit describes that many on-off sources that share their periods.
func onOffUnit(source sources.OnOff, senders int) Stream {
	if source.Off.Mean == 0 {
		return evenlySpaced(markov.New(1, 1), []float64{1}, 1, source.Interval, senders)
	}
	on := stagesOf(source.On)
	all := append(on, stagesOf(source.Off)...)
	generator, start := markov.New(len(all), len(all)), make([]float64, len(all))
	for i, from := range all {
		generator.Set(i, i, -1/from.mean)
		for j, to := range all {
			if from.last && (i < len(on)) != (j < len(on)) {
				generator.Set(i, j, to.entry/from.mean)
			} else if !from.last && j == i+1 {
				generator.Set(i, j, 1/from.mean)
			}
		}
	}
	start[0] = 1
	return evenlySpaced(generator, markov.Limit(generator, start), len(on), source.Interval, senders)
}
