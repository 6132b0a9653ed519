// Package results holds estimates, verdicts and the result file, and writes them as JSON,
// CSV or a table. The JSON and CSV forms are stable; the wording of tables, summaries and
// warnings is for people, and may change.
package results

import "github.com/atmsim/atmsim/internal/base/metric"

// Format is the version of the result file that this package writes, and the newest it reads.
const Format = 1

// Result is the result file.
type Result struct {
	// Format is the version of the file that was read. WriteJSON always writes the current one.
	Format int `json:"format"`
	// Version is that of the program that made the result.
	Version string `json:"version"`
	// Builds is set in the result of a run folder, which several programs may have filled.
	Builds *Builds `json:"builds,omitempty"`
	// Title and Scenario are the scenario's title and its TOML text.
	Title     string    `json:"title"`
	Scenario  string    `json:"scenario"`
	Overrides Overrides `json:"overrides"`
	Timing    Timing    `json:"timing"`
	// Partial is set when the run was interrupted or replications are missing.
	Partial bool `json:"partial"`
	// Points has one entry for each setting of the params.
	Points []Point `json:"points"`
}

// Builds names the programs that gave a result's numbers, each by its version and the start of
// the SHA-256 of its file: "v1.2.0 sha256:0123456789abcdef".
type Builds struct {
	Simulation []string `json:"simulation"`
	Analysis   []string `json:"analysis"`
}

// Overrides records what the command line changed in the scenario. Each field holds the flag of
// its name, and is zero where that was not given.
type Overrides struct {
	Set          map[string]string `json:"set,omitempty"`
	Slots        int64             `json:"slots,omitempty"`
	Duration     string            `json:"duration,omitempty"` // --slots as a time, or "auto"
	Replications int               `json:"replications,omitempty"`
	Seed         *uint64           `json:"seed,omitempty"`
	Precision    float64           `json:"precision,omitempty"`
	Method       string            `json:"method,omitempty"`
	Rare         bool              `json:"rare,omitempty"`
}

// Timing holds all that depends on the machine and the clock.
type Timing struct {
	// WallSeconds is the time that the run took.
	WallSeconds float64 `json:"wall_seconds"`
	// Workers is the number of replications that could run at once.
	Workers int `json:"workers"`
	// Hops counts the cells offered to nodes, warm-up included.
	Hops int64 `json:"hops"`
}

// Point is the result for one model. Where nothing was simulated, Replications is 0, and the
// fields from Seed to Confidence are null in JSON.
type Point struct {
	// Params holds the value of each param, swept or not.
	Params map[string]float64 `json:"params"`
	// Seed, with a replication's number, determines its random numbers.
	Seed uint64 `json:"seed"`
	// Replications is the number that were pooled.
	Replications int `json:"replications"`
	// Slots is the number measured in each replication, and Warmup the number before those.
	Slots  int64 `json:"slots"`
	Warmup int64 `json:"warmup"`
	// Confidence is the level of the intervals, such as 0.95.
	Confidence float64 `json:"confidence"`
	// Precision is absent unless the run was asked to reach one.
	Precision *Precision `json:"precision"`
	// SlotSeconds is the length of a slot, where it is known.
	SlotSeconds *float64 `json:"slot_seconds"`
	// Metrics has a row for each metric at each place.
	Metrics []Metric `json:"metrics"`
	// Distributions has the laws of occupancy at nodes, ports and queues, and of delay at every place.
	Distributions []Distribution `json:"distributions"`
	// Warnings says what limits the values, and why any are missing.
	Warnings []string `json:"warnings"`
	// TooShort is set by a simulation that warns that it is too short for its intervals to hold.
	// The result file has only the warning.
	TooShort bool `json:"-"`
}

// Precision says whether a run reached the relative half-width that it was asked for.
type Precision struct {
	// Target is the half-width that was asked for, as a share of the estimate.
	Target float64 `json:"target"`
	// Reached is that of the widest row. It is absent while some row has no interval that can be trusted.
	Reached *float64 `json:"reached"`
	// Met is set when Reached is within Target.
	Met bool `json:"met"`
	// Budget is the most replications that the run would take.
	Budget int `json:"budget"`
}

