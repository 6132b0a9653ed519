package results

import (
	"io"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

const (
	// fewPlaces is the most places that get a line for every metric.
	fewPlaces = 6
	// listedDisagreements is the most that the table repeats at its end.
	listedDisagreements = 20
	// solvedDigits is what an analytic value gets where there is no interval to go by.
	solvedDigits = 7
)

// WriteTable writes the result for people to read, within 100 columns, and ends with the
// Summary. A small result shows every metric. A large one, or a sweep, shows the main metrics
// and every disagreement, and says what it leaves out. The warnings are not written.
func (r *Result) WriteTable(w io.Writer) error {
	title := r.Title
	if r.Partial {
		title = strings.TrimSpace("[partial] " + title)
	}
	blocks := []string{paragraph(title) + paragraph(r.Setup()...)}
	o := r.outline()
	if o.shorten(len(r.Points) > 1); len(r.Points) == 1 && len(o.sections) <= fewPlaces && o.leftOut == nil {
		blocks = append(blocks, r.listing(o.sections)...)
	} else if len(o.sections) > 0 {
		blocks = append(blocks, r.grids(o)...)
		blocks = append(blocks, r.disagreements())
	}
	blocks = append(blocks, paragraph(r.Summary()))
	_, err := io.WriteString(w, strings.Join(slices.DeleteFunc(blocks, func(b string) bool { return b == "" }), "\n"))
	return err
}

func paragraph(lines ...string) (written string) {
	for _, line := range lines {
		if line != "" {
			written += text.Wrap(line, "") + "\n"
		}
	}
	return written
}

// listing gives each metric of each place a line, and returns that with its key. Where the lines
// are too long, the methods go to the key.
func (r *Result) listing(sections []*section) []string {
	table := func(withMethods bool) *text.Table {
		t := &text.Table{Header: []string{"", "simulated", "time", "analytic", "time", "method", "verdict"}, Right: []int{2, 4}, Labelled: true}
		for i, s := range sections {
			if i > 0 {
				t.AddLine("")
			}
			t.AddLine(s.heading())
			for _, m := range s.entries[0].rows {
				t.Add(listedRow(s.entries[0].point, m, withMethods)...)
			}
		}
		return t
	}
	if t := table(true); t.Fits() {
		return []string{t.String(), paragraph(r.rareEventKey())}
	}
	return []string{table(false).String(), paragraph(r.methodKey(), r.rareEventKey())}
}

func listedRow(p *Point, m Metric, withMethod bool) []string {
	var simulated, simulatedTime, analytic, analyticTime, method string
	verdict := string(m.Verdict)
	if p.Replications > 0 {
		simulated = m.markedText()
	}
	if m.Sim != nil {
		simulatedTime = text.InTime(m.Metric, m.Sim.Mean, p.SlotSeconds)
	}
	if a := m.Analytic; a != nil {
		if analytic, method = m.analyticText(), a.Method; !a.Exact {
			analytic = "≈ " + analytic
		}
		if m.Sim == nil {
			analyticTime = text.InTime(m.Metric, a.Value, p.SlotSeconds)
		}
		if m.Verdict == "" && a.Exact {
			method += " (exact)"
		} else if m.Verdict == "" {
			method += " (approximate)"
		}
		if !withMethod {
			analytic, method = m.sign()+m.analyticText(), ""
		}
	}
	if m.RelativeError != nil {
		verdict += " " + text.SignedPercent(*m.RelativeError)
	} else if m.Verdict == Disagree {
		verdict = strings.ToUpper(verdict)
	}
	return []string{"  " + text.Metric(m.Metric), simulated, simulatedTime, analytic, analyticTime, method, verdict}
}

func (m Metric) markedText() string {
	if m.isRareEvent() {
		return m.SimulatedText() + " *"
	}
	return m.SimulatedText()
}

func (r *Result) rareEventKey() string {
	for m := range r.rows() {
		if m.isRareEvent() {
			return "* by rare-event simulation"
		}
	}
	return ""
}

// sign marks an analytic value as exact, approximate, or ruled out.
func (m Metric) sign() string {
	switch {
	case m.Verdict == Disagree:
		return "≠ "
	case m.Analytic.Exact:
		return "= "
	}
	return "≈ "
}

func (m Metric) analyticText() string {
	switch {
	case !m.Analytic.Exact:
		return text.Number(m.Analytic.Value, 4)
	case m.Sim == nil:
		return text.Number(m.Analytic.Value, solvedDigits)
	}
	return text.Beside(m.Analytic.Value, m.Sim.Lo, m.Sim.Hi)
}

// disagreements lists them in full, since a grid may not show their rows.
func (r *Result) disagreements() string {
	t := text.Table{Header: []string{"disagreements", "simulated", "time", "analytic", "", "method"}, Right: []int{2}, Labelled: true}
	o, swept, listed, last := r.outline(), r.sweep().Swept, 0, ""
	for p, m := range o.rows {
		if m.Verdict != Disagree || listed == listedDisagreements {
			continue
		}
		heading := text.Heading(m.Node, m.Flow)
		if len(swept) > 0 {
			heading += "; " + text.Settings(swept, p.Params)
		}
		if listed++; heading != last {
			t.AddLine(heading)
		}
		last = heading
		t.Add(listedRow(p, m, true)[:len(t.Header)]...)
	}
	if more := o.count(Disagree) - listed; more > 0 {
		t.AddLine("and " + text.Count(int64(more)) + " more")
	}
	return t.String()
}
