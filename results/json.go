package results

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/text"
)

// WriteJSON writes the result file, in the current Format.
func (r *Result) WriteJSON(w io.Writer) error {
	file := *r
	file.Format, file.Points = Format, orEmpty(r.Points)
	return text.WriteJSON(w, file)
}

// ReadJSON reads a result file. It refuses one that is damaged, or of a newer format.
// The text may be UTF-16, as PowerShell saves a redirect.
func ReadJSON(data []byte) (*Result, error) {
	data, err := fileio.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("not a result file: %w", err)
	}
	if err := checkProportions(data); err != nil {
		return nil, err
	}
	var head struct{ Format int }
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damaged(data, err)
	}
	switch {
	case head.Format > Format:
		return nil, fmt.Errorf("the result file has format %d, and this atmsim reads up to %d: use a newer atmsim", head.Format, Format)
	case head.Format < 1:
		return nil, errors.New(`not a result file: it has no "format"; write one with atmsim run --format json`)
	}
	var r Result
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, damaged(data, err)
	}
	if err := r.check(); err != nil {
		return nil, fmt.Errorf("the result file is damaged: %w", err)
	}
	return &r, nil
}

func damaged(data []byte, err error) error {
	if !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return errors.New("not a result file: it is not a JSON object; write one with atmsim run --format json")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(data[:min(int(syntax.Offset), len(data))], []byte("\n"))
		return fmt.Errorf("the result file is damaged or cut short: line %d: %w", line, err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("the result file is damaged: %s cannot be a JSON %s", mismatch.Field, mismatch.Value)
	}
	return fmt.Errorf("the result file is damaged: %w", err)
}

// check holds a file to what the views rely on.
func (r *Result) check() error {
	if r.Points == nil {
		return errors.New(`it has no "points" (the output of check, size and fit is not a result file)`)
	}
	for i, p := range r.Points {
		if p.Replications < 0 || p.SlotSeconds != nil && *p.SlotSeconds <= 0 {
			return fmt.Errorf("point %d has replications or slot_seconds out of range", i+1)
		}
		for k, m := range p.Metrics {
			if problem := m.problem(); problem != "" {
				return fmt.Errorf("point %d, metric %d %s", i+1, k+1, problem)
			}
		}
		for k, d := range p.Distributions {
			if len(d.Lo) != len(d.Hi) || d.Lo != nil && len(d.Lo) != len(d.Sim) {
				return fmt.Errorf("point %d, distribution %d has sim, lo and hi of different lengths", i+1, k+1)
			}
		}
	}
	return nil
}

func (m Metric) problem() string {
	switch {
	case m.Metric == "" || m.Node == "" && m.Flow == "":
		return "has no name or no place"
	case m.Sim != nil && (m.Sim.Lo == nil) != (m.Sim.Hi == nil):
		return "has one end of an interval only"
	case m.Sim != nil && m.Sim.Lo != nil && (*m.Sim.Lo > m.Sim.Mean || *m.Sim.Hi < m.Sim.Mean):
		return "has a mean outside its interval"
	case m.Verdict != "" && (m.Analytic == nil || m.Sim == nil && m.Verdict != Unresolved):
		return "has a verdict but not the values"
	}
	return ""
}

// MarshalJSON writes null for the run's settings where nothing was simulated, and no null
// for an empty list.
func (p Point) MarshalJSON() ([]byte, error) {
	file := struct {
		Params        map[string]float64 `json:"params"`
		Seed          *uint64            `json:"seed"`
		Replications  *int               `json:"replications"`
		Slots         *int64             `json:"slots"`
		Warmup        *int64             `json:"warmup"`
		Confidence    *float64           `json:"confidence"`
		Precision     *Precision         `json:"precision"`
		SlotSeconds   *float64           `json:"slot_seconds"`
		Metrics       []Metric           `json:"metrics"`
		Distributions []Distribution     `json:"distributions"`
		Warnings      []string           `json:"warnings"`
	}{
		Params: p.Params, Precision: p.Precision, SlotSeconds: p.SlotSeconds,
		Metrics: orEmpty(p.Metrics), Distributions: orEmpty(p.Distributions), Warnings: orEmpty(p.Warnings),
	}
	if p.Params == nil {
		file.Params = map[string]float64{}
	}
	if p.Replications > 0 || p.Slots > 0 {
		file.Seed, file.Replications, file.Slots = &p.Seed, &p.Replications, &p.Slots
		file.Warmup, file.Confidence = &p.Warmup, &p.Confidence
	}
	return json.Marshal(file)
}

// MarshalJSON writes null for no verdict.
func (v Verdict) MarshalJSON() ([]byte, error) {
	if v == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(v))
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
