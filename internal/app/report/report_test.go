package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

const sweepScenario = `
link_rate = "155.52 Mbps"
run = { slots = 5000, replications = 5 }
params = { K = [2, 4, 60] }
node = [{ name = "m", buffer = "K" }]
flow = [{ name = "in", source = "bernoulli", p = 0.2, count = 4, path = ["m"] }]
`

func simulate(t *testing.T, text string) *results.Result {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := study.Run(t.Context(), scenario.Models, study.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	r.Title, r.Scenario = scenario.Title, scenario.Text
	return r
}

func plotTitled(t *testing.T, page Page, title string) Plot {
	t.Helper()
	for _, section := range page.Sections {
		if i := slices.IndexFunc(section.Plots, func(p Plot) bool { return p.Title == title }); i >= 0 {
			return section.Plots[i]
		}
	}
	t.Fatalf("there is no plot %q", title)
	return Plot{}
}

// svgText returns the texts of a figure, and fails unless its SVG is well formed and finite.
func svgText(t interface{ Fatalf(string, ...any) }, f Figure) (texts []string) {
	svg := f.svg()
	if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
		t.Fatalf("%s is not finite", f.title)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		} else if err != nil {
			t.Fatalf("%s: %v", f.title, err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			texts = append(texts, string(text))
		}
	}
}

func TestASweepIsDrawnFromTheResultsOwnNumbers(t *testing.T) {
	r := simulate(t, sweepScenario)
	page := ForResult(r)
	loss := plotTitled(t, page, "Loss of node m")
	for i, p := range r.Points[:2] {
		m := p.Find("m", "", results.Loss)
		if loss.Series[0].Points[i].Y != m.Analytic.Value || loss.Series[1].Points[i] != (Point{p.Params["K"], m.Sim.Mean, *m.Sim.Lo, *m.Sim.Hi}) {
			t.Errorf("point %d is drawn as %v", i, loss.Series)
		}
	}
	for figure, labels := range map[string][]string{
		"Loss of node m": {"none seen", "exact", "simulated, 95% interval", "K", "loss (cells lost / offered)"},
		"Delay at m":     {"delay (slots of 2.73 µs)", "probability", "K = 60", "simulated, 95% band"},
	} {
		texts := svgText(t, plotTitled(t, page, figure).figure())
		for _, want := range labels {
			if !slices.Contains(texts, want) {
				t.Errorf("%s lacks %q among %q", figure, want, texts)
			}
		}
	}
}

func TestFiftyFlowsKeepAShortLegend(t *testing.T) {
	text := "run = { slots = 2000, replications = 2 }\nanalytic.method = 'none'\n[[node]]\nname = 'm'\nbuffer = 4\n"
	for i := range 50 {
		text += fmt.Sprintf("[[flow]]\nname = 'f%d'\nsource = 'bernoulli'\np = 0.015\npath = ['m']\n", i)
	}
	page := ForResult(simulate(t, text))
	delays := plotTitled(t, page, "Delay at m")
	if texts := svgText(t, delays.figure()); len(delays.Series) != 51 || !slices.Contains(texts, "43 others") || !slices.Contains(texts, wholeNode) {
		t.Errorf("%d series have the texts %q", len(delays.Series), texts)
	}
	if names := plotTitled(t, page, "Loss by flow, end to end").Categories; len(names) != 50 || names[49] != "f49" {
		t.Errorf("the flows are %q", names)
	}
}

func TestALongDistributionKeepsItsMassAndItsLastPeak(t *testing.T) {
	pmf := append(slices.Repeat([]float64{0.7 / 1003}, 1003), 0.3)
	r := &results.Result{Points: []results.Point{{Distributions: []results.Distribution{{Node: "m", Of: results.Occupancy, Analytic: pmf}}}}}
	points := plotTitled(t, ForResult(r), "Occupancy at m").Series[0].Points
	if last := points[len(points)-1]; len(points) > mostSteps+1 || last != (Point{X: 1003, Y: 0.3}) {
		t.Errorf("%d points end at %v", len(points), last)
	}
	for _, p := range points[:len(points)-1] {
		if !(math.Abs(p.Y/pmf[0]-1) <= 1e-12) {
			t.Fatalf("a level curve has the point %v", p)
		}
	}
}

