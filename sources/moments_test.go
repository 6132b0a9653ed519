package sources

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/base/random"
)

// moments are those of one copy's cells per slot; covariance(0) is the variance.
type moments struct {
	mean       float64
	covariance func(lag int) float64
}

// onOffMoments is the closed form for units IBPs whose batch has the given mean and mean square.
func onOffMoments(units, stayOn, stayOff, emit, batch, batchSq float64) moments {
	on := (1 - stayOff) / (2 - stayOn - stayOff)
	return moments{units * on * emit * batch, func(lag int) float64 {
		if lag == 0 {
			return units * (on*emit*batchSq - math.Pow(on*emit*batch, 2))
		}
		return units * on * (1 - on) * math.Pow(emit*batch, 2) * math.Pow(stayOn+stayOff-1, float64(lag))
	}}
}

// matrixMoments takes the transition matrix, and the same weighted by the cells and by their square.
func matrixMoments(n int, moves, cells, squares []float64) moments {
	p, m := mat.NewDense(n, n, moves), mat.NewDense(n, n, cells)
	var steady mat.Dense
	steady.Pow(p, 4096)
	expect := func(factors ...mat.Matrix) float64 {
		var product mat.Dense
		product.Product(append([]mat.Matrix{&steady}, factors...)...)
		return mat.Sum(&product) / float64(n)
	}
	mean := expect(m)
	return moments{mean, func(lag int) float64 {
		if lag == 0 {
			return expect(mat.NewDense(n, n, squares)) - mean*mean
		}
		var between mat.Dense
		between.Pow(p, lag-1)
		return expect(m, &between, m) - mean*mean
	}}
}

func twoPhaseMMPPMoments(rate1, rate2, leave1, leave2 float64) moments {
	s := leave1 + leave2
	mean, spread := (rate1*leave2+rate2*leave1)/s, leave1*leave2*math.Pow((rate1-rate2)/s, 2)
	return moments{mean, func(lag int) float64 {
		if lag == 0 {
			return mean + 2*spread*(s-1+math.Exp(-s))/(s*s)
		}
		return spread * math.Exp(-s*float64(lag-1)) * math.Pow((1-math.Exp(-s))/s, 2)
	}}
}

func cbrMoments(interval float64) moments {
	// The count in n slots is floor(n/interval) or one more.
	return fromVariances(1/interval, func(slots float64) float64 {
		_, f := math.Modf(slots / interval)
		return f * (1 - f)
	})
}

// together returns the moments of n copies that share their phases. Given those, a copy's cells in a
// slot have the mean variance own.
func (m moments) together(n, own float64) moments {
	return moments{n * m.mean, func(lag int) float64 {
		if lag == 0 {
			return n*n*(m.covariance(0)-own) + n*own
		}
		return n * n * m.covariance(lag)
	}}
}

// inPackets returns the moments with each cell made a packet of that mean and mean square.
func (m moments) inPackets(size, square float64) moments {
	return moments{size * m.mean, func(lag int) float64 {
		if lag == 0 {
			return size*size*m.covariance(0) + m.mean*(square-size*size)
		}
		return size * size * m.covariance(lag)
	}}
}

// fromVariances takes the variance of the cells in n slots, whose second differences are the covariances.
func fromVariances(mean float64, variance func(slots float64) float64) moments {
	return moments{mean, func(lag int) float64 {
		n := float64(lag)
		return (variance(n+1)+variance(math.Abs(n-1)))/2 - variance(n)
	}}
}

// erlangMoments is for a renewal process whose gaps have two exponential stages of that rate (Cox, 1962).
func erlangMoments(rate float64) moments {
	return fromVariances(rate/2, func(t float64) float64 { return rate*t/4 + (1-math.Exp(-2*rate*t))/8 })
}

type momentCase struct {
	name   string
	source Source
	copies []int
	want   moments
}

