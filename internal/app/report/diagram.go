package report

import (
	"image/color"
	"math"
	"slices"

	plottext "gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/atmsim/atmsim/internal/base/text"
)

const (
	// A box grows with the longest line of any, up to widestBox.
	narrowestBox, widestBox = 112, 190
	lineHeight, lineSize    = 12, 8.5
	columnGap, rowGap       = 50, 16
	laneGap                 = 7
	diagramMargin           = 10
	// sourceLines is the most flows that a box names, unless a node needs more lines.
	sourceLines = 3
	// mostBoxes is where a diagram stops being readable.
	mostBoxes = 200
)

// diagram draws a network from left to right. A link that skips a column or points back goes
// round by a lane of its own above the boxes.
type diagram struct {
	*network
	lanes []*link
	top   vg.Length // of the first row
	// All boxes have one size, with room for boxLines.
	boxWidth, boxHeight vg.Length
	boxLines            int
}

func (n *network) figure() Figure {
	columns, rows := n.arrange()
	d := diagram{network: n, boxWidth: narrowestBox, boxLines: sourceLines}
	for _, b := range n.boxes {
		if b.isNode {
			d.boxLines = max(d.boxLines, len(b.lines))
		}
		for _, line := range b.lines {
			d.boxWidth = min(max(d.boxWidth, textWidth(textStyle(lineSize, plottext.XCenter), label(line, 60))+14), widestBox)
		}
	}
	d.boxHeight = vg.Length(d.boxLines)*lineHeight + 8
	d.top = diagramMargin + vg.Length(rows)*(d.boxHeight+rowGap) - rowGap
	for _, l := range n.links {
		if l.to.column != l.from.column+1 {
			d.lanes = append(d.lanes, l)
		}
	}
	return Figure{
		title: "Network", draw: d.draw, centred: true,
		width:  diagramMargin + vg.Length(columns)*(d.boxWidth+columnGap) - columnGap/4,
		height: d.top + vg.Length(len(d.lanes)+1)*laneGap + diagramMargin,
	}
}

// input is the middle of a box's left side.
func (d diagram) input(b *box) vg.Point {
	return vg.Point{X: diagramMargin + vg.Length(b.column)*(d.boxWidth+columnGap), Y: d.top - vg.Length(b.row)*(d.boxHeight+rowGap) - d.boxHeight/2}
}

func (d diagram) output(b *box) vg.Point { return d.input(b).Add(vg.Point{X: d.boxWidth}) }

func (d diagram) draw(c draw.Canvas) {
	for _, l := range d.links {
		d.drawLink(c, l)
	}
	for _, b := range d.boxes {
		d.drawBox(c, b)
		if from := d.output(b); !b.isExit {
			continue
		} else if slices.ContainsFunc(d.links, func(l *link) bool { return l.from == b }) {
			drawArrow(c, from.Add(vg.Point{Y: -12}), from.Add(vg.Point{X: 15, Y: -24}))
		} else {
			drawArrow(c, from, from.Add(vg.Point{X: 26}))
		}
	}
}

func (d diagram) drawLink(c draw.Canvas, l *link) {
	from, to := d.output(l.from), d.input(l.to)
	if lane := slices.Index(d.lanes, l); lane >= 0 {
		y, aside := d.top+vg.Length(lane+1)*laneGap, 11+vg.Length(lane%4)*3
		from.Y, to.Y = from.Y+14, to.Y+14
		drawArrow(c, from, vg.Point{X: from.X + aside, Y: from.Y}, vg.Point{X: from.X + aside, Y: y},
			vg.Point{X: to.X - aside, Y: y}, vg.Point{X: to.X - aside, Y: to.Y}, to)
		return
	}
	// Links from other rows land beside the middle, so that their heads stay apart.
	to.Y += vg.Length(min(max(l.to.row-l.from.row, -2), 2)) * 9
	if drawArrow(c, from, to); l.from.isNode && l.from.row == l.to.row {
		name := text.Counted(len(l.flows), "flow")
		if len(l.flows) == 1 {
			name = label(l.flows[0], 10)
		}
		c.FillText(textStyle(7.5, plottext.XCenter), vg.Point{X: from.X + columnGap/2 - 2, Y: from.Y + 7}, name)
	}
}

func (d diagram) drawBox(c draw.Canvas, b *box) {
	left, l := d.input(b), grey(130)
	if b.isNode {
		l = palette()[0]
	}
	low, high, right := left.Y-d.boxHeight/2, left.Y+d.boxHeight/2, left.X+d.boxWidth
	corners := []vg.Point{{X: left.X, Y: low}, {X: right, Y: low}, {X: right, Y: high}, {X: left.X, Y: high}, {X: left.X, Y: low}}
	c.FillPolygon(l.faded(0.1), corners)
	c.StrokeLines(l.stroke(Line), corners)
	lines := b.lines
	if len(lines) > d.boxLines {
		lines = append(lines[:d.boxLines-1:d.boxLines-1], "and "+text.Counted(len(lines)-d.boxLines+1, "more flow"))
	}
	for i, line := range lines {
		style := textStyle(lineSize, plottext.XCenter)
		if b.isNode && i == 0 {
			style.Font.Size = 11
		}
		for columns := 60; columns == 60 || textWidth(style, line) > d.boxWidth-6; columns-- {
			line = label(lines[i], columns)
		}
		c.FillText(style, vg.Point{X: left.X + d.boxWidth/2, Y: left.Y + 1 + lineHeight/2*vg.Length(len(lines)-1-2*i)}, line)
	}
}

func drawArrow(c draw.Canvas, path ...vg.Point) {
	ink := color.Gray{Y: 60}
	c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.8}, path)
	tip := path[len(path)-1]
	back := path[len(path)-2].Sub(tip)
	back = back.Scale(6 / vg.Length(math.Hypot(back.X.Points(), back.Y.Points())))
	side := vg.Point{X: -back.Y, Y: back.X}.Scale(0.4)
	c.FillPolygon(ink, []vg.Point{tip, tip.Add(back).Add(side), tip.Add(back).Sub(side)})
}
