package report

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	plottext "gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/atmsim/atmsim/internal/base/text"
)

const (
	printDPI = 300
	// mostPixels bounds the long side of a PNG, which a large network would pass.
	mostPixels = 8000
)

// Formats returns the file types that a Figure is saved in.
func Formats() []string { return []string{"svg", "pdf", "png"} }

// Figure is a plot or a diagram, ready to be saved.
type Figure struct {
	// Name is a file name without its extension, and unique in its page.
	Name          string
	title, note   string
	width, height vg.Length
	draw          func(draw.Canvas)
	centred       bool // all its text is
}

// Figures returns those of the page, from the top.
func (p Page) Figures() (all []Figure) {
	for _, figures := range p.figuresBySection() {
		all = append(all, figures...)
	}
	return all
}

func (p Page) figuresBySection() [][]Figure {
	sections, count := make([][]Figure, len(p.Sections)), 0
	for i, section := range p.Sections {
		if section.network != nil {
			sections[i] = append(sections[i], section.network.figure())
		}
		for _, plot := range section.Plots {
			sections[i] = append(sections[i], plot.figure())
		}
		for k := range sections[i] {
			count++
			sections[i][k].Name = fmt.Sprintf("%02d-%s", count, slug(sections[i][k].title))
		}
	}
	return sections
}

// slug keeps what is safe in a file name on any system: the letters and digits of any script.
func slug(title string) string {
	const mostRunes = 60 // of up to four bytes, in a name of 255
	words := strings.FieldsFunc(strings.ToLower(title), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark)
	})
	name := []rune(strings.Join(words, "-"))
	if len(name) == 0 {
		return "plot"
	}
	return strings.TrimRight(string(name[:min(len(name), mostRunes)]), "-")
}

// Write writes the figure in one of the Formats.
func (f Figure) Write(w io.Writer, format string) (err error) {
	switch format {
	case "svg":
		_, err = w.Write(f.svg())
	case "pdf":
		canvas := newPDFCanvas(f.width, f.height)
		f.paint(canvas)
		err = canvas.doc.Output(w)
	case "png":
		dpi := min(printDPI, int(mostPixels/(max(f.width, f.height)/vg.Inch)))
		canvas := vgimg.NewWith(vgimg.UseWH(f.width, f.height), vgimg.UseDPI(max(dpi, 1)))
		f.paint(canvas)
		_, err = vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	default:
		err = fmt.Errorf("a plot cannot be saved as %q", format)
	}
	return err
}

func (f Figure) paint(canvas vg.Canvas) {
	c := draw.NewCanvas(canvas, f.width, f.height)
	c.SetColor(color.White)
	c.Fill(c.Rectangle.Path())
	f.draw(c)
}

func (f Figure) svg() []byte {
	canvas := vgsvg.New(f.width, f.height)
	style := `"`
	if f.centred {
		style += "text-anchor:middle;"
		f.paint(centring{canvas})
	} else {
		f.paint(canvas)
	}
	var out bytes.Buffer
	_, _ = canvas.WriteTo(&out) // a buffer takes everything
	// Arial and Helvetica have the widths of Liberation Sans, which few systems have.
	return bytes.ReplaceAll(out.Bytes(), []byte(`"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`),
		[]byte(style+"font-family:Liberation Sans,Arial,Helvetica,sans-serif;"))
}

// centring places text by its middle, so that it stays centred in whatever font a viewer has.
type centring struct{ vg.Canvas }

func (c centring) FillString(face font.Face, at vg.Point, text string) {
	c.Canvas.FillString(face, at.Add(vg.Point{X: face.Width(text) / 2}), text)
}

func sansFont(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length, x plottext.XAlignment) plottext.Style {
	return plottext.Style{Color: color.Black, Font: sansFont(size), XAlign: x, YAlign: plottext.YCenter, Handler: plot.DefaultTextHandler}
}

// textWidth allows for characters that the font lacks, and for a browser that has a wider font.
func textWidth(style plottext.Style, label string) vg.Length {
	wide := max(text.Width(label)-len([]rune(label)), 0)
	return 1.12*style.Width(label) + vg.Length(wide)*style.Font.Size/3
}

// label makes a user's text fit to draw, in at most that many columns.
func label(written string, columns int) string {
	legal := strings.NewReplacer("\ufffe", "\ufffd", "\uffff", "\ufffd") // in XML
	return text.Clip(legal.Replace(text.Safe(written)), columns)
}
