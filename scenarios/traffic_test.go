package scenarios_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

func firstFlow(t *testing.T, top, source string) (scenarios.Flow, sources.Traits) {
	t.Helper()
	flow := mustParse(t, oneFlow(top, source), scenarios.Options{}).Models[0].Flows[0]
	traits, err := flow.Source.Describe()
	if err != nil {
		t.Fatal(err)
	}
	return flow, traits
}

func TestAAL5FramesTakeTheirCells(t *testing.T) {
	for bytes, want := range map[string]float64{"40": 1, "41": 2, "576": 13, "1500": 32, "9180": 192, "[40, 1500], weights = [7, 3]": 10.3, "[40, 41]": 1.5} {
		_, traits := firstFlow(t, "overhead_bytes = 8", poisson+"\npacket = { bytes = "+bytes+" }")
		expect.Near(t, "the cells of "+bytes+" bytes", traits.Packets.Size.Mean(), want, 1e-12)
	}
}

func TestRatesCountCellsAndEventsCountPackets(t *testing.T) {
	for source, factor := range map[string]float64{
		poisson:                                  1,
		"source = 'cbr'\nrate = 0.5\noffset = 3": 1,
		"source = 'ibp'\nload = 0.2\nscv = 9":    1,
		"source = 'mmpp'\nrates = [0.1, 0.7]\nswitching = [0.1, 0.2]": 1,
		"source = 'dbmap'\ntransitions = [[1]]\npoisson = [0.3]":      1,
		"source = 'onoff'\nrate = 0.5\non = 10\noff = { fixed = 5 }":  1,
		"source = 'voice'":                                                          1,
		"source = 'video'":                                                          1,
		"source = 'bernoulli'\np = 0.1":                                             4,
		"source = 'cbr'\ninterval = 10":                                             4,
		"source = 'ibp'\nstay_on = 0.5\nstay_off = 0.9\nemit = 0.5":                 4,
		"source = 'mmbp'\ntransitions = [[1]]\nemit = [0.1]":                        4,
		"source = 'dbmap'\nd = [[[0.8]], [[0.1]], [[0.1]]]":                         4,
		"source = 'map'\nd = [[[-1, 1], [0, -1]], [[0, 0], [1, 0]]]":                4,
		"source = 'data'\npackets = '100 /s'":                                       4,
		"source = 'onoff'\ninterval = 8\non = { pareto = 9, shape = 1.5 }\noff = 5": 4,
	} {
		const top = "link_rate = '155.52 Mbps'"
		_, cells := firstFlow(t, top, source)
		_, packets := firstFlow(t, top, source+"\npacket = { mean = 4 }")
		expect.Near(t, source+"\nin packets: the load", packets.Load, factor*cells.Load, 1e-9)
		expect.Near(t, source+"\nin packets: their rate", packets.Packets.Events.Load, factor*cells.Load/4, 1e-9)
	}
}

func TestContractsAndTogetherReachTheModel(t *testing.T) {
	flow, _ := firstFlow(t, "slot = '1 ms'", poisson+"\ncount = 3\ntogether = true\nshape = { peak = '800 cells/s' }\n"+
		"police = { sustained = 0.25, burst = 9, action = 'tag' }")
	if !flow.Together || flow.Count != 3 || *flow.Shape != (scenarios.Contract{Peak: 0.8}) ||
		!reflect.DeepEqual(flow.Police, &scenarios.Contract{Sustained: 0.25, Burst: 9, Tolerance: new(1.0), Tag: true}) {
		t.Errorf("got %+v with %+v and %+v", flow, flow.Shape, flow.Police)
	}
	if flow, traits := firstFlow(t, "", poisson+"\ncount = 3\ntogether = true"); flow.Together || flow.Count != 1 || traits.Load != 1.5 {
		t.Errorf("with no contract, got %+v of load %v", flow, traits.Load)
	}
}

func TestAMapMayBeRoundedAndInAnyUnit(t *testing.T) {
	_, traits := firstFlow(t, "slot = '2 ms'", "source = 'map'\nunit = 's'\nd = [[[-33.34, 33.33], [0, -33.33]], [[0, 0], [33.33, 0]]]")
	expect.Near(t, "the load", traits.Load, 33.33/2*0.002, 1e-12)
}

func TestAnUnlimitedQueueIsRefusedOnlyIfItsLoadIsSure(t *testing.T) {
	for contracts, refused := range map[string]bool{
		"police = { peak = 0.2 }":                                 false,
		"police = { sustained = 0.2, burst = 5, action = 'tag' }": true,
		"shape = { peak = 0.6 }":                                  true,
		"shape = { peak = 0.6 }\npolice = { peak = 0.6 }":         true,
		"shape = { peak = 0.6 }\npolice = { peak = 0.2 }":         false,
	} {
		_, err := scenarios.Parse("", []byte(withNode("", "path = ['n']\ncount = 3\n"+contracts)), scenarios.Options{})
		if errors.Is(err, scenarios.ErrOverloaded) != refused || !refused && err != nil {
			t.Errorf("%s: got %v", contracts, err)
		}
	}
	firstFlow(t, "", "source = 'cbr'\nrate = 0.3\nshape = { peak = 0.3 }") // full, but with nothing left to chance
}

