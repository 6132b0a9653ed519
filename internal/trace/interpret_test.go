package trace

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestCountsLieInTheIntervalsOfTheirStamps(t *testing.T) {
	stamped := packets(Counts, "1", "2")
	everyTen := stamped
	everyTen.Step = 10
	for _, c := range []struct {
		text         string
		format       Format
		times, sizes []float64
		step         float64
	}{
		{"100 1\n160 2\n340 3\n400 4\n", stamped, []float64{0, 1, 4, 5}, []float64{1, 2, 3, 4}, 60},
		{"400 4\n340 3\n160 2\n100 1\n", stamped, []float64{0, 1, 4, 5}, []float64{1, 2, 3, 4}, 60},
		{"100 1\n161 2\n339 3\n400 4\n", stamped, []float64{0, 1, 4, 5}, []float64{1, 2, 3, 4}, 60},
		{"100 1\n130 2\n140 3\n190 4\n", stamped, []float64{0, 3, 4, 9}, []float64{1, 2, 3, 4}, 10},
		{"100 1\n120 2\n", everyTen, []float64{0, 2}, []float64{1, 2}, 10},
		{"2024-02-28,1\n2024-02-29,2\n2024-03-02,3\n", stamped, []float64{0, 1, 3}, []float64{1, 2, 3}, 86400},
		{"2 May 2024,1\n3 May 2024,2\n", stamped, []float64{0, 1}, []float64{1, 2}, 86400},
		{"30\n70\n70\n", cumulative(counts("")), []float64{0, 1, 2}, []float64{30, 40, 0}, 1},
		{"9000\n9030\n9070\n", cumulative(counts("")), []float64{0, 1}, []float64{30, 40}, 1},
		{"4294967256\n4294967286\n30\n", cumulative(counts("")), []float64{0, 1}, []float64{30, 40}, 1},
		{"18446744073709551576\n18446744073709551606\n30\n", cumulative(counts("")), []float64{0, 1}, []float64{30, 40}, 1},
		{"9000\n9030\n40\n", cumulative(counts("")), []float64{0, 1}, []float64{30, 40}, 1},
		{"0 900\n10 930\n30 970\n40 975\n", cumulative(stamped), []float64{0, 1, 2, 3}, []float64{30, 20, 20, 5}, 10},
	} {
		rows := mustRead(t, c.text, c.format)
		if !slices.Equal(rows.times, c.times) || !slices.Equal(rows.sizes, c.sizes) || rows.Step != c.step || rows.period != c.times[len(c.times)-1]+1 {
			t.Errorf("%q: got %+v", c.text, rows)
		}
	}
}

func TestARunningTotalGivesBackItsCounts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bits := rapid.SampledFrom([]int{32, 64}).Draw(t, "bits")
		total := -rapid.Uint64Range(1, 1e9).Draw(t, "until the wrap") << (64 - bits) >> (64 - bits)
		text, want := fmt.Sprintln(total), []float64(nil)
		for _, count := range rapid.SliceOfN(rapid.Uint64Range(1e7, 1e8), 2, 40).Draw(t, "counts") {
			total = (total + count) << (64 - bits) >> (64 - bits)
			text, want = text+fmt.Sprintln(total), append(want, float64(count))
		}
		if rows, err := Read([]byte(text), cumulative(counts(""))); err != nil || !slices.Equal(rows.sizes, want) {
			t.Fatalf("got %+v, %v", rows, err)
		}
	})
}