// Metric is one row. An empty Flow is the whole node, an empty Node is a flow end to end,
// and a port or a queue is a Node such as "sw:3", "sw:3:voice" or "link:voice". A flow's contract
// has the Nodes ":shape" and ":police".
type Metric struct {
	Node string `json:"node"`
	Flow string `json:"flow"`
	// Metric is the name of what was measured, such as Loss.
	Metric string `json:"metric"`
	// Sim is absent where nothing was simulated, or there was no cell to measure.
	Sim *Estimate `json:"sim"`
	// Analytic is absent where no solver gave a value.
	Analytic *Analytic `json:"analytic"`
	// Verdict is set by Result.Judge.
	Verdict Verdict `json:"verdict"`
	// RelativeError is (analytic - simulated) / |simulated|, beside the verdict Approximate.
	RelativeError *float64 `json:"relative_error"`
	// Note says why Sim is absent or cannot be trusted, where the reason is particular to the row.
	Note Note `json:"note,omitempty"`
}

// Note is a remark on a row's simulated value.
type Note string

// The notes.
const (
	// Starved is a delay that is unknown, and may be without bound: cells still waited when the run gave up on them.
	Starved Note = "starved"
	// TooFewCells is a quantile that lies about as far out as anything seen, or further.
	TooFewCells Note = "too few cells"
)

// The names of the metrics. Times are in slots and rates in cells per slot.
const (
	Load           = metric.Load           // cells offered per slot
	Throughput     = metric.Throughput     // cells delivered per slot
	Loss           = metric.Loss           // lost cells / offered cells
	Tagged         = metric.Tagged         // cells that a policer marks / offered cells
	Delay          = metric.Delay          // mean time from arrival to departure, over delivered cells
	DelayP99       = metric.DelayP99       // the smallest whole d with P(delay ≤ d) ≥ 0.99
	DelayStdDev    = metric.DelayStdDev    // standard deviation of the delay
	DelayMin       = metric.DelayMin       // the least delay seen, rounded down to whole slots
	DelayMax       = metric.DelayMax       // the greatest delay seen, rounded up
	Occupancy      = metric.Occupancy      // mean number of cells held
	OccupancyMax   = metric.OccupancyMax   // the most cells seen held
	PacketLoss     = metric.PacketLoss     // packets that lost any cell / all packets
	Goodput        = metric.Goodput        // cells per slot in complete packets
	PacketDelay    = metric.PacketDelay    // mean time from a complete packet's birth to its last departure
	PacketDelayP99 = metric.PacketDelayP99 // its 99th percentile, as DelayP99
	GapMean        = metric.GapMean        // E[G], where G is the time between two successive departures
	GapSCV         = metric.GapSCV         // Var[G] / E[G]²
	GapM3          = metric.GapM3          // E[G³]
	GapM4          = metric.GapM4          // E[G⁴]
	GapCov1        = metric.GapCov1        // covariance of two successive gaps
)

// Quantile returns the name of a quantile of Delay, Occupancy or PacketDelay, at a level between
// 0 and 1: "delay_p99.9" for 0.999.
func Quantile(of string, level float64) string { return metric.QuantileName(of, level) }

// Estimate is a simulated value with its confidence interval, which may be absent.
type Estimate struct {
	// Mean is the estimate, pooled over all replications.
	Mean float64 `json:"mean"`
	// Lo and Hi bound it at the point's Confidence. One replication, or a loss that was never
	// seen, has neither.
	Lo *float64 `json:"lo"`
	Hi *float64 `json:"hi"`
	// StdErr is the standard error of Mean. It is absent with the interval, and for a quantile.
	StdErr *float64 `json:"se"`
	// Cells is the number of cells behind the estimate: for a loss, those offered; for
	// PacketLoss and the delays of packets, it counts packets.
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
	Value float64 `json:"value"`
	// Method names the solver that gave the Value.
	Method string `json:"method"`
	// Exact is false for an approximation.
	Exact bool `json:"exact"`
}

// Verdict compares a simulated value with an analytic one. It is empty, and null in JSON,
// where either is absent.
type Verdict string

// The verdicts.
const (
	Agree       Verdict = "agree"       // an exact value lies within the simulation's error
	Disagree    Verdict = "disagree"    // the simulation rules an exact value out
	Approximate Verdict = "approximate" // the analytic value is an approximation, so no test is made
	Unresolved  Verdict = "unresolved"  // the simulation saw too little to judge
)

// Distribution is a probability mass function; Of is Occupancy or Delay. Entry n is the
// probability of n cells, or of a delay above n-1 and at most n slots. Lo and Hi bound each
// entry of Sim by itself, and are absent for a value that was never seen.
type Distribution struct {
	// Node and Flow give the place, as in a Metric.
	Node string     `json:"node"`
	Flow string     `json:"flow"`
	Of   string     `json:"of"`
	Sim  []float64  `json:"sim"`
	Lo   []*float64 `json:"lo"`
	Hi   []*float64 `json:"hi"`
	// Analytic is a solver's law. Its length may differ from that of Sim.
	Analytic []float64 `json:"analytic"`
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
