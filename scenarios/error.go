package scenarios

import (
	"fmt"
	"strconv"
	"strings"
)

// Error is bad input: in a scenario, in a file that it names, or in a model built in Go.
type Error struct {
	File    string // "" for a model built in Go
	Line    int    // 0 where it cannot be known
	Key     string // with its table, such as `run: slots` or `flow "voice": rate`
	Problem string // what is wrong, and how to mend it

	cause error
}

// Error returns "file:line: key: problem", less the parts that are not known.
func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += ":" + strconv.Itoa(e.Line)
	}
	return printable(joinKey(place, e.Key, e.Problem))
}

// Unwrap returns the error behind this one, such as fs.ErrNotExist, or nil.
func (e *Error) Unwrap() error { return e.cause }

func joinKey(parts ...string) string {
	var given []string
	for _, part := range parts {
		if part != "" {
			given = append(given, part)
		}
	}
	return strings.Join(given, ": ")
}

// printable keeps a message that quotes a user's file to one line of harmless, bounded text.
func printable(message string) string {
	const head, tail = 500, 300
	if runes := []rune(message); len(runes) > head+tail {
		message = string(runes[:head]) + " … " + string(runes[len(runes)-tail:])
	}
	var out strings.Builder
	for _, r := range message {
		if strconv.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// fault is what is wrong with one key of a model, wherever the model came from.
type fault struct {
	section string // "", "run", "analytic", "node" or "flow"
	index   int    // of the node or flow
	key     string
	problem string
	cause   error
}

func faultf(key, format string, args ...any) *fault {
	return &fault{key: key, problem: fmt.Sprintf(format, args...)}
}

// in places the fault, if there is one.
func (f *fault) in(section string, index int) *fault {
	if f != nil {
		f.section, f.index = section, index
	}
	return f
}

// label names a node or a flow in an error: by its name, or else by its place.
func label(section, name string, index int) string {
	if name == "" {
		return fmt.Sprintf("%s %d", section, index+1)
	}
	return fmt.Sprintf("%s %q", section, name)
}
