package sources

import "math"

// Video is the model of Maglaris et al.: a rate with the given Mean and StdDev, in cells per
// slot, whose autocorrelation falls as exp(-Decay × slots). It is the sum of Minisources IBPs.
type Video struct {
	Mean, StdDev, Decay float64
	Minisources         int
}

const maxMinisources = 1000

func (v Video) minisource() IBP {
	m := float64(v.Minisources)
	down := v.Decay / (1 + v.Mean*v.Mean/(m*v.StdDev*v.StdDev))
	return IBP{StayOn: 1 - down, StayOff: 1 - (v.Decay - down), Emit: v.StdDev*v.StdDev/v.Mean + v.Mean/m}
}

// Describe implements Source.
func (v Video) Describe() (Traits, error) {
	switch {
	case !(v.Mean > 0) || math.IsInf(v.Mean, 1):
		return Traits{}, badParam("mean", "%g cells per slot is out of range: give a rate above 0", v.Mean)
	case !(v.StdDev > 1e-100) || math.IsInf(v.StdDev, 1):
		return Traits{}, badParam("stddev", "%g cells per slot is out of range: give a rate above 0", v.StdDev)
	case !(v.Decay >= 1e-12 && v.Decay <= 1):
		return Traits{}, badParam("decay", `%g per slot is out of range: give 1e-12 to 1 per slot, or a rate such as "3.9 /s"`, v.Decay)
	case v.Minisources < 1 || v.Minisources > maxMinisources:
		return Traits{}, badParam("minisources", "%d is out of range: give 1 to %d", v.Minisources, maxMinisources)
	}
	unit := v.minisource()
	if !(unit.Emit <= 1) {
		return Traits{}, badParam("mean", "each minisource would send %.4g cells per slot, more than the link's rate: "+
			"use more minisources, a lower mean or stddev, or a faster link", unit.Emit)
	}
	return unit.describe(v.Minisources)
}

// Start implements Source.
func (v Video) Start(copies int, stream *Stream) Generator {
	return v.minisource().Start(copies*v.Minisources, stream)
}
