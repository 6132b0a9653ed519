package effectiveserver

import (
	"math"

	"github.com/atmsim/atmsim/sources"
)

// gapStatistics are the four statistics of the times between cells that the fit matches.
type gapStatistics struct {
	moments [3]float64 // E[G] to E[G³]
	cov1    float64
}

// fit returns the two-phase MMPP with those statistics, by equations (26) to (28) of the paper.
// Where there is none it returns the Poisson process of the same rate, and false.
func fit(g gapStatistics) (source *sources.Modulated, matched bool) {
	mean, square, cube := g.moments[0], g.moments[1], g.moments[2]
	scv := square/(mean*mean) - 1
	zeta := 1 / mean
	eta := g.cov1 / (mean * (square/2 - mean*mean - g.cov1))
	xi := ((scv-1)*(zeta+eta) + 2*eta) / (2 * zeta)
	alpha := 6 * (zeta*xi - eta) / (cube*zeta*(zeta+eta)*(zeta+eta) - 3*square*zeta*(zeta+eta) - 6*(xi+xi*xi))
	beta, gamma, delta := zeta*alpha, eta*alpha, zeta+xi*alpha
	spread := math.Sqrt(delta*delta - 4*gamma)
	high, low := (delta+spread)/2, (delta-spread)/2
	down, up := (alpha*high-beta)/spread, (beta-alpha*low)/spread
	if !(low >= 0 && down > 0 && up > 0) || math.IsInf(high+down+up, 0) {
		return &sources.Modulated{Generator: [][]float64{{0}}, Rates: []float64{zeta}, Stationary: []float64{1}}, false
	}
	return &sources.Modulated{
		Generator:  [][]float64{{-down, down}, {up, -up}},
		Rates:      []float64{high, low},
		Stationary: []float64{up / (up + down), down / (up + down)},
	}, true
}
