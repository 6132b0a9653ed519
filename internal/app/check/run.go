package check

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// Options tunes a check.
type Options struct {
	study.Options
	// Full lengthens each run until our intervals are no wider than the printed ones.
	Full bool
}

// job is one point of an experiment, simulated or solved by one method, for some figures.
type job struct {
	experiment *Experiment
	model      scenarios.Model
	method     string
	figures    []figure
	point      results.Point
}

type jobKey struct {
	experiment *Experiment
	model      int
	method     string
}

// plan returns the jobs by their keys and in order, and the number of simulated figures.
func plan(experiments []*Experiment) (byKey map[jobKey]*job, jobs []*job, simulated int) {
	byKey = make(map[jobKey]*job)
	for _, e := range experiments {
		for _, f := range e.figures {
			key := jobKey{e, f.model, f.method}
			if byKey[key] == nil {
				byKey[key] = newJob(e, f)
				jobs = append(jobs, byKey[key])
			}
			if byKey[key].add(f); f.method == simulation {
				simulated++
			}
		}
	}
	return byKey, jobs, simulated
}

// Run simulates and solves the points that have figures, and judges every figure.
func Run(ctx context.Context, experiments []*Experiment, options Options) (*Outcome, error) {
	byKey, jobs, simulated := plan(experiments)
	solutions := slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool { return j.method == simulation })
	simulations := slices.DeleteFunc(jobs, func(j *job) bool { return j.method != simulation })
	if err := perform(ctx, study.Solve, solutions, options); err != nil {
		return nil, err
	}
	warnings, err := simulate(ctx, simulations, options)
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{Format: outcomeFormat, Full: options.Full, Warnings: warnings, experiments: experiments}
	for _, e := range experiments {
		var rows []Row
		for _, f := range e.figures {
			rows = append(rows, byKey[jobKey{e, f.model, f.method}].row(f, missPerFigure(simulated)))
		}
		outcome.Rows = append(outcome.Rows, rows...)
		if outcome.Warnings = append(outcome.Warnings, e.warnings...); e.Kind == Own {
			outcome.Warnings = append(outcome.Warnings, loosePasses(rows)...)
		}
	}
	return outcome, nil
}

func newJob(e *Experiment, f figure) *job {
	j := &job{experiment: e, model: e.Scenario.Models[f.model], method: f.method}
	if j.model.Method, j.model.Run.Confidence = f.method, confidence; f.method == simulation {
		j.model.Method = "none"
	}
	return j
}

func (j *job) add(f figure) {
	j.figures = append(j.figures, f)
	j.model = j.model.Measuring(f.metric)
	j.model.Run.Departures = j.model.Run.Departures || f.needsDepartures()
}

type work func(context.Context, []scenarios.Model, study.Options) (*results.Result, error)

func perform(ctx context.Context, do work, jobs []*job, options Options) error {
	if len(jobs) == 0 {
		return nil
	}
	models := make([]scenarios.Model, len(jobs))
	for i, j := range jobs {
		models[i] = j.model
	}
	result, err := do(ctx, models, options.Options)
	if err != nil {
		return err
	}
	for i, j := range jobs {
		j.point = result.Points[i]
	}
	return nil
}

const (
	// A run is lengthened a little more than its intervals call for, as they are themselves
	// estimates; at most by mostStep at a time, and by mostGrowth in all.
	margin     = 1.25
	mostStep   = 30
	mostGrowth = 1e4
)

// simulate runs the jobs and, for Full, runs again for longer those that are not yet precise.
func simulate(ctx context.Context, jobs []*job, options Options) (warnings []string, err error) {
	growth := make(map[*job]float64)
	for left := slices.Clone(jobs); len(left) > 0; {
		if err := perform(ctx, study.Run, left, options); err != nil {
			return nil, err
		}
		left = slices.DeleteFunc(left, func(j *job) bool {
			wanted, grown := j.shortfall(), max(growth[j], 1)
			if !options.Full || wanted <= 1 {
				return true
			}
			if grown*wanted > mostGrowth {
				warnings = append(warnings, j.label(fmt.Sprintf("intervals as narrow as the printed ones would take %s times as long a run; "+
					"use --slots to ask for that", text.Number(grown*wanted, 2))))
				return true
			}
			step := min(wanted*margin, mostStep)
			growth[j], j.model.Run.Slots = grown*step, int64(math.Ceil(float64(j.point.Slots)*step))
			return false
		})
	}
	for _, j := range jobs {
		// A published run is sized for its figures, not for every row; where it is short, its notes say so.
		for _, warning := range j.point.Warnings {
			if j.experiment.Kind == Own {
				warnings = append(warnings, j.label(warning))
			}
		}
	}
	return warnings, nil
}

// shortfall returns how many times longer the run must be for its intervals to be as narrow as
// the printed ones. That of a misprint may be what is misprinted, and sets no target.
func (j *job) shortfall() (most float64) {
	for _, f := range j.figures {
		if f.printed == nil || f.printed.halfWidth == nil || f.printed.halfWidth.value == 0 || f.status != "" {
			continue
		}
		if e, ok := measure(f.quantity, &j.point, true); ok {
			lo, hi := e.shown(f.quantity, j.point.Replications)
			most = max(most, math.Pow((hi-lo)/2/f.printed.halfWidth.value, 2))
		}
	}
	return most
}

// unmeasured reports a simulation whose error is unknown. A trace that is played once has none.
func (j *job) unmeasured() bool {
	if j.point.Replications != 1 {
		return false
	}
	plan, err := sim.Prepare(j.model)
	return err != nil || !plan.Replay
}

func (j *job) settings() string { return text.Settings(j.experiment.Scenario.Swept, j.model.Params) }

func (j *job) label(written string) string {
	return text.Safe(strings.TrimSuffix(j.experiment.Name+", "+j.settings(), ", ") + ": " + written)
}

func (j *job) row(f figure, miss float64) Row {
	row := newRow(j, f)
	e, ok := measure(f.quantity, &j.point, f.method == simulation)
	if !ok {
		row.Verdict = Fail
		row.Reason = strings.Join(append([]string{f.method + " gives no value here"}, j.point.Warnings...), "; ")
		return row
	}
	lo, hi := e.widened(f.quantity, studentT(j.point.Replications, miss))
	row.Ours = &e.mean
	if row.Verdict, row.Reason = f.judge(e, lo, hi); f.method == simulation {
		row.WideLo, row.WideHi = &lo, &hi
	}
	if row.Verdict == Fail && j.unmeasured() {
		row.Verdict, row.Reason = Unresolved, "one replication gives no interval to judge this figure by: give it more"
	}
	if e.stdErr > 0 {
		lo, hi := e.shown(f.quantity, j.point.Replications)
		row.Lo, row.Hi = &lo, &hi
	}
	return row
}
