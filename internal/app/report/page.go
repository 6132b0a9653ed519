// Package report writes a result as one self-contained HTML page, and its plots as files.
package report

// Page is what a report shows, from the top. All its strings are plain text.
type Page struct {
	Title   string
	Verdict string // the headline
	Tone    Tone
	// Facts is a line or two on how the result was made.
	Facts    []string
	Warnings []string
	Sections []Section
	// Scenario is the TOML text, and Command what reproduces the result. Either may be empty.
	Scenario, Command string
}

// Tone colours a verdict or a row.
type Tone string

// The tones. The zero Tone is neutral.
const (
	Good    Tone = "good"
	Bad     Tone = "bad"
	Caution Tone = "caution"
)

// Section is a heading over notes, plots and tables, in that order.
type Section struct {
	Heading string
	Notes   []string
	Plots   []Plot
	Tables  []Table
	network *network // drawn first
}

// Table is a grid of text. A column with no cell filled is left out.
type Table struct {
	Caption string
	Header  []string
	Rows    []Row
	// Folded shows only the caption until the reader opens it.
	Folded bool
}

// Row is one line of a Table. Its Tone colours its last cell.
type Row struct {
	Cells []string
	Tone  Tone
}

// Plot is a set of curves on one pair of axes.
type Plot struct {
	Title string
	// XLabel and YLabel name the axes with their units: "buffer (cells)".
	XLabel, YLabel string
	// A log axis leaves out values of 0; a marker at 0 is drawn as an arrow on the lower edge.
	LogX, LogY bool
	// Categories names the whole numbers 1, 2, … on the X axis, where it is not a scale.
	Categories []string
	// Series come in order of importance: past the first eight names, they are drawn in grey.
	Series []Series
	// Key says in the legend what each Style in use stands for.
	Key map[Style]string
	// Note is shown under the plot.
	Note string
}

// Series is one curve. Those of one Name share a colour and an entry in the legend, as a
// simulated curve and its analytic one do.
type Series struct {
	Name   string
	Style  Style
	Points []Point
}

// Style is how a Series is drawn.
type Style int

// The styles.
const (
	Markers Style = iota // simulated or printed values, with error bars
	Band                 // a simulated curve of many points, in a shaded band
	Line                 // exact values
	Dashed               // an approximation, or a target
)

// Point is a value with its interval. Lo and Hi are both 0 where it has none.
type Point struct{ X, Y, Lo, Hi float64 }

// NewPoint returns a point whose interval may be absent.
func NewPoint(x, y float64, lo, hi *float64) Point {
	if lo == nil || hi == nil {
		return Point{X: x, Y: y}
	}
	return Point{x, y, *lo, *hi}
}
