package quantity

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
)

type params map[string]float64

func (p params) Names() []string { return slices.Sorted(maps.Keys(p)) }

func (p params) Value(name string) (float64, bool, error) {
	value, known := p[name]
	return value, known, nil
}

func read(text string, kind Kind) (float64, error) {
	value, unit, err := Evaluate(text, params{"t": 3, "h": 2, "ρ": 0.5})
	if err != nil {
		return 0, err
	}
	return unit.Convert(value, kind, Link{SlotSeconds: 1e-3, BitsPerCell: 400})
}

func TestQuantities(t *testing.T) {
	for kind, cases := range map[Kind]map[string]float64{
		Plain: {
			"1 + 2*3": 7, "(1+2)*3": 9, "8/2/2": 2, "8-2-2": 4, "-2^2": -4, "2^3^2": 512, "2**-1": 0.5, "2*3**2": 18, "1_000": 1000, ".5E1": 5,
			"4*ρ/3": 2.0 / 3, "6/h": 3, "6 / h": 3, "min(t, 1,5)": 1, "ceil(0.1*3*10)": 3, "floor(0.29*100)": 29, "SQRT(16)": 4, "−1": -1,
		},
		Time:      {"2ms": 2, "2*t ms": 6, "1/2 s": 500, "250 µs": 0.25, "1e3us": 1, "h h": 7.2e6, "7 slots": 7, "7": 7},
		Frequency: {"30 /s": 0.03, "30/s": 0.03, "t Hz": 0.003, "2 packets/ms": 2, "1/4 /s": 0.00025},
		CellRate:  {"4 Mbps": 10, "4Mb/s": 10, "4 MBIT/S": 10, "4 MB/S": 10, "400 kbps": 1, "50 kbyte/s": 1, "500 cells/s": 0.5, "2 cells/slot": 2, "500 /s": 0.5},
	} {
		for text, want := range cases {
			if got, err := read(text, kind); err != nil || !(math.Abs(got-want) <= 1e-14*math.Abs(want)) {
				t.Errorf("%s is %v (%v), want %v", text, got, err, want)
			}
		}
	}
}

func TestBadQuantities(t *testing.T) {
	for text, want := range map[string]string{
		"": "missing", "1 +": "missing", "(1": "not closed", "1)": "out of place", "2 3": "out of place", "2t": "*t", "1,5 Mbps": "decimal point",
		"1/(t-3)": "finite", "1/(1/0)": "finite", "1e999": "finite", "sqrt(-1)": "finite", "sqr(4)": `"sqrt"`, "sqrt(0,5)": "one number", "x": "unknown param",
		"4 MBps": "bits or bytes", "4 kB/s": "bits or bytes", "4 furlongs": "not a unit", "4 ms": "does not fit", "4 packets/s": "does not fit",
		"4 /h": "rename the param",
	} {
		if got, err := read(text, CellRate); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s is %v (%v), want an error with %q", text, got, err, want)
		}
	}
	if _, err := Slots("2ms", 0); err != ErrNoLink {
		t.Errorf("with no slot: %v", err)
	}
}
