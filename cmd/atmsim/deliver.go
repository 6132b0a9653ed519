package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// deliver writes out whatever a study returned, and gives the command's error.
func (o *output) deliver(from *recipe.Recipe, result *results.Result, failure error) error {
	if result == nil {
		if errors.Is(failure, context.Canceled) {
			o.note("nothing had finished, so there is no result")
		}
		return nameScenario(failure, from.Name)
	}
	from.Stamp(result, cmp.Or(result.Version, version()))
	reportErr := o.writeReport(func(w io.Writer) error { return report.Write(w, report.ForResult(result)) })
	writeErr := o.write(result)
	o.warn(result.Warnings()...)
	if left := len(from.Models) - len(result.Points); left > 0 {
		o.warn(fmt.Sprintf("%d of %d points have no result, and are left out", left, len(from.Models)))
	}
	if o.file != nil && o.file.stream == nil && writeErr == nil || result.Partial && o.format != "table" {
		o.note("%s", result.Summary())
	}
	if err := errors.Join(reportErr, writeErr); err != nil {
		return err
	}
	if n := result.Count(results.Disagree); o.strict && n > 0 && failure == nil {
		return fmt.Errorf("simulation and exact analysis disagree in %s of the result", text.Counted(n, "row"))
	}
	return failure
}
