package results

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func written(t interface{ Fatal(...any) }, write func(io.Writer) error) string {
	var out strings.Builder
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// storedFile must stay readable for ever: never regenerate it.
func storedFile(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/format1.json")
	if err != nil {
		t.Fatal(err)
	}
	return bytes.ReplaceAll(data, []byte("\r"), nil)
}

func TestAStoredFileReadsHoweverItWasSaved(t *testing.T) {
	clean := storedFile(t)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(bytes.ReplaceAll(clean, []byte("\n"), []byte("\r\n")))
	for name, data := range map[string][]byte{"clean": clean, "BOM": append([]byte("\ufeff"), clean...), "PowerShell": utf16} {
		r, err := ReadJSON(data)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := written(t, r.WriteJSON); got != string(clean) {
			t.Errorf("%s is written back as\n%s", name, got)
		}
	}
}

func TestADamagedFileIsRefusedWithTheReason(t *testing.T) {
	clean := string(storedFile(t))
	for text, want := range map[string]string{
		"":                               "not a result file",
		"node,flow,metric\n":             "not a result file",
		`{"name": "other"}`:              `no "format"`,
		`{"format": 1, "rows": []}`:      `no "points"`,
		`{"format": 2, "points": "new"}`: "format 2",
		clean[:len(clean)/2]:             "cut short: line",
		clean + clean:                    "damaged",
		strings.Replace(clean, `"seed": 1,`, `"seed": "one",`, 1):   "seed cannot be a JSON string",
		strings.Replace(clean, `"lo":3.497`, `"lo":null`, 1):        "one end of an interval",
		strings.Replace(clean, `"lo":3.497`, `"lo":34.97`, 1):       "outside its interval",
		strings.Replace(clean, `"sim":[0,0.75,`, `"sim":[0.75,`, 1): "different lengths",
	} {
		if _, err := ReadJSON([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzWhatIsReadCanBeShown(f *testing.F) {
	f.Add(storedFile(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := ReadJSON(data); err == nil {
			r.Warnings()
			written(t, r.WriteTable)
			written(t, r.WriteCSV)
		}
	})
}

func TestAnyTextSurvivesTheFile(t *testing.T) {
	text := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune(`"\{}[],: `))))
	proptest.Check(t, func(t *rapid.T) {
		r := &Result{Format: Format, Title: text.Draw(t, "title"), Points: []Point{{
			Params: map[string]float64{text.Draw(t, "param"): 1}, Warnings: []string{text.Draw(t, "warning")},
			Metrics: []Metric{{Node: "n" + text.Draw(t, "node"), Metric: Loss}}, Distributions: []Distribution{},
		}}}
		if back, err := ReadJSON([]byte(written(t, r.WriteJSON))); err != nil || !reflect.DeepEqual(back, r) {
			t.Fatalf("got %+v: %v", back, err)
		}
	})
}

func TestWhatIsAbsentIsNull(t *testing.T) {
	got, err := json.Marshal(Point{Metrics: []Metric{{Node: "m", Metric: Loss}}})
	want := `{"params":{},"seed":null,"replications":null,"slots":null,"warmup":null,"confidence":null,"precision":null,"slot_seconds":null,` +
		`"metrics":[{"node":"m","flow":"","metric":"loss","sim":null,"analytic":null,"verdict":null,"relative_error":null}],"distributions":[],"warnings":[]}`
	if err != nil || string(got) != want {
		t.Errorf("got %s: %v", got, err)
	}
}

func TestCSVKeepsEveryParamAndEveryNameAsText(t *testing.T) {
	r := Result{Points: []Point{{
		Replications: 20, Params: map[string]float64{"Mean": -2, "param_Mean": 3, "k": 2e6},
		Metrics: []Metric{{Node: "=1+1", Flow: "a,\"b\"\n", Metric: Loss, Sim: noneSeen(0), Analytic: exactly(1.5e-30), Verdict: Unresolved}},
	}}}
	records, err := csv.NewReader(strings.NewReader(written(t, r.WriteCSV))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	row := []string{"-2", "2000000", "3", "'=1+1", "a,\"b\"\n", "loss", "0", "", "", "1.5e-30", "mux-chain", "true", "unresolved", "", "", "100000000", "0", "20", "false"}
	if !slices.Equal(records[0][:4], []string{"param_param_Mean", "k", "param_Mean", "node"}) || !slices.Equal(records[1], row) {
		t.Errorf("got %q", records)
	}
}

func TestWarningsAreMergedOverASweep(t *testing.T) {
	var r Result
	for k, warnings := range [][]string{{"always", `"n1" is 5`}, {"always", "late", `"n1" is 70`}, {"late", "always", `"n2" is 5`, `"n2" is 6`}} {
		r.Points = append(r.Points, Point{Params: map[string]float64{"k": float64(k), "fixed": 1}, Warnings: warnings})
	}
	want := []string{
		"always", `at k = 0, and likewise at 1 more point: "n1" is 5`, "at k = 1 and 1 more point: late",
		`at k = 2: "n2" is 5`, `at k = 2: "n2" is 6`,
	}
	if got := r.Warnings(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