func TestAnyNumbersAndNamesCanBeDrawn(t *testing.T) {
	number := rapid.OneOf(rapid.Float64Range(0, 1), rapid.Float64(),
		rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, -1, 1e-299, 1e299, math.NaN(), math.Inf(1)}))
	point := rapid.Custom(func(t *rapid.T) Point {
		return Point{number.Draw(t, "x"), number.Draw(t, "y"), number.Draw(t, "lo"), number.Draw(t, "hi")}
	})
	series := rapid.Custom(func(t *rapid.T) Series {
		return Series{rapid.String().Draw(t, "name"), Style(rapid.IntRange(0, 3).Draw(t, "style")), rapid.SliceOfN(point, 0, 3).Draw(t, "points")}
	})
	proptest.Check(t, func(t *rapid.T) {
		figure := Plot{
			Title: rapid.String().Draw(t, "title"), LogX: rapid.Bool().Draw(t, "log x"), LogY: rapid.Bool().Draw(t, "log y"),
			Series: rapid.SliceOfN(series, 0, 3).Draw(t, "series"),
		}.figure()
		svgText(t, figure)
		if err := figure.Write(io.Discard, "pdf"); err != nil {
			t.Fatal(err)
		}
	})
}

func TestAFigureIsSavedInEachFormatAndAlwaysAlike(t *testing.T) {
	plot := Plot{Title: "../Ωne: point 東京/हिन्दी", LogY: true, Series: []Series{{Points: []Point{{X: 1, Y: 1e-3}}}}}
	figure := Page{Sections: []Section{{Plots: []Plot{plot}}}}.Figures()[0]
	if figure.Name != "01-ωne-point-東京-हिन्दी" {
		t.Errorf("its name is %q", figure.Name)
	}
	for format, start := range map[string]string{"svg": "<?xml", "pdf": "%PDF-", "png": "\x89PNG"} {
		var first, second bytes.Buffer
		if err := errors.Join(figure.Write(&first, format), figure.Write(&second, format)); err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(first.String(), start) || first.String() != second.String() {
			t.Errorf("the %s starts with %.8q, or differs the second time", format, first.String())
		}
		if size, err := png.DecodeConfig(&first); format == "png" && (err != nil || size.Width != 1500) {
			t.Errorf("the PNG is %+v: %v", size, err)
		}
	}
}

func TestTheDiagramFollowsRoutesAndRingsWithoutOverlap(t *testing.T) {
	n := readNetwork(`
Node = [{ Name = "a", buffer = "K" }, { name = "b", buffer = "2*n" }, { name = "sw", ports = 2 }, { name = "idle" }]
flow = [
  { name = "x", source = "trace", file = "absent.txt", path = ["a", "b"] },
  { name = "y", source = "cbr", count = 3, routes = [{ path = ["b", "a", "a"] }, { path = ["b", "sw:2"] }] },
  { name = "z", source = "cbr", path = ["sw"] },
]`, map[string]float64{"k": 12}, nil)
	var links []string
	for _, l := range n.links {
		links = append(links, l.from.lines[0]+">"+l.to.lines[0])
	}
	if want := "x: trace>a, a>b, y: 3 × cbr>b, b>a, a>a, b>sw, z: cbr>sw"; strings.Join(links, ", ") != want {
		t.Errorf("the links are %q", links)
	}
	texts, taken := svgText(t, n.figure()), make(map[[2]int]bool)
	for _, b := range n.boxes {
		taken[[2]int{b.column, b.row}] = true
	}
	if len(taken) != 7 || !slices.Contains(texts, "buffer 12") || !slices.Contains(texts, "buffer (2*n)") {
		t.Errorf("7 boxes take the places %v, with the texts %q", taken, texts)
	}
	if readNetwork("node = 3\nflow = [[1]]", nil, nil) != nil || readNetwork("not TOML", nil, nil) != nil {
		t.Error("what is no scenario has a network")
	}
}

