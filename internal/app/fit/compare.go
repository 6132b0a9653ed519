package fit

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Result is a fitted source beside its trace.
type Result struct {
	Format int    `json:"format"`
	Source string `json:"source"`
	// Flow is the [[flow]] block for a scenario.
	Flow string `json:"flow"`
	// Parameters are per slot, or per second where no link was given.
	Parameters map[string]float64 `json:"parameters"`
	// SlotSeconds is nil where no link was given; TimeUnit is then "s", and otherwise "slots".
	SlotSeconds *float64     `json:"slot_seconds"`
	TimeUnit    string       `json:"time_unit"`
	Cells       int64        `json:"cells"`
	Duration    float64      `json:"duration"`
	Statistics  []Comparison `json:"statistics"`
	// Hurst is the trace's Hurst exponent over its longest scales, or nil if it is too short for one, or drifts.
	Hurst   *float64 `json:"hurst"`
	noHurst string   // why
	// MissesLongRange is set when the trace goes on varying at scales where the model has stopped.
	MissesLongRange bool     `json:"misses_long_range_dependence"`
	Warnings        []string `json:"warnings"`
}

// Comparison is one statistic of the trace and of the model.
type Comparison struct {
	// Statistic is "mean" (cells per unit of time), or of the counts in windows "variation" (standard
	// deviation / mean), "autocorrelation" or "dispersion" (variance / mean).
	Statistic string   `json:"statistic"`
	Window    *float64 `json:"window"`
	Lag       *int64   `json:"lag"`
	Trace     float64  `json:"trace"`
	Model     float64  `json:"model"`
}

func (j *job) compare(m model, scales []scale) *Result {
	finest := scales[0]
	r := &Result{Format: 1, Source: m.name, TimeUnit: "slots", Cells: int64(math.Round(finest.mean * finest.windows)), Warnings: append([]string{}, j.Warnings...)}
	values, lines := m.parameters(j.SlotSeconds)
	r.Parameters = values
	r.Flow = fmt.Sprintf("[[flow]]\nname = \"fitted\"\nsource = %q\n%s\npath = [\"mux\"]\n", m.name, strings.Join(lines, "\n"))
	unit := 1.0 // of the result's times, in a slot
	if j.AnyLink {
		r.TimeUnit, unit = "s", j.SlotSeconds
		for key := range values {
			if key != "minisources" {
				values[key] /= unit
			}
		}
	} else if j.SlotSeconds > 0 {
		r.SlotSeconds = new(j.SlotSeconds)
	}
	r.Duration = finest.windows * finest.width * unit
	add := func(statistic string, window *float64, lag *int64, trace, model float64) {
		r.Statistics = append(r.Statistics, Comparison{statistic, window, lag, trace, model})
	}
	add("mean", nil, nil, finest.mean/finest.width/unit, m.load()/unit)
	s := referenceScale(m, scales)
	add("variation", new(s.width*unit), nil, math.Sqrt(s.variance)/s.mean, math.Sqrt(m.cellVariance(s.width))/(m.load()*s.width))
	for i, lag := range lags {
		if float64(4*lag) <= s.windows {
			add("autocorrelation", new(s.width*unit), new(lag), s.correlation[i], m.correlation(s.width, float64(lag)))
		}
	}
	for _, s := range scales {
		if s.mean > 0 {
			add("dispersion", new(s.width*unit), nil, s.variance/s.mean, m.cellVariance(s.width)/(m.load()*s.width))
		}
	}
	j.judge(r, m, scales)
	return r
}

// referenceScale is the finest at which the model's autocorrelation visibly falls from lag to lag.
func referenceScale(m model, scales []scale) scale {
	for _, s := range scales {
		if s.width*m.decay >= 0.1 || s.windows < 400 {
			return s
		}
	}
	return scales[0]
}

