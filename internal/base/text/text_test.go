package text

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestNumbersReadAsAPersonWouldWriteThem(t *testing.T) {
	between := func(mean, lo, hi float64) string { return Estimate(mean, &lo, &hi) }
	for _, c := range [][2]string{
		{Number(0.012345, 3), "0.0123"}, {Number(1234.56, 3), "1235"}, {Number(6.6288e-9, 3), "6.63e-9"},
		{Number(-0.5, 4), "-0.5"}, {Number(0.99996, 3), "1"}, {Number(3e12, 4), "3e12"}, {Number(100, 1), "100"},
		{between(3.505, 3.497, 3.513), "3.505 ± 0.008"}, {between(21.64, 21.5, 21.78), "21.64 ± 0.14"},
		{between(1.234e-5, 1.194e-5, 1.274e-5), "(1.23 ± 0.04)e-5"}, {between(2e-7, 4e-8, 1e-6), "2e-7 [4e-8, 1e-6]"},
		{between(5012, 4892, 5132), "5012 ± 120"}, {between(0.25, 0.25, 0.25), "0.25"}, {Estimate(3.14159265, nil, nil), "3.1416"},
		{between(1000003.52, 1000003.51, 1000003.53), "1000003.520 ± 0.010"}, {between(-0.00001, -0.00501, 0.00499), "0.000 ± 0.005"},
		{Beside(3.50621, new(3.497), new(3.513)), "3.5062"}, {Param(0.1 + 0.2), "0.3"}, {Exact(2e6), "2000000"},
		{Count(-123456), "-123,456"}, {Counted(1, "row"), "1 row"}, {Rough(32_400_000, "cell"), "3.2e7 cells"},
		{SignedPercent(-0.0862), "-8.6%"}, {SignedPercent(1e-9), "0.00%"}, {SignedPercent(29), "×30"},
		{Duration(2.7263e-6), "2.73 µs"}, {Duration(0.0009999), "1 ms"}, {Duration(34), "34 s"},
		{List([]string{"a", "b", "c"}, 3), "a, b and c"}, {List([]string{"a", "b", "c"}, 1), "a and 2 more"},
		{Clip("customer-premises-17", 10), "custo…s-17"}, {Clip("東京大阪名古屋", 7), "東…古屋"},
		{Safe("a\x1b[2J\u202e\n"), `a\x1b[2J\u202e\n`}, {CSVText(" =1+1"), "' =1+1"}, {CSVText("a=1"), "a=1"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestANumberReadsBackToItsDigits(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		x, digits := rapid.Float64Range(-1e300, 1e300).Draw(t, "x"), rapid.IntRange(1, 12).Draw(t, "digits")
		back, err := strconv.ParseFloat(Number(x, digits), 64)
		if err != nil || !(math.Abs(back-x) <= 0.5001*math.Pow10(1-digits)*math.Abs(x)) {
			t.Fatalf("%v to %d digits is %s", x, digits, Number(x, digits))
		}
	})
}

func TestATableFitsTheScreenAndLosesNoText(t *testing.T) {
	visible := func(text string) []rune {
		runes := slices.DeleteFunc([]rune(text), unicode.IsSpace)
		slices.Sort(runes)
		return runes
	}
	cell := rapid.StringOfN(rapid.RuneFrom([]rune("ab é東\x1b\n")), 0, 120, -1)
	proptest.Check(t, func(t *rapid.T) {
		var table Table
		var all string
		for _, row := range rapid.SliceOfN(rapid.SliceOfN(cell, 0, 8), 0, 4).Draw(t, "rows") {
			table.Add(row...)
			table.AddLine(strings.Join(row, ""))
			all += strings.Repeat(Safe(strings.Join(row, "")), 2)
		}
		for line := range strings.Lines(table.String()) {
			if Width(line) > Columns || strings.ContainsRune(line, 0x1b) {
				t.Fatalf("the line %q is %d wide", line, Width(line))
			}
		}
		if !slices.Equal(visible(table.String()), visible(all)) {
			t.Fatalf("text was lost or added:\n%s", table.String())
		}
	})
}

func TestATableAlignsWideCharactersAndDropsEmptyColumns(t *testing.T) {
	table := Table{Header: []string{"name", "unused", "n", "note"}, Right: []int{2}}
	table.Add("東京", "", "7", "x")
	table.Add("é", "", "123")
	if want := "name    n  note\n東京    7  x\né     123\n"; table.String() != want {
		t.Errorf("got\n%swant\n%s", table.String(), want)
	}
}

func TestSweptParamsComeInTheirOrderOfChange(t *testing.T) {
	s := NewSweep([]map[string]float64{{"z": 1, "a": 1, "k": 5}, {"z": 1, "a": 2, "k": 5}, {"z": 2, "a": 1, "k": 5}, {"z": 2, "a": 2, "k": 5}})
	if !slices.Equal(s.Swept, []string{"z", "a"}) || !slices.Equal(s.Fixed, []string{"k"}) {
		t.Errorf("got %+v", s)
	}
}

func TestALongHeadingWrapsBeforeTheValues(t *testing.T) {
	table, value := Table{Header: []string{strings.Repeat("h", 50), "loss"}}, strings.Repeat("1 ", 35)+"1"
	table.Add("8", value)
	if got := table.String(); !strings.Contains(got, value) {
		t.Errorf("got\n%s", got)
	}
}