func TestWhatWasDoneOrLooksWrongIsNoted(t *testing.T) {
	minutely := counts("2")
	minutely.Interval = 60
	cells := counts("")
	cells.Size.Unit = "cells"
	for _, c := range []struct {
		text   string
		format Format
		want   string // "" for no note
	}{
		{series(100, 0, 1) + "98.5\n" + series(100, 100, 1), times(""), "1 row out of order by up to 500 ms"},
		{series(100, 0, 1) + series(50, 100, 1e-3) + series(50, 100.0005, 1e-3), times(""), "49 rows out of order"},
		{"0 9\n3 9\n1 9\n2 9\n6 9\n4 9\n5 9\n", packets(Frames, "1", "2"), ""},
		{"0 9\n0 9\n2 9\n2 9\n1 9\n1 9\n", packets(Frames, "1", "2"), ""},
		{"23:59:59\n00:00:01\n", times(""), "pass midnight"},
		{"1\n" + series(9, 5000, 1), times(""), "one gap is nearly the whole trace"},
		{"0\n" + series(9, 5000, 1), times(""), "taken for a heading"},
		{"0\n" + series(9, 5, 1), times(""), ""},
		{series(9, 1715500000000, 7), times(""), "Unix times in ms"},
		{series(9, 45000, 0.01), times(""), ""},
		{series(20, 1, 1), gaps(""), `kind to "times"`},
		{series(30, 100, 7) + series(30, 0, 7), counts(""), "running total"},
		{"9000\n9030\n40\n", cumulative(counts("")), "start again from 0"},
		{strings.Repeat("5\n7\n", 20) + "999999\n", counts(""), "nearly all its traffic"},
		{"0.5\n1.5\n0.25\n", cells, "adds 78%"},
		{"10:00:00,5\n10:01:00,7\n10:02:00,6\n", minutely, ""},
		{"10:00:00,5\n10:05:00,7\n10:10:00,6\n", minutely, "but the interval is"},
		{"10:02:00,5\n10:01:00,7\n10:00:00,6\n", minutely, "newest to the oldest"},
		{"10:00:00,5\n10:00:00,7\n10:01:00,6\n10:01:00,6\n", minutely, "several series"},
		{"1715500000 5\n1715500060 7\n1715500120 6\n1715500900 6\n", minutely, "not one interval apart"},
		{"10:00:00,5\n10:05:00,7\nlate,6\n10:15:00,6\n", minutely, ""},
		{"10:00,5\n10:01,7\n10:02,7\n10:30,6\n", minutely, "not one interval apart"},
		{"10:00,5\n10:01,7\n10:30,6\n", packets(Counts, "1", "2"), "hours and minutes"},
		{"minute,n\n0,5\n1,7\n2,7\n30,6\n", minutely, "not one interval apart"},
		{"0\n4800.0\n96.5\n", counts(""), "taken for a heading"},
		{"0\n3\n0\n7\n", counts(""), `was read as data, but pandas`},
		{"0\n0.5\n0.25\n", gaps(""), `set column = "0"`},
		{"0\n3\n0\n7\n", counts("1"), ""},
		{"0\n3\n0\n7\n", Format{Kind: Counts, Size: Column{Key: "column", Name: "0", Unit: "cells"}}, "taken for a heading"},
		{"cells\n0\n3\n7\n", cells, ""},
		{"s 0.1\nr 0.2\nD 0.3\n", times(""), "names events"},
		{"0.5 64 3\n1.25 1500\n2 576\n", packets(Gaps, "1", "2"), "more or fewer fields"},
		{"2024-05-12 10:00:00 64 7\n2024-05-12 10:00:01 576 9\n", packets(Times, "1", "3"), "starts with 7"},
	} {
		if notes := mustRead(t, c.text, c.format).Notes; len(notes) != min(len(c.want), 1) || c.want != "" && !strings.Contains(notes[0], c.want) {
			t.Errorf("%.60q: want %q, got %q", c.text, c.want, notes)
		}
	}
}

func TestTracesOnOneClockKeepTheirOffsets(t *testing.T) {
	const epoch = 1.7e9
	member := func(file string, first, step float64, unit string) Member {
		return Member{File: file, Rows: mustRead(t, series(10, first, step), Format{Kind: Times, Time: pick("column", "", unit)})}
	}
	a := member("a", epoch, 1, "s")
	forced := member("b", epoch+1000, 1, "s")
	forced.Align = Yes
	for name, c := range map[string]struct {
		members []Member
		want    string // of each: clock, delay, apart
	}{
		"overlapping":     {[]Member{member("b", epoch+2.5, 1, "s"), a}, "1 2.5 false, 1 0 false"},
		"nearly":          {[]Member{a, member("b", epoch+15, 1, "s")}, "1 0 false, 1 15 false"},
		"in another unit": {[]Member{a, member("b", 1e3*epoch+1, 1000, "ms")}, "1 0 false, 1 1 false"},
		"far apart":       {[]Member{a, member("b", epoch+1000, 1, "s")}, "0 0 true, 0 0 true"},
		"forced":          {[]Member{a, forced}, "1 0 false, 1 1000 false"},
		"from one file":   {[]Member{a, member("a", epoch+1000, 1, "s")}, "1 0 false, 1 1000 false"},
		"the same rows":   {[]Member{a, member("b", epoch, 1, "s")}, "0 0 false, 0 0 false"},
		"a second copy":   {[]Member{a, a, member("b", epoch+3, 1, "s")}, "1 0 false, 2 0 false, 1 3 false"},
		"both from 0":     {[]Member{member("a", 0, 1, "s"), member("b", 0.5, 2, "s")}, "0 0 false, 0 0 false"},
		"split from 0":    {[]Member{member("a", 0, 1, "s"), member("b", 5, 1, "s")}, "1 0 false, 1 5 false"},
	} {
		var got []string
		for _, p := range Align(c.members) {
			got = append(got, fmt.Sprintf("%d %.9g %v", p.Clock, p.Delay, p.Apart))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