func momentCases() []momentCase {
	three := [][]float64{{0.9, 0.1, 0}, {0, 0.7, 0.3}, {0.2, 0.05, 0.75}}
	byRow := func(w ...float64) (weighted []float64) {
		for i, p := range slices.Concat(three...) {
			weighted = append(weighted, p*w[i/3])
		}
		return weighted
	}
	// Maglaris: the rate has the given mean, deviation and decay; the cells are Bernoulli on top of it.
	video := Video{Mean: 0.2, StdDev: 0.09, Decay: 0.02, Minisources: 10}
	videoMoments := moments{0.2, func(lag int) float64 {
		if lag == 0 {
			return 0.2 - 0.2*0.2/10
		}
		return 0.09 * 0.09 * math.Pow(1-0.02, float64(lag))
	}}
	erlang := MAP{[][][]float64{{{-0.8, 0.8}, {0, -0.8}}, {{0, 0}, {0.8, 0}}}}
	mmpp := MMPP{[]float64{1.2, 0}, [][]float64{{-0.1, 0.1}, {0.05, -0.05}}}
	return []momentCase{
		{"bernoulli", Bernoulli{P: 0.3}, []int{1, 7}, onOffMoments(1, 1, 0, 0.3, 1, 1)},
		{"data", Bernoulli{0.05, GeometricBatch(5)}, []int{1, 20}, onOffMoments(1, 1, 0, 0.05, 5, 45)},
		{"long batches", Bernoulli{0.1, GeometricBatch(200)}, []int{1}, onOffMoments(1, 1, 0, 0.1, 200, 79800)},
		{"ibp", IBP{StayOn: 0.9, StayOff: 0.98, Emit: 1}, []int{1, 16}, onOffMoments(1, 0.9, 0.98, 1, 1, 1)},
		{"restless ibp", IBP{StayOn: 0.2, StayOff: 0.4, Emit: 0.05}, []int{6, 100, 500}, onOffMoments(1, 0.2, 0.4, 0.05, 1, 1)},
		{"alternating ibp", IBP{Emit: 1}, []int{1, 2}, onOffMoments(1, 0, 0, 1, 1, 1)},
		{"ibp[x]", IBP{0.8, 0.9, 0.5, ListedBatch(0.5, 0, 0.5)}, []int{1, 3}, onOffMoments(1, 0.8, 0.9, 0.5, 2, 5)},
		{"ibp with fixed batches", IBP{0.8, 0.9, 1, FixedBatch(3)}, []int{2}, onOffMoments(1, 0.8, 0.9, 1, 3, 9)},
		{"voice", Voice{Rate: 0.2, On: 20, Off: 40}, []int{1, 30}, onOffMoments(1, 0.95, 0.975, 0.2, 1, 1)},
		{"video", video, []int{1, 4}, videoMoments},
		{"mmbp", MMBP{three, []float64{0, 0.1, 0.6}, GeometricBatch(2)}, []int{1, 5},
			matrixMoments(3, byRow(1, 1, 1), byRow(0, 0.2, 1.2), byRow(0, 0.6, 3.6))},
		{"two-phase mmbp", MMBP{[][]float64{{0.9, 0.1}, {0.2, 0.8}}, []float64{0.5, 1}, Batch{}}, []int{1, 9},
			matrixMoments(2, []float64{0.9, 0.1, 0.2, 0.8}, []float64{0.45, 0.05, 0.2, 0.8}, []float64{0.45, 0.05, 0.2, 0.8})},
		{"mmbp that is on in phase 1", MMBP{[][]float64{{0.8, 0.2}, {0.1, 0.9}}, []float64{0.5, 0}, FixedBatch(2)}, []int{3},
			onOffMoments(1, 0.8, 0.9, 0.5, 2, 4)},
		{"sparse mmbp", MMBP{Transitions: three, Emit: []float64{0, 0, 0.02}}, []int{800},
			matrixMoments(3, byRow(1, 1, 1), byRow(0, 0, 0.02), byRow(0, 0, 0.02))},
		{"poisson dbmap", DBMAP{Transitions: three, Poisson: []float64{0, 0.5, 2}}, []int{1, 3},
			matrixMoments(3, byRow(1, 1, 1), byRow(0, 0.5, 2), byRow(0, 0.75, 6))},
		{"dbmap", DBMAP{D: [][][]float64{{{0.8, 0}, {0, 0.3}}, {{0.1, 0}, {0.2, 0.4}}, {{0, 0.1}, {0, 0.1}}}}, []int{1, 4},
			matrixMoments(2, []float64{0.9, 0.1, 0.2, 0.8}, []float64{0.1, 0.2, 0.2, 0.6}, []float64{0.1, 0.4, 0.2, 0.8})},
		{"cbr", CBR{5}, []int{1, 3}, cbrMoments(5)},
		{"fractional cbr", CBR{2.5}, []int{1, 2}, cbrMoments(2.5)},
		{"fast cbr", CBR{0.4}, []int{1}, cbrMoments(0.4)},
		{"poisson", Poisson{0.7}, []int{1, 3}, twoPhaseMMPPMoments(0.7, 0.7, 1, 1)},
		{"mmpp", mmpp, []int{1, 6}, twoPhaseMMPPMoments(1.2, 0, 0.1, 0.05)},
		{"restless mmpp", MMPP{[]float64{0.4, 0}, [][]float64{{-0.5, 0.5}, {0.3, -0.3}}}, []int{1, 6}, twoPhaseMMPPMoments(0.4, 0, 0.5, 0.3)},
		{"erlang map", erlang, []int{1, 3}, erlangMoments(0.8)},
		{"batch map", MAP{[][][]float64{{{-0.3}}, {{0.2}}, {{0}}, {{0.1}}}}, []int{2}, twoPhaseMMPPMoments(0.3, 0.3, 1, 1).inPackets(5.0/3, 11.0/3)},
		{"ibp packets", Packets{IBP{StayOn: 0.8, StayOff: 0.9, Emit: 0.5}, ListedBatch(0.5, 0, 0.5)}, []int{3}, onOffMoments(1, 0.8, 0.9, 0.5, 2, 5)},
		{"mmpp packets", Packets{mmpp, GeometricBatch(2)}, []int{1}, twoPhaseMMPPMoments(1.2, 0, 0.1, 0.05).inPackets(2, 6)},
		{"dbmap packets", Packets{DBMAP{Transitions: three, Poisson: []float64{0, 0.5, 2}}, GeometricBatch(1.5)}, []int{1},
			matrixMoments(3, byRow(1, 1, 1), byRow(0, 0.5, 2), byRow(0, 0.75, 6)).inPackets(1.5, 3)},
		{"ibp together", Together{IBP{0.8, 0.9, 0.5, GeometricBatch(2)}, 4}, []int{1, 2}, onOffMoments(1, 0.8, 0.9, 0.5, 2, 6).together(4, (3.0-1)/3)},
		{"packets together", Together{Packets{IBP{StayOn: 0.8, StayOff: 0.9, Emit: 0.5}, GeometricBatch(2)}, 4}, []int{1},
			onOffMoments(1, 0.8, 0.9, 0.5, 2, 6).together(4, (3.0-1)/3)},
		{"video together", Together{video, 5}, []int{1}, videoMoments.together(5, 0.2*(1-video.minisource().Emit))},
		{"cbr together", Together{CBR{2.5}, 3}, []int{1}, cbrMoments(2.5).together(3, 0)},
		{"mmpp together", Together{mmpp, 3}, []int{1}, twoPhaseMMPPMoments(3.6, 0, 0.1, 0.05)},
		{"map together", Together{erlang, 3}, []int{1}, erlangMoments(0.8).together(3, 0)},
		// Half of the changes of a Poisson clock send a cell, each copy's by its own coin.
		{"coins together", Together{MAP{[][][]float64{{{-0.4, 0.2}, {0.2, -0.4}}, {{0, 0.2}, {0.2, 0}}}}, 3}, []int{1},
			twoPhaseMMPPMoments(0.4, 0.4, 1, 1).inPackets(1.5, 3)},
	}
}

