// Package trace reads measured traffic, from captures and from text in the forms that people have it.
//
// A file goes through five stages, after which the source files are named:
//
//   - decode unpacks it as a stream, into lines of UTF-8 or a capture's packets;
//   - split finds the separator, the heading and the rows, from a sample of the first lines;
//   - type picks the columns, and reads their fields as numbers, dates and times, into a table;
//   - interpret makes rows of that by their kind: sums gaps, orders times, takes a total's differences;
//   - check warns of what is absurd on its face.
//
// table.go takes a text through split and type, where.go picks its rows, and record.go cuts the rows into cells.
//
// What can be read in two ways is an Error that names the key to settle it. What was done to the
// data, and what looks wrong with them, is in Rows.Notes.
package trace

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/sources"
)

// Limits on a file.
const (
	maxBytes        = 2 << 30  // as it is stored, and of text once unpacked
	maxCaptureBytes = 64 << 30 // once unpacked, since only the headers are kept
	maxRows         = 100_000_000
	maxRowBytes     = 1 << 20
)

// Kind is what the rows of a file stand for.
type Kind int

// The kinds, in the order of KindNames.
const (
	Gaps    Kind = iota // the time since the packet before
	Times               // the time of a packet
	Counts              // the traffic of one interval
	Frames              // the size of a video frame
	Capture             // the packets of a pcap or pcapng file
)

// KindNames returns the words for the kinds.
func KindNames() []string { return []string{"gaps", "times", "counts", "frames", "capture"} }

// ByInterval reports whether a row is the traffic of a stretch of time, and not one packet.
func (k Kind) ByInterval() bool { return k == Counts || k == Frames }

// Choice is a key that is true, false or not given.
type Choice int

// The choices.
const (
	Unsaid Choice = iota
	Yes
	No
)

// Column picks a column by its Name, or by its Number from 1. With neither, it is the only
// column that could be meant.
type Column struct {
	// Key is the scenario key that picks it, and "" for a column that is not read.
	Key    string
	Name   string
	Number int
	// Unit is as the user wrote it under UnitKey. A heading that names another is an error.
	Unit, UnitKey string
}

func (c Column) label() string {
	if c.Name != "" {
		return fmt.Sprintf("column %q", c.Name)
	}
	return fmt.Sprint("column ", c.Number)
}

// Format says how to read a file.
type Format struct {
	Kind Kind
	// Time holds gaps or times. Without it, row i is at time i.
	Time Column
	// Size holds sizes. Without it, each row is one cell.
	Size Column
	// Where holds the matches that a row must all pass.
	Where []Match
	// Decimal is '.' or ',', or 0 to tell it from the file.
	Decimal   byte
	DateOrder DateOrder
	// Cumulative says whether counts are a running total.
	Cumulative Choice
	// Interval is the time that a row covers in seconds, and Step that in the unit of Time; 0 if not known.
	Interval, Step float64
}

// columns returns how many are read.
func (f Format) columns() int {
	return min(len(f.Time.Key), 1) + min(len(f.Size.Key), 1) + len(f.Where)
}

// secondsPerUnit returns 0 for times in slots.
func (f Format) secondsPerUnit() float64 {
	if f.Kind == Capture {
		return 1
	}
	return quantity.SecondsIn(f.Time.Unit)
}

// Shape says how a row's size becomes cells.
type Shape struct {
	// CellSize is a cell's payload in the unit of the sizes. A part of a cell takes a whole one.
	CellSize float64
	// Even spreads a row's cells over the time up to the next row.
	Even bool
	// Spacing above 0 sends cells that far apart, in the unit of the times, each row after the one before.
	Spacing float64
	// Size above 0 is that of every packet, in the unit of CellSize. Counts are then of packets, and
	// Apart gives each of those a record of its own.
	Size  float64
	Apart bool
	// Overhead is added to a size that is not 0. Scale above 0 turns a row's rate into its size.
	Overhead, Scale float64
	// Delay comes before the first row, in the unit of the times.
	Delay float64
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

// Rows is what a file holds, in order of time.
type Rows struct {
	// Step is the unit of the rows' times, in that of the file's: the interval of counts that have stamps, and else 1.
	Step float64
	// Notes says what was done to the data, and what looks wrong with them.
	Notes []string

	kind   Kind
	times  []float64
	sizes  []float64 // nil for a cell each
	period float64
	unit   float64 // the seconds in the file's unit of time; 0 if there is none, or it is a slot
	start  start
}

// Locate returns the path of a trace that the scenario at scenarioPath names.
func Locate(scenarioPath, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(scenarioPath), name)
}

// Read reads a file, which may be compressed. Its error is an *Error.
func Read(data []byte, format Format) (*Rows, error) {
	t, err := readTable(data, format, cmp.Or(format.DateOrder, DayFirst))
	if err == nil && t.dateOrder != AnyOrder {
		t, err = readTable(data, format, t.dateOrder)
	}
	if err == nil {
		err = t.checkColumns(format)
	}
	if err != nil && !errors.As(err, new(*Error)) {
		return nil, &Error{Problem: err.Error()}
	} else if err != nil {
		return nil, err
	}
	rows, err := t.interpret(format)
	if err != nil {
		return nil, err
	}
	t.checkRows(rows, format)
	rows.Notes = t.notes
	return rows, nil
}

// readTable assumes an order for the dates, which only the last of them may prove wrong.
func readTable(data []byte, format Format, assumed DateOrder) (t *table, err error) {
	err = unpack(data, func(kind content, stream *bufio.Reader) (err error) {
		switch isCapture := kind != plainText; {
		case isCapture && format.Kind != Capture:
			err = errorf(0, "kind", `is %q, but the file is a packet capture: set kind to "capture", and give no unit or column`, KindNames()[format.Kind])
		case isCapture:
			t, err = readCapture(kind, stream, format)
		case format.Kind == Capture:
			err = errorf(0, "kind", `is "capture", but the file is neither pcap nor pcapng: for text with a time in each row, set kind to "times"`)
		default:
			t, err = readText(stream, format, assumed)
		}
		return err
	})
	return t, err
}

// Len returns the number of rows.
func (r *Rows) Len() int { return len(r.times) }

// Span returns how long the rows last, in the unit of their times.
func (r *Rows) Span() float64 { return r.period }

// Trace cuts the rows into cells. Its unit of time is still the rows'.
func (r *Rows) Trace(shape Shape) (sources.Trace, error) {
	recording, err := r.record(shape)
	if err != nil {
		return sources.Trace{}, err
	}
	return sources.NewTrace(recording)
}
