package check

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/results"
)

func TestVerdicts(t *testing.T) {
	const header = "K,node,flow,metric,method,printed,halfwidth,tolerance,reference,reference_halfwidth,status,note\n"
	cases := []struct {
		row  string
		want Verdict
	}{
		{"2,mux,,loss,,0.125", Pass},
		{"2,mux,,loss,,0.140", Fail},
		{"2,mux,,loss,,0.140,0.008", Pass},
		{"2,mux,,loss,,0.140,,12%", Pass},
		{"2,mux,,loss,,0.140,0.008,,0.140,0.0001", Fail}, // holds, but not against the reference
		{"2,mux,,loss,,0.20,0.01,,0.1250,0.0001,misprint,why", Misprint},
		{"2,mux,,loss,,0.20,0.01,,0.1500,0.0001,misprint,why", Fail},
		{"2,mux,,loss,,0.125,,,,,unreproduced,why", Unreproduced},
		{"2,mux,,loss,,0", Fail},
		{"2,next,,loss,,0", Pass},
		{"2,next,,delay,,1", Pass},
		{"2,mux,,loss,mux-chain,0.12500000", Pass},
		{"2,mux,,loss,mux-chain,0.12500001", Fail},
		{"2,mux,,loss,mux-chain,0.1", Pass},
		{"2,mux,,loss,mux-chain,0.1,,0.01", Fail}, // a tolerance takes the place of the last digit
		{"2,next,,delay,mux-chain,1.0", Fail},     // the method has no value there
		{"4,mux,,P(occupancy=0),,0.0625", Pass},
		{"4,mux,,P(occupancy=0),,0.0825", Fail},
		{"4,mux,,P(occupancy=9),,0.01", Fail},
		{"4,mux,,P(occupancy=0),mux-chain,0.062500", Pass},
		// Two cells are held in half of the slots and one in 3/8; 7/8 leave.
		{"2,mux,a+b,occupancy,mux-chain,1.375000", Pass},
		{"2,mux,a + b,delay,mux-chain,1.571429", Pass},
		{"2,mux+next,,delay,,2.5714", Pass},
		{"2,mux+next,,delay,,2.6500", Fail},
		{"2,,a+b,loss,,0.1250", Pass},
		{"2,mux,,occupancy_mode,,2", Pass},
		{"2,mux,,gap_mean,,1.1429", Pass},
	}
	text := header
	for _, c := range cases {
		text += c.row + "\n"
	}
	for i, got := range runOwn(t, Options{}, text).Rows {
		if want := cases[i].want; got.Verdict != want || (got.Reason == "") != (want == Pass) {
			t.Errorf("%s: got %s (%s), want %s", cases[i].row, got.Verdict, got.Reason, want)
		}
	}
}

func TestARunTooShortToFailDoesNotPass(t *testing.T) {
	e, err := own(t, "K,node,metric,expected\n4,mux,loss,0.0625\n")
	if err != nil {
		t.Fatal(err)
	}
	e.Scenario.Models[1].Run.Replications = 2
	if outcome := run(t, Options{}, e); outcome.Rows[0].Verdict != Unresolved || outcome.Failures() != 1 {
		t.Errorf("two replications gave %s", outcome.Rows[0].Verdict)
	}
	noLoss := measured{slack: [2]float64{0, 1e-5}}
	for expected, want := range map[float64]Verdict{1e-9: Unresolved, 1e-3: Fail, 0: Pass} {
		f := figure{printed: &target{number: number{value: expected}, slack: expected / 2}}
		if got, _ := f.judge(noLoss, 0, 0); got != want {
			t.Errorf("no loss seen, beside %g: got %s, want %s", expected, got, want)
		}
	}
}

func TestOneReplicationFailsNoFigure(t *testing.T) {
	e, err := own(t, "K,node,metric,expected\n4,mux,loss,0.062500\n4,next,delay,1\n")
	if err != nil {
		t.Fatal(err)
	}
	e.Scenario.Models[1].Run.Replications = 1
	if rows := run(t, Options{}, e).Rows; rows[0].Verdict != Unresolved || rows[1].Verdict != Pass {
		t.Errorf("got %s for a true loss and %s for a constant delay", rows[0].Verdict, rows[1].Verdict)
	}
}

