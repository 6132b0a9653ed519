package check

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/estimate"
	"github.com/atmsim/atmsim/sim"
)

// BenchmarkFalseAlarms estimates how often a correct build fails the check, at the cost of about
// six checks. It runs more replications of each published point, and judges many runs drawn from
// them. The draws keep the true skew, and add the error of their own mean, so the rate errs high.
func BenchmarkFalseAlarms(b *testing.B) {
	for _, kind := range []Kind{Paper, Classic} {
		b.Run(string(kind), func(b *testing.B) { benchmarkFalseAlarms(b, kind) })
	}
}

func benchmarkFalseAlarms(b *testing.B, kind Kind) {
	const runs = 200_000
	experiments, err := Finder{}.Find()
	if err != nil {
		b.Fatal(err)
	}
	_, jobs, simulated := plan(experiments)
	var total float64
	for _, j := range jobs {
		// One replication of rare-event simulation gives no estimate by itself.
		if j.method != simulation || j.experiment.Kind != kind || j.model.Run.Rare {
			continue
		}
		replications := max(240, 6*j.model.Run.Replications)
		var figures []figure
		for _, f := range j.figures {
			if f.status == "" || f.reference != nil {
				figures = append(figures, f)
			}
		}
		if len(figures) == 0 {
			continue
		}
		alarms := falseAlarms(figures, replicate(b, j, figures, replications), j.model.Run.Replications, missPerFigure(simulated), runs)
		if total += float64(alarms) / runs; alarms > 0 {
			fmt.Println(j.label(fmt.Sprintf("%d of %d runs fail", alarms, runs)))
		}
	}
	b.ReportMetric(1000*total, "alarms/1000")
}

// replicate returns each figure's value in each replication, from another seed than the default.
func replicate(b *testing.B, j *job, figures []figure, replications int) [][]float64 {
	j.model.Run.Seed++
	plan, err := sim.Prepare(j.model)
	if err != nil {
		b.Fatal(err)
	}
	values := make([][]float64, len(figures))
	for index := range replications {
		counts, err := plan.Replicate(b.Context(), index, nil)
		if err != nil {
			b.Fatal(err)
		}
		one := estimate.New(j.model, plan)
		one.Add(counts)
		point := one.Point()
		for i, f := range figures {
			e, _ := measure(f.quantity, &point, true)
			values[i] = append(values[i], e.mean)
		}
	}
	return values
}

func falseAlarms(figures []figure, values [][]float64, replications int, miss float64, runs int) (alarms int) {
	stream, t := random.New(1, 0, "draws"), studentT(replications, miss)
	drawn, sample := make([]int, replications), make([]float64, replications)
	for range runs {
		for k := range drawn {
			drawn[k] = stream.IntN(len(values[0]))
		}
		for i, f := range figures {
			for k, index := range drawn {
				sample[k] = values[i][index]
			}
			mean, deviation := stat.MeanStdDev(sample, nil)
			e := measured{mean: mean, stdErr: deviation / math.Sqrt(float64(replications))}
			lo, hi := e.widened(f.quantity, t)
			if verdict, _ := f.judge(e, lo, hi); verdict == Fail || verdict == Unresolved {
				alarms++
				break
			}
		}
	}
	return alarms
}
