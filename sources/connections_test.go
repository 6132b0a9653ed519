package sources

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/expect"
)

// timesByConnection returns the time of each cell.
func timesByConnection(source Source, copies arrival.Copies, seed uint64, slots int64) [][]float64 {
	times := make([][]float64, copies.Count)
	for _, e := range Connect(source, copies, NewStream(seed)).Take(slots) {
		times[e.Connection] = appendCopies(times[e.Connection], e.Time.Slots(), int(e.Cells))
	}
	return times
}

// A connection that mixed the cells of several copies would have their mean, but not their variance.
func TestEachConnectionIsOneCopyOfTheSource(t *testing.T) {
	const replications, slots = 150, 24
	for _, c := range momentCases() {
		var variance float64
		for lag := 1 - slots; lag < slots; lag++ {
			variance += float64(slots-max(lag, -lag)) * c.want.covariance(max(lag, -lag))
		}
		for _, copies := range []arrival.Copies{{Count: 3}, {Count: 3, Together: true}} {
			var counts, squares []float64
			for seed := range uint64(replications) {
				n := float64(len(timesByConnection(c.source, copies, seed, slots)[seed%3]))
				counts, squares = append(counts, n), append(squares, math.Pow(n-slots*c.want.mean, 2))
			}
			requireMean(t, c.name+": a connection's cells", counts, slots*c.want.mean)
			requireMean(t, c.name+": their variance", squares, variance)
		}
	}
}

// The joint law of two gaps in a row comes from powers of D0, which the tables do not use in that way.
func TestGapsThatSkipSilentMovesHaveTheirExactLaw(t *testing.T) {
	generator := [][]float64{{-0.3, 0.3, 0}, {0.2, -0.2001, 0.0001}, {0.0002, 0, -0.0002}}
	rates := []float64{0.0008, 0, 0.004}
	transitions := newSquare(3)
	for i := range transitions {
		copy(transitions[i], generator[i])
		transitions[i][i]++
	}
	for _, source := range []Source{MMPP{rates, generator}, MMBP{Transitions: transitions, Emit: rates}} {
		traits := described(source)
		unit := newMarkovUnit(traits, nil)
		if batches, hidden, _ := unit.pace(); len(newGapTables(unit, batches, hidden).digits) < 2 {
			t.Fatal("the gaps have one digit")
		}
		// silence(n) has no cell in n slots, and next goes on to just after the next cell.
		sends, quiet := mat.NewDense(3, 3, nil), mat.NewDense(3, 3, nil)
		if sends.Copy(mat.NewDiagDense(3, rates)); !traits.Continuous {
			sends.Mul(mat.NewDiagDense(3, rates), mat.NewDense(3, 3, slices.Concat(transitions...)))
		}
		quiet.Sub(sends, mat.NewDense(3, 3, slices.Concat(generator...)))
		silence := func(slots int) *mat.Dense {
			var one, all mat.Dense
			if one.Scale(-1, quiet); traits.Continuous {
				one.Exp(mat.DenseCopyOf(&one))
			} else {
				one.Add(&one, mat.NewDiagDense(3, []float64{1, 1, 1}))
			}
			all.Pow(&one, slots)
			return &all
		}
		var next mat.Dense
		if err := next.Solve(quiet, sends); err != nil {
			t.Fatal(err)
		}
		connections := timesByConnection(source, arrival.Copies{Count: 100}, 1, 1_500_000)
		for _, longer := range [][2]int{{1, 0}, {7, 0}, {150, 0}, {1000, 0}, {5000, 0}, {400, 400}, {2000, 100}} {
			var want mat.Dense
			want.Product(mat.NewDense(1, 3, unit.stationary), sends, silence(longer[0]), &next, silence(longer[1]))
			var rates []float64
			for _, times := range connections {
				pairs := 0.0
				for i := 0; times[i] <= 1.4e6; i++ {
					if times[i+1]-times[i] > float64(longer[0]) && times[i+2]-times[i+1] > float64(longer[1]) {
						pairs++
					}
				}
				rates = append(rates, pairs/1.4e6)
			}
			requireMean(t, "the rate of pairs of long gaps", rates, mat.Sum(&want))
		}
	}
}

func TestTogetherHasTheLawOfIndependentCellsInASharedPhase(t *testing.T) {
	chain := described(Together{IBP{StayOn: 0.8, StayOff: 0.9, Emit: 0.25}, 3}).Chain
	for k, want := range []float64{27, 27, 9, 1} {
		d := sumTerms(chain.Terms, func(b Batch) float64 { return b.Prob(k) })
		expect.Near(t, "the chance to send and turn off", d[1][0], 0.2*want/64, 1e-12)
	}
	if traits := described(Together{Bernoulli{0.5, GeometricBatch(200)}, 1000}); traits.Chain != nil {
		t.Error("a law of 100,000 cells was tabled")
	} else {
		expect.Near(t, "the variance without a table", traits.Variance, 1000*(0.5*79800-100*100), 1e-12)
	}
}

func TestATraceGivesItsRowsAsPackets(t *testing.T) {
	trace, err := NewTrace(Recording{Times: []float64{1, 2.5, 2.5, 7}, Cells: []uint32{3, 1, 2, 4}, Period: 10})
	if err != nil {
		t.Fatal(err)
	}
	source, err := trace.Packets()
	if err != nil {
		t.Fatal(err)
	}
	if p := described(source).Packets; p.Events.Load != 0.4 || p.Size.Mean() != 2.5 {
		t.Errorf("%v packets per slot of %v cells, want 0.4 of 2.5", p.Events.Load, p.Size.Mean())
	}
	times, sizes := source.(Replayer).Replay(1, NewStream(1)).(PacketGenerator).FillPackets(nil, nil, 30)
	if !slices.Equal(times, []float64{1, 2.5, 2.5, 7}) || !slices.Equal(sizes, []int32{3, 1, 2, 4}) {
		t.Errorf("the replay has the sizes %v at %v", sizes, times)
	}
	for seed := range uint64(20) {
		times, sizes = source.Start(1, NewStream(seed)).(PacketGenerator).FillPackets(nil, nil, 30)
		for i := range len(times) - 1 {
			gapAfter := map[int32]float64{3: 1.5, 1: 0, 2: 4.5, 4: 4}
			if !(math.Abs(times[i+1]-times[i]-gapAfter[sizes[i]]) <= 1e-6) {
				t.Fatalf("from a random offset it has the sizes %v at %v", sizes, times)
			}
		}
	}
}

func correlation(a, b []float64, slots int) float64 {
	counts := [2][]float64{make([]float64, slots/10), make([]float64, slots/10)}
	for i, times := range [][]float64{a, b} {
		for _, time := range times {
			counts[i][int(math.Ceil(time/10))-1]++
		}
	}
	return stat.Correlation(counts[0], counts[1], nil)
}

func TestOnOffCopiesShareTheirPeriodsOnlyWhenTogether(t *testing.T) {
	const slots = 400_000
	source := OnOff{2, Period{Mean: 50}, Period{Mean: 100}}
	for together, want := range map[bool]float64{false: 0, true: 1} {
		times := timesByConnection(source, arrival.Copies{Count: 2, Together: together}, 1, slots)
		if got := correlation(times[0], times[1], slots); !(math.Abs(got-want) < 0.05) || times[0][0] == times[1][0] {
			t.Errorf("together = %v: the counts have a correlation of %v, and the first cells come at %v and %v", together, got, times[0][0], times[1][0])
		}
	}
}
