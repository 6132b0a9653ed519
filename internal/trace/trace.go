// Package trace reads measured traffic from text files, in the forms that people have them.
package trace

import (
	"fmt"
	"path/filepath"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/sources"
)

// Limits on a file, after it is unpacked.
const (
	maxBytes = 2 << 30
	maxLines = 100_000_000
)

// Kind is what the rows of a file stand for.
type Kind int

// The kinds, in the order of KindNames.
const (
	Gaps   Kind = iota // the time since the packet before
	Times              // the time of a packet
	Counts             // the traffic of one interval
	Frames             // the size of a video frame
)

// KindNames returns the words for the kinds.
func KindNames() []string { return []string{"gaps", "times", "counts", "frames"} }

// ByInterval reports whether a row is the traffic of a stretch of time, and not one packet.
func (k Kind) ByInterval() bool { return k == Counts || k == Frames }

// Column picks a column by its Name, or by its Number from 1. With neither, it is the only
// column of numbers.
type Column struct {
	// Key is the scenario key that picks it, and "" for a column that is not read.
	Key    string
	Name   string
	Number int
	// Unit is as the user wrote it under UnitKey. A heading that names another is an error.
	Unit, UnitKey string
}

// Format says how to read a file.
type Format struct {
	Kind Kind
	// Time holds gaps or times. Without it, row i is at time i.
	Time Column
	// Size holds sizes. Without it, each row is one cell.
	Size Column
	// Decimal is '.' or ',', or 0 to tell it from the file.
	Decimal byte
}

// Shape says how a row's size becomes cells.
type Shape struct {
	// CellSize is a cell's payload in the unit of the sizes. A part of a cell takes a whole one.
	CellSize float64
	// Even spreads a row's cells over the time up to the next row.
	Even bool
	// Spacing above 0 sends cells that far apart, in the unit of the times, each row after the one before.
	Spacing float64
}

// Error is a fault in a trace file, or in what was said about it.
type Error struct {
	Line    int    // of the trace file; 0 if the fault is in no one line
	Key     string // the scenario key that would mend it, if any
	Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s: %s", e.Line, e.Key, e.Problem) }

func errorf(line int, key, format string, args ...any) error {
	return &Error{line, key, fmt.Sprintf(format, args...)}
}

// Rows is what a file holds, in order of time and in the file's units.
type Rows struct {
	kind   Kind
	times  []float64
	sizes  []float64 // nil for a cell each
	period float64
}

// Locate returns the path of a trace that the scenario at scenarioPath names.
func Locate(scenarioPath, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(scenarioPath), name)
}

// ReadFile returns the bytes of a trace file. Its errors leave the path for the caller to name.
func ReadFile(path string) ([]byte, error) { return fileio.ReadText(path, maxBytes) }

// Read reads a file, which may be compressed. Its error is an *Error.
func Read(data []byte, format Format) (*Rows, error) {
	text, err := unpack(data)
	if err != nil {
		return nil, &Error{Problem: err.Error()}
	}
	times, sizes, err := readColumns(joinQuotedLines(text), format)
	if err != nil {
		return nil, err
	}
	rows := &Rows{kind: format.Kind, times: times.values, sizes: sizes.values}
	return rows, rows.setClock(times.origin)
}

// Len returns the number of rows.
func (r *Rows) Len() int { return len(r.times) }

// Trace cuts the rows into cells. Its unit of time is still the file's.
func (r *Rows) Trace(shape Shape) (sources.Trace, error) {
	recording, err := r.record(shape)
	if err != nil {
		return sources.Trace{}, err
	}
	return sources.NewTrace(recording)
}
