package scenarios

import "errors"

// Scenario is a scenario file that has been read and checked.
type Scenario struct {
	Title string
	// Text is the file's content as UTF-8.
	Text string
	// Swept names the params that take several values, in file order.
	Swept []string
	// Models has one validated model for each point of the sweep; the last param varies fastest.
	Models []Model
}

// Options changes a scenario as it is read. Its zero value changes nothing.
type Options struct {
	// Set replaces params, as --set does: each value is a number, an expression, a list
	// such as "1,2,4" or a range such as "0.1..0.7:0.1".
	Set          map[string]string
	Slots        int64
	Replications int
	Seed         *uint64
	Precision    float64
	Method       string
	Rare         bool
	// ReadFile supplies a file that the scenario names, such as a trace, by the name written
	// there. It is called once per name. nil reads from disk, relative to the scenario.
	ReadFile func(name string) ([]byte, error)
}

// Error is bad input: in a scenario, in a file that it names, or in a model built in Go.
type Error struct {
	File    string // "" for a model built in Go
	Line    int    // 0 where it cannot be known
	Key     string
	Problem string // what is wrong, and how to mend it
}

func (e *Error) Error() string { return e.File + ": " + e.Key + ": " + e.Problem } // PLACEHOLDER

// Load reads the scenario file at path.
func Load(path string, options Options) (*Scenario, error) { return nil, errors.New("PLACEHOLDER") }

// Parse reads a scenario from data; name stands for the file in errors and relative paths.
func Parse(name string, data []byte, options Options) (*Scenario, error) {
	return nil, errors.New("PLACEHOLDER")
}