// hurst estimates H from the growth of the Allan variance, as width^2H, over the longest scales that
// have enough windows and are at least that wide.
func hurst(scales []scale, narrowest float64) (h float64, ok bool) {
	// With fewer packets or frames, chance alone moves H by over 0.1.
	const fewest, most, fewestBusy = 4, 6, 1000
	var x, y []float64
	for _, s := range slices.Backward(scales) {
		if s.windows >= 2*fewestWindows && s.width >= narrowest && s.allan > 0 && len(x) < most {
			x, y = append(x, math.Log(s.width)), append(y, math.Log(s.allan))
		}
	}
	if len(x) < fewest || scales[0].busy < fewestBusy {
		return 0, false
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope / 2, true
}

// worstScale returns where the trace's variance is furthest from the model's, of the scales at
// which chance cannot explain the gap, and their ratio there; 1 if there is no such scale.
func worstScale(m model, scales []scale) (worst scale, ratio float64) {
	const tolerated, sigmas = 1.25, 4
	ratio = 1
	for _, s := range scales {
		independent := s.windows * min(1, s.width*m.decay)
		r := max(s.variance/m.cellVariance(s.width), 1e-9)
		if miss := math.Abs(math.Log(r)); miss > math.Log(tolerated)+sigmas*math.Sqrt(2/independent) && miss > math.Abs(math.Log(ratio)) {
			worst, ratio = s, r
		}
	}
	return worst, ratio
}

func (j *job) judge(r *Result, m model, scales []scale) {
	warn := func(format string, args ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...)) }
	// Within its memory, even a Markov source's variance grows as if H were near 1 or above. So only the
	// scales well beyond it count, unless the trace shows that it outlasts the model.
	const memories = 8
	worst, ratio := worstScale(m, scales[len(scales)/2:])
	narrowest := memories / m.decay
	if ratio > 1 {
		narrowest = 0
	}
	h, measured := hurst(scales, narrowest)
	behaviour := fmt.Sprintf("stays bursty at every time scale (Hurst exponent about %.2f)", h)
	switch {
	case !measured:
		r.noHurst = "the trace is too short to tell"
	case h >= 1:
		r.noHurst, behaviour = "the trace drifts, or is too short to tell", "drifts over its whole length"
	default:
		r.Hurst = new(max(h, 0))
	}
	// Traffic that forgets has H = 0.5.
	const longRange = 0.65
	if h > longRange && ratio > 1 {
		r.MissesLongRange = true
		warn("the model misses long-range dependence: the trace %s, while the "+
			"model forgets in about %s. Over %s the trace's variance is %s times the model's. With large buffers the model will "+
			"understate loss and delay, perhaps by orders of magnitude: replay the trace itself, with source = \"trace\"",
			behaviour, j.span(1/m.decay), j.span(worst.width), text.Number(ratio, 2))
	} else if worst, ratio := worstScale(m, scales); ratio != 1 {
		warn("the model fits poorly: over %s the trace's variance is %s times the model's. Try another --model, or replay "+
			"the trace itself, with source = \"trace\"", j.span(worst.width), text.Number(ratio, 2))
	}
	const fewestTurns, leastExcess = 100, 0.05
	turns := scales[0].windows * scales[0].width * m.decay
	// Chance alone gives an excess of three standard errors of a dispersion, in windows ten memories wide.
	chance := 3 * math.Sqrt(2/(max(turns, fewestTurns)/10))
	if excess := 2 * m.variance / (m.decay * m.mean); excess < max(leastExcess, chance) || turns < fewestTurns && !showsBursts(scales) {
		warn("the trace is no burstier than independent arrivals can be by chance, so the phases mean little: a bernoulli, poisson or cbr source is simpler")
	} else if turns < fewestTurns {
		warn("the trace is only %s times as long as the model's memory, so the parameters are rough: fit a longer one", text.Number(turns, 2))
	}
}

// showsBursts reports whether the dispersion at any scale is above that of independent arrivals by more
// than chance. A memory nearly as long as the trace is often fitted to noise, and claims an excess that no scale shows.
func showsBursts(scales []scale) bool {
	const sigmas = 4
	independent := min(1, scales[0].variance/scales[0].mean)
	return slices.ContainsFunc(scales, func(s scale) bool { return s.variance/s.mean > independent*(1+sigmas*math.Sqrt(2/s.windows)) })
}

// span writes a time that is given in slots.
func (j *job) span(slots float64) string {
	if j.SlotSeconds > 0 {
		return text.Duration(slots * j.SlotSeconds)
	}
	return text.Number(slots, 3) + " slots"
}