// countsPerSlot fills blocks of uneven length, so that state must survive their edges.
func countsPerSlot(t *testing.T, g Generator, slots int) []float64 {
	var counts, times []float64
	for block := 1; len(counts) < slots; block = block*7%61 + 1 {
		times = g.Fill(times[:0], block)
		if !slices.IsSorted(times) || len(times) > 0 && (times[0] <= 0 || times[len(times)-1] > float64(block)) {
			t.Fatalf("a block of %d slots has the times %v", block, times)
		}
		at := len(counts) - 1
		counts = append(counts, make([]float64, block)...)
		for _, time := range times {
			counts[at+int(math.Ceil(time))]++
		}
	}
	return counts[:slots]
}

func requireMean(t *testing.T, what string, samples []float64, want float64) {
	t.Helper()
	mean, deviation := stat.MeanStdDev(samples, nil)
	if allowed := 4.5*stat.StdErr(deviation, float64(len(samples))) + 1e-9; !(math.Abs(mean-want) <= allowed) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, mean, want, allowed)
	}
}

func TestSourcesMatchTheirExactMoments(t *testing.T) {
	const replications, slots = 200, 600
	lags := []int{0, 1, 2, 5, 20}
	for _, c := range momentCases() {
		t.Run(c.name, func(t *testing.T) {
			for _, copies := range c.copies {
				n := float64(copies)
				var means, starts []float64
				covariances := make([][]float64, len(lags))
				for r := range replications {
					counts := countsPerSlot(t, c.source.Start(copies, random.New(1, r, c.name)), slots)
					means, starts = append(means, stat.Mean(counts, nil)), append(starts, stat.Mean(counts[:10], nil))
					for l, lag := range lags {
						var sum float64
						for i, count := range counts[lag:] {
							sum += (count - n*c.want.mean) * (counts[i] - n*c.want.mean)
						}
						covariances[l] = append(covariances[l], sum/float64(slots-lag))
					}
				}
				requireMean(t, "mean", means, n*c.want.mean)
				requireMean(t, "mean of the first slots", starts, n*c.want.mean)
				for l, lag := range lags {
					requireMean(t, "autocovariance", covariances[l], n*c.want.covariance(lag))
				}
			}
		})
	}
}