func TestASweepOfTheLinkRateShowsDelayAsTime(t *testing.T) {
	r := simulate(t, strings.NewReplacer("155.52", "R", "K = [2, 4, 60]", "K = 4, R = [10, 20]").Replace(sweepScenario))
	plot := plotTitled(t, ForResult(r), "Delay of node m")
	for i, p := range r.Points {
		// A cell is 424 bits.
		want := p.Find("m", "", results.Delay).Sim.Mean * 424 / p.Params["R"]
		if got := plot.Series[1].Points[i]; !(math.Abs(got.Y/want-1) <= 1e-12 && got.Lo < got.Y) || plot.YLabel != "delay (µs)" {
			t.Errorf("%s is %v, want %v", plot.YLabel, got, want)
		}
	}
}

func TestAVanishingLossDoesNotFlattenTheSweep(t *testing.T) {
	plot := plotTitled(t, ForResult(simulate(t, strings.Replace(sweepScenario, "60]", "60, 600]", 1))), "Loss of node m")
	if _, y := plot.extents(); y.least < 1e-31 || !strings.Contains(plot.Note, "1e-30") {
		t.Errorf("the axis reaches %g, with the note %q", y.least, plot.Note)
	}
}

func TestTheDiagramRepeatsWhatTheScenarioDoes(t *testing.T) {
	n := readNetwork(`node = [{ each.i = "1..N", name = "n{i}" }]
flow = [{ name = "through", path = "n{1..N}" }, { each.i = "2..N", name = "x{i}", routes = [{ each.j = "i..i", path = "n{j}" }] }]`,
		nil, map[string]float64{"N": 3})
	var links []string
	for _, l := range n.links {
		links = append(links, strings.Join(l.flows, "+")+">"+l.to.lines[0])
	}
	if want := []string{"through>n1", "through>n2", "through>n3", "x2>n2", "x3>n3"}; !slices.Equal(links, want) {
		t.Errorf("got %q", links)
	}
}

func TestTheDiagramTakesNamesAndBuffersAsWritten(t *testing.T) {
	n := readNetwork(`node = [{ name = "a ", buffer = "Unlimited" }, { name = "b", buffer = inf, service = "1/2" }]
flow = [{ name = "x", source = "cbr", path = ["a ", "b"] }]`, nil, nil)
	if n == nil || n.boxes[0].lines[2] != "unlimited buffer" || !slices.Equal(n.boxes[1].lines, []string{"b", "multiplexer, service 1/2", "unlimited buffer"}) {
		t.Errorf("got %+v", n)
	}
}

func TestQueuesRatesAndContractsAreShown(t *testing.T) {
	page := ForResult(simulate(t, `run = { slots = 4000, replications = 3, quantiles = [0.9] }
link_rate = "600 Mbps"
params = { R = 150, K = [20, 40] }
node = [{ name = "m", buffer = "K", rate = "R Mbps", queues = [{ class = "bulk", priority = 2, weight = 3 }, { class = "voice" }, { class = "rest", priority = 2 }] }]
flow = [
  { name = "voice", source = "bernoulli", p = 0.05, police = { peak = 0.5 }, path = ["m"] },
  { name = "web", class = "bulk", source = "poisson", load = 0.2, packet = { size = 4 }, path = ["m"] },
]`))
	texts := svgText(t, page.Figures()[0])
	for _, want := range []string{"rate 150 Mbps", "voice > bulk ×3, rest", "voice: bernoulli, policed", "web: poisson, as bulk"} {
		if !slices.Contains(texts, want) {
			t.Errorf("the diagram lacks %q: it has %q", want, texts)
		}
	}
	for _, title := range []string{"Delay by queue", "Delay p90 by queue", "Loss of policer voice", "Packet loss of flow web, end to end", "Delay at queue m:bulk"} {
		if len(plotTitled(t, page, title).Series) == 0 {
			t.Errorf("%q is empty", title)
		}
	}
}
