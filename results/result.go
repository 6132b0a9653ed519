// Package results holds estimates, verdicts and the result file, and writes them as JSON,
// CSV or a table.
package results

// Format is the version of the result file that this package writes, and the newest it reads.
const Format = 1

// Result is the result file.
type Result struct {
	Format    int       `json:"format"`
	Version   string    `json:"version"`
	Title     string    `json:"title"`
	Scenario  string    `json:"scenario"`
	Overrides Overrides `json:"overrides"`
	Timing    Timing    `json:"timing"`
	// Partial is set when the run was interrupted or replications are missing.
	Partial bool    `json:"partial"`
	Points  []Point `json:"points"`
}

// Overrides records what the command line changed in the scenario.
type Overrides struct {
	Set          map[string]string `json:"set,omitempty"`
	Slots        int64             `json:"slots,omitempty"`
	Replications int               `json:"replications,omitempty"`
	Seed         *uint64           `json:"seed,omitempty"`
	Precision    float64           `json:"precision,omitempty"`
	Method       string            `json:"method,omitempty"`
	Rare         bool              `json:"rare,omitempty"`
}

// Timing holds all that depends on the machine and the clock.
type Timing struct {
	WallSeconds float64 `json:"wall_seconds"`
	Workers     int     `json:"workers"`
	// Hops counts the cells offered to nodes, warm-up included.
	Hops int64 `json:"hops"`
}

// Point is the result for one model. Where nothing was simulated, Replications is 0, and the
// fields from Seed to Confidence are null in JSON.
type Point struct {
	Params       map[string]float64 `json:"params"`
	Seed         uint64             `json:"seed"`
	Replications int                `json:"replications"`
	Slots        int64              `json:"slots"`
	Warmup       int64              `json:"warmup"`
	Confidence   float64            `json:"confidence"`
	// Precision is absent unless the run was asked to reach one.
	Precision *Precision `json:"precision"`
	// SlotSeconds is the length of a slot, where it is known.
	SlotSeconds   *float64       `json:"slot_seconds"`
	Metrics       []Metric       `json:"metrics"`
	Distributions []Distribution `json:"distributions"`
	Warnings      []string       `json:"warnings"`
}

// Precision says whether a run reached the relative half-width that it was asked for.
type Precision struct {
	Target float64 `json:"target"`
	// Reached is absent while some row has no interval that can be trusted.
	Reached *float64 `json:"reached"`
	Met     bool     `json:"met"`
	// Budget is the most replications that the run would take.
	Budget int `json:"budget"`
}

// Metric is one row. An empty Flow is the whole node, an empty Node is a flow end to end,
// and a port of a switch is a Node such as "sw:3".
type Metric struct {
	Node     string    `json:"node"`
	Flow     string    `json:"flow"`
	Metric   string    `json:"metric"`
	Sim      *Estimate `json:"sim"`
	Analytic *Analytic `json:"analytic"`
	Verdict  Verdict   `json:"verdict"`
	// RelativeError is (analytic - simulated) / |simulated|, beside the verdict Approximate.
	RelativeError *float64 `json:"relative_error"`
}

// The names of the metrics. Times are in slots and rates in cells per slot.
const (
	Load        = "load"
	Throughput  = "throughput"
	Loss        = "loss"
	Delay       = "delay"
	DelayP99    = "delay_p99"
	DelayStdDev = "delay_stddev"
	Occupancy   = "occupancy"
	GapMean     = "gap_mean"
	GapSCV      = "gap_scv"
	GapM3       = "gap_m3"
	GapM4       = "gap_m4"
	GapCov1     = "gap_cov1"
)

// Estimate is a simulated value with its confidence interval, which may be absent.
type Estimate struct {
	Mean float64  `json:"mean"`
	Lo   *float64 `json:"lo"`
	Hi   *float64 `json:"hi"`
	// StdErr is the standard error of Mean. It is absent with the interval, and for DelayP99.
	StdErr *float64 `json:"se"`
	// Cells is the number of cells behind the estimate: for a loss, those offered.
	// It is absent where the estimate comes from rare-event simulation.
	Cells *int64 `json:"cells"`
	// Episodes is the number of independent clumps that a counted loss came in.
	Episodes *int64 `json:"episodes"`
	// Slack is how far below and above Mean the true value could lie through events too rare
	// for the run to have met. A difference within it is never a disagreement.
	Slack [2]float64 `json:"slack"`
}

// Analytic is a solver's value.
type Analytic struct {
	Value  float64 `json:"value"`
	Method string  `json:"method"`
	Exact  bool    `json:"exact"`
}

// Verdict compares a simulated value with an analytic one. It is empty, and null in JSON,
// where either is absent.
type Verdict string

// The verdicts.
const (
	Agree       Verdict = "agree"
	Disagree    Verdict = "disagree"
	Approximate Verdict = "approximate"
	Unresolved  Verdict = "unresolved"
)

// Distribution is a probability mass function; Of is Occupancy or Delay. Entry n is the
// probability of n cells, or of a delay above n-1 and at most n slots. Lo and Hi bound each
// entry of Sim by itself, and are absent for a value that was never seen.
type Distribution struct {
	Node     string     `json:"node"`
	Flow     string     `json:"flow"`
	Of       string     `json:"of"`
	Sim      []float64  `json:"sim"`
	Lo       []*float64 `json:"lo"`
	Hi       []*float64 `json:"hi"`
	Analytic []float64  `json:"analytic"`
	// Beyond is the simulated probability of the values past the end of Sim. It is 0 unless
	// some were above 65,536.
	Beyond float64 `json:"beyond,omitempty"`
}

// Find returns the row of that metric at that place, or nil.
func (p *Point) Find(node, flow, metric string) *Metric {
	for i := range p.Metrics {
		if m := &p.Metrics[i]; m.Node == node && m.Flow == flow && m.Metric == metric {
			return m
		}
	}
	return nil
}
