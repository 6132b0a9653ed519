package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	plottext "gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The size of a plot without its legend. Set in one column of a paper, its text is about 7 points.
const (
	plotWidth  = 5 * vg.Inch
	plotHeight = 3.3 * vg.Inch
	plotMargin = 8
	labelRoom  = 16
	// fewPoints is the most that a Band marks one by one.
	fewPoints = 70
)

func (p Plot) figure() Figure {
	looks := newLooks(p.Series)
	key := p.legend(looks)
	return Figure{title: p.Title, note: p.Note, width: plotWidth, height: plotHeight + key.height(), draw: func(c draw.Canvas) {
		key.draw(c)
		axes, room := p.axes(looks), draw.Crop(c, plotMargin+labelRoom, -2*plotMargin, key.height()+labelRoom+plotMargin/2, -plotMargin)
		axes.Draw(room)
		data := axes.DataCanvas(room)
		p.drawLabels(room, data.Center())
	}}
}

// drawLabels names the axes. Left to gonum, the label of a log axis squeezes the plot.
func (p Plot) drawLabels(room draw.Canvas, centre vg.Point) {
	style := textStyle(10, plottext.XCenter)
	room.FillText(style, vg.Point{X: centre.X, Y: room.Min.Y - labelRoom/2}, label(p.XLabel, 60))
	style.Rotation = math.Pi / 2
	room.FillText(style, vg.Point{X: room.Min.X - labelRoom*0.7, Y: centre.Y}, label(p.YLabel, 42))
}

func (p Plot) axes(looks looks) *plot.Plot {
	axes := plot.New()
	axes.Title.Text, axes.Title.TextStyle.Font, axes.Title.Padding = label(p.Title, 62), sansFont(11), 8
	x, y := p.extents()
	x.fit(&axes.X)
	y.fit(&axes.Y)
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 232}, color.Gray{Y: 232}
	if p.Categories != nil {
		nameTicks(&axes.X, p.Categories)
	}
	if p.LogY && !y.any {
		axes.Y.Tick.Marker = plot.ConstantTicks{} // nothing gives the axis a scale
	}
	axes.Add(grid)
	// The least important go underneath, and all shading under all lines.
	for _, shading := range []bool{true, false} {
		for _, series := range slices.Backward(p.Series) {
			axes.Add(curve{series, looks.of(series.Name), x, y, shading, p.joins(series)})
		}
	}
	return axes
}

// joins is true of markers along a scale that no other line leads the eye through.
func (p Plot) joins(series Series) bool {
	return p.Categories == nil && !slices.ContainsFunc(p.Series, func(s Series) bool { return s.Name == series.Name && s.Style != Markers })
}

func (p Plot) extents() (x, y extent) {
	x.log, y.log = p.LogX, p.LogY
	zeros := false
	for _, series := range p.Series {
		for _, point := range series.Points {
			if y.holds(point.Y) || series.Style == Markers {
				x.include(point.X)
			}
			if y.include(point.Y); point.hasInterval() && y.holds(point.Y) {
				lo, hi := point.Lo, point.Hi
				if y.log {
					// The interval of a value seen once can span any number of decades.
					lo, hi = max(lo, point.Y/30), min(hi, point.Y*30)
				}
				y.include(lo)
				y.include(hi)
			}
			zeros = zeros || p.marksZero(series, point)
		}
	}
	if zeros && y.any {
		y.include(y.least / 5) // room for their arrows
	}
	return x, y
}

func (p Plot) marksZero(series Series, point Point) bool {
	return p.LogY && series.Style == Markers && point.Y == 0
}

func (p Point) hasInterval() bool { return p.Hi > p.Lo }

// curve draws one Series: its shading, or else its lines and markers. gonum's own plotters
// panic at a zero on a log axis, and cannot break a line at one.
type curve struct {
	Series
	look
	x, y    extent
	shading bool
	joined  bool
}

// spot is a Point on the canvas.
type spot struct {
	vg.Point
	lo, hi vg.Length
}

// Plot implements plot.Plotter.
func (v curve) Plot(c draw.Canvas, axes *plot.Plot) {
	toX, toY := axes.Transforms(&c)
	within := func(y float64) vg.Length { return toY(min(max(y, axes.Y.Min), axes.Y.Max)) }
	var run []spot
	for _, p := range v.Points {
		if v.x.holds(p.X) && v.y.holds(p.Y) {
			s := spot{vg.Point{X: toX(p.X), Y: toY(p.Y)}, toY(p.Y), toY(p.Y)}
			if p.hasInterval() {
				s.lo, s.hi = within(p.Lo), within(p.Hi)
			}
			run = append(run, s)
			continue
		}
		v.drawRun(c, run)
		if run = nil; v.Style == Markers && p.Y == 0 && v.x.holds(p.X) && !v.shading {
			drawZero(c, v.look, vg.Point{X: toX(p.X), Y: c.Min.Y + 1})
		}
	}
	v.drawRun(c, run)
}

// drawRun draws points that follow each other without a break.
func (v curve) drawRun(c draw.Canvas, run []spot) {
	line := make([]vg.Point, len(run))
	for i, s := range run {
		line[i] = s.Point
	}
	switch {
	case len(run) == 0:
	case v.shading:
		if v.Style == Band && !v.minor {
			v.shade(c, run)
		} else if v.joined && len(run) > 1 {
			c.StrokeLines(draw.LineStyle{Color: v.color, Width: 0.6, Dashes: []vg.Length{0.8, 2}}, line)
		}
	case v.Style == Markers:
		radius := min(max(100/vg.Length(len(v.Points)), 0.8), 2.4)
		for _, s := range run {
			v.errorBar(c, s, radius)
			c.DrawGlyphNoClip(v.glyph(radius), s.Point)
		}
	case v.Style == Band && (len(v.Points) <= fewPoints && !v.minor || len(run) == 1):
		for _, at := range line {
			c.DrawGlyphNoClip(v.glyph(1.3), at)
		}
	case len(run) == 1:
		c.StrokeLine2(v.stroke(Line), line[0].X-7, line[0].Y, line[0].X+7, line[0].Y)
	default:
		c.StrokeLines(v.stroke(v.Style), line)
	}
}

func (v curve) shade(c draw.Canvas, run []spot) {
	if len(run) == 1 {
		run = []spot{run[0], run[0]}
		run[0].X, run[1].X = run[0].X-1, run[1].X+1
	}
	outline := make([]vg.Point, 2*len(run))
	for i, s := range run {
		outline[i], outline[len(outline)-1-i] = vg.Point{X: s.X, Y: s.lo}, vg.Point{X: s.X, Y: s.hi}
	}
	c.FillPolygon(v.faded(0.2), outline)
}

func (v curve) errorBar(c draw.Canvas, s spot, capWidth vg.Length) {
	if s.hi-s.lo < 1 {
		return
	}
	style := draw.LineStyle{Color: v.color, Width: 0.3 * capWidth}
	c.StrokeLine2(style, s.X, s.lo, s.X, s.hi)
	for _, y := range []vg.Length{s.lo, s.hi} {
		c.StrokeLine2(style, s.X-capWidth, y, s.X+capWidth, y)
	}
}

// drawZero draws an arrow down to tip, for a value below any log axis.
func drawZero(c draw.Canvas, l look, tip vg.Point) {
	style := draw.LineStyle{Color: l.color, Width: 0.9}
	c.StrokeLine2(style, tip.X, tip.Y+9, tip.X, tip.Y)
	c.StrokeLines(style, []vg.Point{{X: tip.X - 2.5, Y: tip.Y + 4}, tip, {X: tip.X + 2.5, Y: tip.Y + 4}})
}