// The solvers see a source only through its traits, so these are held to the same closed forms.
func TestTraitsMatchTheExactMoments(t *testing.T) {
	for _, c := range momentCases() {
		traits, err := c.source.Describe()
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		near := func(what string, got, want float64) {
			if !(math.Abs(got-want) <= 1e-8*(1+math.Abs(want))) {
				t.Errorf("%s: %s = %v, want %v", c.name, what, got, want)
			}
		}
		near("load", traits.Load, c.want.mean)
		if math.Abs(c.want.covariance(1200)) < 1e-12 { // else it is periodic
			variance := c.want.covariance(0)
			for lag := 1; lag < 1200; lag++ {
				variance += 2 * c.want.covariance(lag)
			}
			near("long-run variance", traits.Variance, variance)
		}
		if m := traits.Modulated; m != nil {
			again, _ := describeModulated("", m)
			near("the load of Modulated", again.Load, traits.Load)
			near("the variance of Modulated", again.Variance, traits.Variance)
		}
		if chain := traits.Chain; chain != nil {
			power := func(k float64) []float64 {
				return slices.Concat(sumTerms(chain.Terms, func(b Batch) (sum float64) {
					for size := range b.Reach(1e-18) + 1 {
						sum += b.Prob(size) * math.Pow(float64(size), k)
					}
					return sum
				})...)
			}
			got := matrixMoments(len(chain.Stationary), power(0), power(1), power(2))
			for lag := range 4 {
				near("the chain's autocovariance", float64(chain.Units)*got.covariance(lag), c.want.covariance(lag))
			}
		}
	}
}