func TestALoosePassIsWarnedOf(t *testing.T) {
	for slots, want := range map[int64]bool{200: true, 20_000: false} {
		e, err := own(t, "K,node,metric,expected,tolerance\n2,mux,loss,0.125,1%\n")
		if err != nil {
			t.Fatal(err)
		}
		e.Kind, e.Scenario.Models[0].Run.Slots = Own, slots
		outcome := run(t, Options{}, e)
		if outcome.Failures() > 0 || strings.Contains(strings.Join(outcome.Warnings, " "), "1 figure passed loosely") != want {
			t.Errorf("%d slots: %s, with the warnings %q", slots, outcome.Rows[0].Verdict, outcome.Warnings)
		}
	}
}

func TestALongTableEndsWithItsFirstFailures(t *testing.T) {
	var table strings.Builder
	if err := runOwn(t, Options{}, "K,node,metric,method,printed\n"+strings.Repeat("2,mux,loss,closed-form,0.15\n", 14)).WriteTable(&table); err != nil {
		t.Fatal(err)
	}
	if text := table.String(); strings.Count(text, "0.125 against 0.15") != 12 || !strings.Contains(text, "and 2 more") {
		t.Errorf("the table is:\n%s", text)
	}
}

// These replications have a skewness of 1.4, six times their coefficient of variation, as the mean
// delay of a busy queue has in a short run. The plain t interval misses their mean far too often.
func TestTheWidenedIntervalHoldsItsRateOnSkewedValues(t *testing.T) {
	const trials, miss = 200_000, 2e-4
	stream, values := random.New(1, 0, "skew"), make([]float64, 40)
	widening := studentT(len(values), miss)
	var plain, widened int
	for range trials {
		for i := range values {
			values[i] = 4 + stream.Exp() + stream.Exp()
		}
		mean, deviation := stat.MeanStdDev(values, nil)
		if e := (measured{mean: mean, stdErr: deviation / math.Sqrt(float64(len(values)))}); !(math.Abs(mean-6) <= widening*e.stdErr) {
			plain++
			if lo, hi := e.widened(quantity{metric: results.Delay}, widening); !(lo <= 6 && 6 <= hi) {
				widened++
			}
		}
	}
	if plain < safety*miss*trials || widened > safety*miss*trials {
		t.Errorf("in %d trials the plain interval missed %d times and the widened one %d", trials, plain, widened)
	}
}

// keeps reports whether one JSON value has all that another has. Its objects may have more fields.
func keeps(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, value := range want {
			if field, has := fields[name]; !has || !keeps(field, value) {
				return false
			}
		}
		return true
	case []any:
		items, _ := got.([]any)
		return slices.EqualFunc(items, want, keeps)
	}
	return got == want
}

func TestTheFormats(t *testing.T) {
	outcome := runOwn(t, Options{}, "K,node,metric,method,printed,status,note\n"+
		"2,mux,loss,closed-form,0.125\n4,mux,loss,closed-form,0.5,misprint,=<b>\x1b[31m\n4,mux,throughput,closed-form,0.99\n")
	var table, document, rows, page bytes.Buffer
	for _, err := range []error{outcome.WriteTable(&table), outcome.WriteJSON(&document), outcome.WriteCSV(&rows), report.Write(&page, outcome.Page())} {
		if err != nil {
			t.Fatal(err)
		}
	}
	released, err := os.ReadFile("testdata/format1.json")
	var got, want any
	if err := errors.Join(err, json.Unmarshal(released, &want), json.Unmarshal(document.Bytes(), &got)); err != nil || !keeps(got, want) {
		t.Errorf("the JSON lacks or changes a field of format 1 (%v):\n%s", err, &document)
	}
	if text := table.String(); !strings.HasSuffix(text, "3 figures: 1 pass, 1 misprint, 1 fail\n") || strings.Contains(text, "\x1b") {
		t.Errorf("the table is:\n%s", text)
	}
	if records, err := csv.NewReader(&rows).ReadAll(); err != nil || len(records) != 4 || !strings.HasPrefix(records[2][17], "'=") {
		t.Errorf("the CSV is %q (%v)", records, err)
	}
	if html := page.String(); strings.Contains(html, "=<b>") || !strings.Contains(html, "Misprints") || !strings.Contains(html, "Failures") {
		t.Error("the page lacks a section, or has a user's markup")
	}
}
