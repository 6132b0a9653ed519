package report

import (
	"image/color"
	"slices"

	plottext "gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/atmsim/atmsim/internal/base/text"
)

// look is the colour and the marker of the series of one name.
type look struct {
	color color.NRGBA
	shape draw.GlyphDrawer
	minor bool
}

// palette has the colours of Okabe and Ito, which colour-blind readers can tell apart, with an
// olive for their yellow, which is faint on white. Each has its own marker, for print in grey.
func palette() []look {
	rgb := func(r, g, b uint8) color.NRGBA { return color.NRGBA{r, g, b, 255} }
	return []look{
		{color: rgb(0, 114, 178), shape: draw.CircleGlyph{}}, {color: rgb(213, 94, 0), shape: draw.BoxGlyph{}},
		{color: rgb(0, 158, 115), shape: draw.PyramidGlyph{}}, {color: rgb(204, 121, 167), shape: draw.RingGlyph{}},
		{color: rgb(230, 159, 0), shape: draw.SquareGlyph{}}, {color: rgb(86, 180, 233), shape: draw.TriangleGlyph{}},
		{color: rgb(0, 0, 0), shape: draw.CrossGlyph{}}, {color: rgb(153, 153, 51), shape: draw.PlusGlyph{}},
	}
}

func grey(level uint8) look {
	return look{color: color.NRGBA{level, level, level, 255}, shape: draw.CircleGlyph{}}
}

// looks is the names of a plot's series, in order.
type looks []string

func newLooks(series []Series) (names looks) {
	for _, s := range series {
		if !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
	}
	return names
}

func (l looks) of(name string) look {
	if i, colours := slices.Index(l, name), palette(); i < len(colours) {
		return colours[i]
	}
	other := grey(185)
	other.minor = true
	return other
}

func (l look) faded(opacity float64) color.Color {
	l.color.A = uint8(255 * opacity)
	return l.color
}

func (l look) glyph(radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: l.color, Shape: l.shape, Radius: radius}
}

// stroke makes a simulated curve wide and pale, so that the analytic one shows on top of it.
func (l look) stroke(style Style) draw.LineStyle {
	line := draw.LineStyle{Color: l.color, Width: 0.9}
	if style == Dashed {
		line.Dashes = []vg.Length{4, 2.5}
	}
	if l.minor {
		line.Width = 0.5
	} else if style == Band {
		line.Color, line.Width = l.faded(0.5), 2.2
	}
	return line
}

const (
	legendLine   = 13
	sampleWidth  = 18
	legendIndent = 30
)

// legend is set in rows under the plot, where it hides no data.
type legend struct {
	entries []legendEntry
	next    vg.Point // from the top left, downward
}

type legendEntry struct {
	text   string
	at     vg.Point
	sample func(c draw.Canvas, centre vg.Point)
}

func (p Plot) legend(names looks) *legend {
	l, coloured := &legend{}, min(len(names), len(palette()))
	for _, name := range names[:coloured] {
		if name != "" {
			l.add(name, p.sample(names.of(name), func(s Series) bool { return s.Name == name }))
		}
	}
	if others := len(names) - coloured; others > 0 {
		l.add(text.Counted(others, "other"), p.sample(names.of(names[coloured]), func(s Series) bool { return s.Name == names[coloured] }))
	}
	neutral := grey(70)
	if len(names) == 1 {
		neutral = names.of(names[0])
	}
	l.breakRow()
	for style := range Dashed + 1 {
		ofStyle := func(s Series) bool { return s.Style == style }
		if p.Key[style] != "" && slices.ContainsFunc(p.Series, ofStyle) {
			l.add(p.Key[style], p.sample(neutral, ofStyle))
		}
	}
	if slices.ContainsFunc(p.Series, func(s Series) bool {
		return slices.ContainsFunc(s.Points, func(point Point) bool { return p.marksZero(s, point) })
	}) {
		l.add("none seen", func(c draw.Canvas, centre vg.Point) { drawZero(c, neutral, centre.Sub(vg.Point{Y: 4})) })
	}
	l.breakRow()
	return l
}

// sample draws a short piece of each style that the chosen series have.
func (p Plot) sample(l look, chosen func(Series) bool) func(draw.Canvas, vg.Point) {
	return func(c draw.Canvas, centre vg.Point) {
		var drawn [Dashed + 1]bool
		for _, s := range p.Series {
			if !chosen(s) || drawn[s.Style] {
				continue
			}
			drawn[s.Style] = true
			run := []spot{{centre, centre.Y - 3.5, centre.Y + 3.5}}
			if s.Style != Markers {
				run = slices.Repeat(run, 3)
				run[0].X, run[2].X = centre.X-sampleWidth/2+1, centre.X+sampleWidth/2-1
			}
			curve{Series: s, look: l, shading: true}.drawRun(c, run)
			curve{Series: s, look: l}.drawRun(c, run)
		}
	}
}

func legendText() plottext.Style { return textStyle(9, plottext.XLeft) }

func (l *legend) add(name string, sample func(draw.Canvas, vg.Point)) {
	name = label(name, 56)
	width := sampleWidth + 4 + textWidth(legendText(), name)
	if legendIndent+l.next.X+width > plotWidth-plotMargin {
		l.breakRow()
	}
	l.entries = append(l.entries, legendEntry{name, l.next, sample})
	l.next.X += width + 8
}

func (l *legend) breakRow() {
	if l.next.X > 0 {
		l.next = vg.Point{Y: l.next.Y + legendLine}
	}
}

func (l *legend) height() vg.Length { return l.next.Y + plotMargin/2 }

func (l *legend) draw(c draw.Canvas) {
	for _, entry := range l.entries {
		left, y := legendIndent+entry.at.X, l.height()-entry.at.Y-legendLine/2
		entry.sample(c, vg.Point{X: left + sampleWidth/2, Y: y})
		c.FillText(legendText(), vg.Point{X: left + sampleWidth + 4, Y: y + 1}, entry.text)
	}
}
