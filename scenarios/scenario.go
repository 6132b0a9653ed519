package scenarios

import (
	"errors"
	"fmt"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// Scenario is a scenario file that has been read and checked.
type Scenario struct {
	// Title heads the results; it may be empty.
	Title string
	// Text is the file's content as UTF-8.
	Text string
	// Swept names the params that take several values, in file order.
	Swept []string
	// Models has one validated model for each point of the sweep; the last param varies fastest.
	// A flow whose count is an expression that comes to 0 is left out of that point's model.
	Models []Model
}

// Options changes a scenario as it is read. Its zero value changes nothing.
type Options struct {
	// Set replaces params, as --set does: each value is a number, an expression, a list
	// such as "1,2,4" or a range such as "0.1..0.7:0.1".
	Set map[string]string
	// Slots, Replications, Seed, Precision, Method and Rare replace the keys of those names
	// unless they are zero.
	Slots        int64
	Replications int
	Seed         *uint64
	Precision    float64
	Method       string
	Rare         bool
	// Duration replaces slots as that key is written, "1 ms" or "auto", where Slots is zero.
	Duration string
	// ReadFile supplies a file that the scenario names, such as a trace, by the name written
	// there. It is called once per name. nil reads from disk, relative to the scenario.
	ReadFile func(name string) ([]byte, error)
}

// Load reads the scenario file at path. Its error is an *Error.
func Load(path string, options Options) (*Scenario, error) {
	data, err := fileio.ReadText(path, maxFileBytes)
	if err != nil {
		return nil, &Error{File: path, Problem: err.Error(), cause: err}
	}
	return Parse(path, data, options)
}

// Parse reads a scenario from data; name stands for the file in errors and relative paths.
// Its error is an *Error.
func Parse(name string, data []byte, options Options) (*Scenario, error) {
	text, root, err := decode(name, data)
	if err != nil {
		return nil, err
	}
	file := &file{name: name, keys: scenarioKeys, root: root, options: options, loads: make(loadCache), traces: newTraceStore(name, options.ReadFile)}
	scenario := &Scenario{Text: text}
	if err := file.readSweep(scenario); err != nil {
		return nil, err
	}
	return scenario, nil
}

func decode(name string, data []byte) (text string, root *tomldoc.Value, err error) {
	if len(data) > maxFileBytes {
		err = fileio.TooLarge(maxFileBytes)
	} else if data, err = fileio.Decode(data); err == nil {
		text = string(data)
		root, err = tomldoc.Parse(text)
	}
	if syntax, ok := errors.AsType[*tomldoc.Error](err); ok {
		if mend := otherLanguage(text); mend != "" {
			return "", nil, &Error{File: name, Problem: mend}
		}
		return "", nil, &Error{File: name, Line: syntax.Line, Key: syntax.Key, Problem: syntax.Problem}
	} else if err != nil {
		return "", nil, &Error{File: name, Problem: err.Error()}
	}
	return text, root, nil
}

// file is a scenario file, and what the points of its sweep share.
type file struct {
	name    string
	keys    []key
	root    *tomldoc.Value
	options Options
	loads   loadCache
	traces  *traceStore
}

func (f *file) readSweep(scenario *Scenario) *Error {
	params, err := f.readParams()
	if err != nil {
		return err
	}
	scenario.Swept = params.swept()
	fileSize, total := f.root.Size(), 0
	for point := range params.points {
		values, err := params.moveTo(point)
		if err != nil {
			return params.namePoint(err)
		}
		r := &reader{file: f, point: params, nodeNames: make(map[string]bool), budget: maxSweepSize}
		title, model := r.readModel()
		if r.err != nil {
			return params.namePoint(r.err)
		}
		// The first point is enough to refuse most sweeps, but a repeated network may grow along one.
		size := fileSize + countPorts(model) + maxSweepSize - int(r.budget)
		if total += size; params.points > 1 && (total > maxSweepSize || point == 0 && params.points*size > maxSweepSize) {
			return &Error{File: f.name, Line: f.root.Get("params").Line, Key: "params", Problem: fmt.Sprintf(
				"%d points of a scenario this large are more than the limit of %d values in all: sweep it in parts, with --set", params.points, maxSweepSize)}
		}
		model.Params = values
		scenario.Title, scenario.Models = title, append(scenario.Models, model)
	}
	return nil
}

func countPorts(model Model) (ports int) {
	for _, node := range model.Nodes {
		ports += node.Ports
	}
	return ports
}