func TestBadTrafficNamesTheKeyAndTheMend(t *testing.T) {
	const onOff = "source = 'onoff'\ninterval = 2\noff = 5\n"
	for source, want := range map[string]string{
		poisson + "\npacket = 8":                                                     "packet: is a",
		poisson + "\npacket = { size = 0 }":                                          "packet: size: 0 is out of range",
		poisson + "\npacket = { mean = 0 }":                                          "packet: a packet of 0 cells",
		poisson + "\npacket = { pmf = [0.5] }":                                       "packet: pmf sums to 0.5",
		poisson + "\npacket = { size = 2, bytes = 64 }":                              "packet: size: cannot stand beside bytes",
		poisson + "\npacket = { bytes = -1 }":                                        "packet: bytes: -1 is out of range",
		poisson + "\npacket = { bytes = [] }":                                        "packet: bytes: is empty",
		poisson + "\npacket = { bytes = [64, 1500], weights = [1] }":                 "packet: weights: has 1 entries but bytes has 2",
		poisson + "\npacket = { bytes = [64], weights = [0] }":                       "packet: weights: every weight is 0",
		poisson + "\npacket = { byte = 64 }":                                         `packet: byte: unknown key: did you mean "bytes"`,
		"source = 'bernoulli'\np = 0.1\nbatch = { size = 2 }\npacket = { size = 2 }": "packet: cannot stand beside batch",
		poisson + "\npolice = {}":                                                    "police: peak: is missing",
		poisson + "\npolice = { peek = 0.5 }":                                        `police: peek: unknown key: did you mean "peak"`,
		poisson + "\npolice = { peak = 0 }":                                          "police: peak: 0 is out of range",
		poisson + "\npolice = { peak = 64000 }":                                      "police: peak: 64000 cells per slot is out of range",
		poisson + "\npolice = { sustained = 0.5 }":                                   "police: burst: is missing",
		poisson + "\npolice = { peak = 0.5, burst = 3 }":                             "police: burst: has no meaning without a sustained rate",
		poisson + "\npolice = { peak = 0.5, sustained = 0.6, burst = 3 }":            "police: sustained: 0.6 cells per slot is above the peak",
		poisson + "\npolice = { peak = 0.5, tolerance = -1 }":                        "police: tolerance: -1 slots is out of range",
		poisson + "\npolice = { peak = 0.5, action = 'mark' }":                       `police: action: "mark" is not known`,
		poisson + "\nshape = { peak = 0.9, tolerance = 1 }":                          "shape: tolerance: unknown key",
		poisson + "\nshape = { peak = 0.5 }":                                         "shape: is overloaded",
		poisson + "\nshape = { peak = 1, sustained = 0.4, burst = 99 }":              "shape: is overloaded",
		poisson + "\noffset = 1":                                                     "offset: unknown key",
		"source = 'cbr'\nrate = 0.5\noffset = -1":                                    "offset: -1 slots is out of range",
		onOff:                "on: is missing",
		onOff + "on = 0.001": "on: 0.001 slots is too short",
		"source = 'cbr'\ninterval = 1e9\noffset = 0\ncount = 1e6\npacket = { size = 99 }": "count: the copies would send 9.9e+07 cells at once",
		onOff + "on = 0":                                   "on: 0 slots is out of range",
		onOff + "on = { pareto = 5 }":                      "on: shape: is missing",
		onOff + "on = { pareto = 5, shape = 1 }":           "on: a shape of 1 is out of range",
		onOff + "on = { fixed = 5 }\noffset = 1":           "offset: only a periodic source",
		"source = 'map'\nd = [[[-1]]]":                     "d: needs two matrices",
		"source = 'map'\nd = [[[0.5]], [[0.5]]]":           `use source = "dbmap"`,
		"source = 'map'\nd = [[[1]], [[-1]]]":              "d: D1 has the rate -1",
		"source = 'map'\nd = [[[-1]], [[1]]]\nunit = 'kg'": "unit: ",
	} {
		if _, err := scenarios.Parse("s.toml", []byte(withSource(source)), scenarios.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %s", source, err, want)
		}
	}
}

func TestABurstInBytesCountsPayloadAsItsRateDoes(t *testing.T) {
	flow := mustParse(t, withSource(poisson+"\npolice = { sustained = 0.6, burst = '3 kB' }"), scenarios.Options{}).Models[0].Flows[0]
	if flow.Police.Burst != 3000/48 {
		t.Errorf("got %d cells", flow.Police.Burst)
	}
}

func TestCopiesWithAnOffsetMayAlsoBeTogether(t *testing.T) {
	for _, source := range []string{
		"source = 'cbr'\ninterval = 100", "source = 'cbr'\nrate = 0.01\npacket = { size = 2 }",
		"source = 'onoff'\ninterval = 10\non = { fixed = 20 }\noff = { fixed = 180 }",
	} {
		flow := mustParse(t, withSource(source+"\noffset = 0\ncount = 4\ntogether = true"), scenarios.Options{}).Models[0].Flows[0]
		if cells := flow.Source.Start(flow.Count, sources.NewStream(1)).Fill(nil, 1000); len(cells) != 40 {
			t.Errorf("%s: got %d cells in 1000 slots, want 40", source, len(cells))
		}
	}
}
