package results

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

const csvColumns = "node flow metric mean lo hi analytic method exact verdict relative_error se cells episodes replications partial"

// WriteCSV writes the metrics, one row each, after a column for each param. A param that is
// named like another column gets the prefix "param_". What is absent is an empty field.
func (r *Result) WriteCSV(w io.Writer) error {
	out, params := csv.NewWriter(w), r.sweep().All
	if err := out.Write(text.CSVHeader(params, strings.Fields(csvColumns))); err != nil {
		return err
	}
	for _, p := range r.Points {
		settings := make([]string, len(params))
		for i, name := range params {
			if value, ok := p.Params[name]; ok {
				settings[i] = text.Exact(value)
			}
		}
		run := []string{"", strconv.FormatBool(r.Partial)}
		if p.Replications > 0 {
			run[0] = strconv.Itoa(p.Replications)
		}
		for _, m := range p.Metrics {
			if err := out.Write(slices.Concat(settings, m.csvFields(), run)); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func (m Metric) csvFields() []string {
	var sim Estimate
	var mean, value, method, exact string
	if m.Sim != nil {
		sim, mean = *m.Sim, text.Exact(m.Sim.Mean)
	}
	if a := m.Analytic; a != nil {
		value, method, exact = text.Exact(a.Value), text.CSVText(a.Method), strconv.FormatBool(a.Exact)
	}
	return []string{
		text.CSVText(m.Node), text.CSVText(m.Flow), text.CSVText(m.Metric),
		mean, text.CSVNumber(sim.Lo), text.CSVNumber(sim.Hi), value, method, exact, text.CSVText(string(m.Verdict)),
		text.CSVNumber(m.RelativeError), text.CSVNumber(sim.StdErr), csvCount(sim.Cells), csvCount(sim.Episodes),
	}
}

func csvCount(n *int64) string {
	if n == nil {
		return ""
	}
	return strconv.FormatInt(*n, 10)
}
