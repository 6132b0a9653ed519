package trace

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/sources"
)

func pick(key, column, unit string) Column {
	c := Column{Key: key, Unit: unit, UnitKey: key + "'s unit"}
	if _, err := fmt.Sscan(column, &c.Number); err != nil {
		c.Name = column
	}
	return c
}

func gaps(column string) Format { return Format{Kind: Gaps, Time: pick("column", column, "s")} }

func packets(kind Kind, time, size string) Format {
	return Format{Kind: kind, Time: pick("column", time, "s"), Size: pick("size_column", size, "bytes")}
}

func counts(column string) Format { return Format{Kind: Counts, Size: pick("column", column, "bytes")} }

func withDecimal(f Format, mark byte) Format {
	f.Decimal = mark
	return f
}

func times(column string) Format { return Format{Kind: Times, Time: pick("column", column, "s")} }

func where(f Format, column string, values ...string) Format {
	f.Where = append(f.Where, Match{pick("where", column, ""), values})
	return f
}

func cumulative(f Format) Format {
	f.Cumulative = Yes
	return f
}

// series returns n lines of numbers.
func series(n int, first, step float64) (text string) {
	for i := range n {
		text += fmt.Sprintln(first + float64(i)*step)
	}
	return text
}

func mustRead(t *testing.T, text string, format Format) *Rows {
	t.Helper()
	rows, err := Read([]byte(text), format)
	if err != nil {
		t.Fatalf("%.200q: %v", text, err)
	}
	return rows
}

func zstded(text string) string {
	w, _ := zstd.NewWriter(nil)
	return string(w.EncodeAll([]byte(text), nil))
}

func xzed(text string) string {
	var out bytes.Buffer
	w, _ := xz.WriterConfig{DictCap: 1 << 12}.NewWriter(&out)
	w.Write([]byte(text))
	w.Close()
	return out.String()
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(text))
	w.Close()
	return out.String()
}

func zipped(text string, names ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range names {
		file, _ := w.Create(name)
		file.Write([]byte(text))
	}
	w.Close()
	return out.String()
}

func utf16(text string) string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return wide
}

const clean = "gap,size\n0.5,64\n1.25,1500\n2,576\n"

// sameTraffic holds the forms of clean: gaps of 0.5, 1.25 and 2 with, where they are read, its sizes.
var sameTraffic = []struct {
	text   string
	format Format
}{
	{clean, packets(Gaps, "GAP", "size")},
	{clean, packets(Gaps, "1", "2")},
	{gzipped(clean), packets(Gaps, "gap", "size")},
	{gzipped(clean[:16]) + gzipped(clean[16:]), packets(Gaps, "gap", "size")},
	{zipped(clean, "a.csv", "__MACOSX/._a.csv"), packets(Gaps, "gap", "size")},
	{gzipped(utf16(strings.ReplaceAll(clean, "\n", "\r\n"))), packets(Gaps, "gap", "size")},
	{"\ufeffgap, size\r0.5, 64\r1.25, 1500\r2, 576", packets(Gaps, "gap", "size")},
	{"0.5\n1.25\n2\n", gaps("")},
	{"   5.0000000e-01\r\n   1.2500000E+00\r\n   +2.\r\n", gaps("")},
	{"0,5\n1,25\n2\n", gaps("")},
	{"0,5\n1,25\n2,00\n", gaps("")},
	{"gap\n0,5\n1,25\n2,0\n", gaps("")},
	{"gap (s)\n0,5\n1,25\n2,0\n", gaps("gap")},
	{"0,5\n1,25\n2,0\n", withDecimal(gaps(""), ',')},
	{"\"0,5\"\n\"1,25\"\n\"2,0\"\n", gaps("")},
	{"Capture of 12 May 2024\n\n% from the lab\nGap in seconds\n0.5 # first\n\n// skipped\n1.25\n2\n", gaps("")},
	{"gap;size\n0,5;64\n1,25;1500\n2;576\n;\n", packets(Gaps, "gap", "size")},
	{"sep=;\ngap;size\n0,5;64\n1,25;1.500\n2;576\n", packets(Gaps, "gap", "size")},
	{"gap;size\n0,5;64\n1,25;1\u00a0500\n2;576\n", packets(Gaps, "gap", "size")},
	{"gap,size\n0.5,64\n1.25,\"1,500\"\n2,576\n", packets(Gaps, "gap", "size")},
	{"gap,size\n\"0,5\",64\n\"1,25\",1500\n2,576\n", packets(Gaps, "gap", "size")},
	{"gap\tsize\n0,5\t64\n1,25\t1500\n2\t576\n", packets(Gaps, "gap", "size")},
	{"0.5\t\t64\n1.25\t1500\n2\t\t\t576\n", packets(Gaps, "1", "2")},
	{"0,5 64\n1,25  1500\n 2,0 576\n", packets(Gaps, "1", "2")},
	{"0.5|64\n1.25|1500\n2|576\n", packets(Gaps, "1", "2")},
	{"# Gap [s]  Frame type  Size [bytes]  Note\n0.5\tI\t64\n1.25\tB\t1500\n2\tP\t576\n", packets(Gaps, "gap", "Size [bytes]")},
	{"# gap size\n0.5 64\n1.25 1500\n2 576\n", packets(Gaps, "gap", "size")},
	{"Lab trace,,\nDate,2024,\n,,\ngap,size,\ns,bytes,\n0.5,64,\n1.25,1500,\n,,\n2,576,\n", packets(Gaps, "gap", "size")},
	{",0,1\n0,0.5,64\n1,1.25,1500\n2,2,576\n", packets(Gaps, "2", "3")},
	{"gap,size\n0.5,64\ngap,size\n1.25,1500\n2,576\n", packets(Gaps, "gap", "size")},
	{"gap,note,size\n0.5,\"a, \"\"b\"\"\",64\n1.25,,1500\n2,port #3,576\n", packets(Gaps, "gap", "size")},
	{"0.5 64 tcp syn\n1.25 1500 udp\n2 576 tcp ack of 12\n", packets(Gaps, "1", "2")},
	{"gap,note,\"size\n(bytes)\"\n0.5,\"two\n3,lines\",64\n1.25,5\" disk,1500\n2,3\" disk,576\n", packets(Gaps, "gap", "size")},
	{"0.5 s 64 bytes\n1.25 sec 1500 bytes\n2 s 576 bytes\n", packets(Gaps, "1", "3")},
	{"frame,0.5,64,I,side_data,SEI\n\nframe,1.25,1500,P\nframe,2,576,B\n", packets(Gaps, "2", "3")},
	{"Run 12\n0.5\n1.25\n2\n", gaps("")},
	{"kind,gap\nI,0.5\nB,1.25\nP,2\n", gaps("")},
	{"[0.5, 1.25, 2]", gaps("")},
	{"[\n  0.5,\n  1.25,\n  2\n]\n", gaps("")},
	{"x <-\nc(0.5, 1.25, 2L\n)\n", gaps("")},
	{"[1] 0.50 1.25\n[3] 2.00\n", gaps("")},
	{"0,5 1,25\n2\n", gaps("all")},
	{"0,1\n0.5,64\n1.25,1500\n2.0,576\n", packets(Gaps, "1", "2")},
	{"id,gap,size\n,0.5,64\nN/A,1.25,1500\n7,2,576\n", packets(Gaps, "gap", "size")},
	{"id,gap,size\nx7,0.5,64\n8,1.25,1500\n9,2,576\n", packets(Gaps, "gap", "size")},
	{"gap\tsize\n0.5\t\t64\n1.25\t\t1500\n2\t\t576\n", packets(Gaps, "gap", "size")},
	{"gap\t\tsize\n0.5\t64\n1.25\t1500\n2\t576\n", packets(Gaps, "gap", "size")},
	{"0.5\t\t64\n1.25\t\t1500\n2\t\t576\n", packets(Gaps, "1", "2")},
	{"0.5\t\t64\n1.25\t\t1500\n2\t\t576\n", packets(Gaps, "1", "3")},
	{"v,a,0.5,64,side_data,SEI\nv,a,1.25,1500\nv,a,2,576\n", packets(Gaps, "3", "4")},
	{"0.5 64 3\n1.25 1500\n2 576\n", packets(Gaps, "1", "2")},
	{"0 days 00:00:00.500000,64\n0 days 00:00:01.250000,1500\n0 days 00:00:02,576\n", packets(Gaps, "1", "2")},
	{" 00:00:00.500000 IP a > b: UDP, length 64\n 00:00:01.250000 IP a > b: UDP, length 1500\n 00:00:02.000000 IP a > b: UDP, length 576\n", packets(Gaps, "1", "8")},
	{"to,gap,size\nA,0.5,64\nb,1,none\na,0.25,1500\na,2,576\nb,9,9,9\n", where(packets(Gaps, "gap", "size"), "to", "a")},
	{"10.0.0.1 0.5 64\n10.0.1.1 1 9\n10.0.0.9 1.75 1500\n10.0.0.1 3.75 576\n", where(packets(Times, "2", "3"), "1", "10.0.0.0/24")},
	{"3.75 576\n1.75 1500\n0.5 64\n", packets(Times, "1", "2")},
	{"frame.time_relative\tip.len\n0.5\t64,20\n1.75\t1500\n3.75\t576,548\n", packets(Times, "1", "2")},
	{" gap  | size\n------+-----\n 0.5  |   64\n 1.25 | 1500\n 2    |  576\n(3 rows)\n", packets(Gaps, "gap", "size")},
	{"+-----+------+\n| gap | size |\n+-----+------+\n| 0.5 | 64 |\n| 1.25 | 1500 |\n| 2 | 576 |\n+-----+------+\n", packets(Gaps, "gap", "size")},
	{"1 0.5 TCP 64 80 → 443 [SYN]\n2 1.75 DNS 1500 Standard query\n3 3.75 DNS 576 Standard query\n", packets(Times, "2", "4")},
	{zstded(clean), packets(Gaps, "gap", "size")},
	{xzed(clean), packets(Gaps, "gap", "size")},
	{zipped(gzipped(clean), "a.csv.gz"), packets(Gaps, "gap", "size")},
	{"time size\n0.5 64\n1.75 1500\n3.75 576\n", packets(Times, "time", "size")},
}

func TestEveryFormGivesTheCleanFilesRows(t *testing.T) {
	for _, c := range sameTraffic {
		rows, err := Read([]byte(c.text), c.format)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if !slices.Equal(rows.times, []float64{0.5, 1.75, 3.75}) || rows.period != 3.75 ||
			c.format.Size.Key != "" && !slices.Equal(rows.sizes, []float64{64, 1500, 576}) {
			t.Errorf("%q: got %+v", c.text, rows)
		}
	}
}

func TestClockReadingsKeepTheirSmallestDigits(t *testing.T) {
	for _, text := range []string{
		"0\n0.000000001\n2.5\n",
		"1715500000.999999999\n1715500001.000000000\n1715500003.499999999\n",
		"-1\n-0.999999999\n1.5\n",
		"11:59:59,5\n11:59:59,500000001\n12:00:02\n",
		"t,\n2024-02-29 23:59:59,\n2024-02-29T23:59:59.000000001Z,\n2024-03-01T01:00:01.5+01:00,\n",
	} {
		rows, err := Read([]byte(text), Format{Kind: Times, Time: pick("column", "", "s")})
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if !floats.EqualApprox(rows.times, []float64{0, 1e-9, 2.5}, 1e-15) || !(math.Abs(rows.period-3.75) <= 1e-15) {
			t.Errorf("%q: got %+v", text, rows)
		}
	}
}

var refused = []struct {
	text   string
	format Format
	line   int
	want   string
}{
	{"", gaps(""), 0, "no rows"},
	{"gap\n# nothing\n", gaps(""), 0, "no rows"},
	{"\x00\x00\x00\x01\x02", gaps(""), 0, "not a text file"},
	{gzipped(clean)[:30], gaps("1"), 0, "cut short"},
	{zstded(clean)[:30], gaps("1"), 0, "cut short"},
	{xzed(clean)[:50], gaps("1"), 0, "cut short"},
	{zipped(clean, "a", "b"), gaps("1"), 0, "2 files"},
	{zipped(clean, "xl/workbook.xml"), gaps("1"), 0, "spreadsheet"},
	{"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", gaps(""), 0, "packet capture"},
	{"\x1f\x9d\x90abc", gaps(""), 0, "unpack it first"},
	{"10 ms\n20 ms\n", gaps(""), 1, "this row says 10 ms"},
	{"2 s\n20 ms\n1 s\n", gaps(""), 2, "this row says 20 ms"},
	{"[0.5, 1.25, 2]", gaps("2"), 1, "a list of numbers"},
	{"[[0.5, 64, 1],\n[1.25, 1500, 1]]", gaps(""), 1, "lists of numbers"},
	{"array([0.5, 1.25, 2, ..., 4])", gaps(""), 1, "not a number"},
	{strings.Repeat("0.5 ", 100), gaps("1"), 1, "a list of numbers"},
	{"0.5 1.25 2\n", gaps(""), 1, `column to "all"`},
	{"a,0.5,64,x\nb,7,1.25,1500,x\nc,2,576,x\n", gaps("2"), 2, "has 5 fields"},
	{"0\n0\n", gaps(""), 0, "span"},
	{"1,5\n2,25\n", gaps(""), 1, "decimal comma, or several columns"},
	{"My lab trace\n1,5\n2,25\n", gaps("1"), 2, "decimal comma, or several columns"},
	{"n;gap\n1;1,500\n2;2,250\n", gaps("gap"), 2, "between thousands"},
	{"size\n64\n1.500\n", counts(""), 3, "between thousands"},
	{"0.5\n1.5\n2,25\n", gaps(""), 3, "decimal"},
	{"gap,size\n0,5,64\n1,25,1500\n", gaps("gap"), 2, "3 fields under a heading of 2"},
	{"gap,size\n0.5,64\n1.25,1,500\n2,576\n", counts("size"), 3, "has 3 fields"},
	{"1 0.5 64\n2 1500\n3 2 576\n", gaps("2"), 2, "has 2 fields"},
	{clean, gaps(""), 2, "1 (gap), 2 (size)"},
	{clean, gaps("gaps"), 1, `did you mean "gap"`},
	{clean, gaps("3"), 2, "no column 3"},
	{clean, packets(Gaps, "1", "gap"), 0, "also holds the times"},
	{"a,a\n1.5,2\n", gaps("a"), 1, "several columns are called"},
	{"0.5 2\n", gaps("gap"), 1, "no heading"},
	{"Size [Bit]\n64\n", counts(""), 1, `headed "Size [Bit]"`},
	{"gap_ms\n64\n", gaps(""), 1, `headed "gap_ms"`},
	{clean + "Total,2140\n", counts("size"), 5, "a total"},
	{"type,size\nI,5\nB,3\nSum,8\n", counts("size"), 4, "a total"},
	{clean + "3,\n", counts("size"), 5, "no value in column 2"},
	{"0.5\n---\n1\n", gaps(""), 2, "not a number"},
	{"0.5\nNaN\n1\n", gaps(""), 2, "not a number"},
	{"NaN\n0.5\n1\n", gaps(""), 1, "not a number"},
	{"0.5x\n0.5\n1\n", gaps(""), 1, "not a number"},
	{"0.5\n#N/A\n1\n", gaps(""), 2, "not a number"},
	{"0.5\n1e999\n", gaps(""), 2, "not a number"},
	{"0.5\n0x10\n", gaps(""), 2, "not a number"},
	{"Run 12\n0.5 64\n1.5 64\n", counts("2"), 1, "neither a heading nor a row"},
	{"gap,size\nabc,64\n0.5,64\n1.5,64\n", gaps("1"), 2, "not a number"},
	{"day,size\n2024-05-12,\n2024-05-13,5\n", counts("size"), 2, "no value"},
	{"type,size\nP,about 7\nI,5\nP,3\n", counts("size"), 2, "not a number"},
	{"n,size\n1,5\n2,3\n3,4\n,12\n", counts("size"), 5, "a total"},
	{"n,size\n1,5\n2,3\nHöchstwert,5\n", counts("size"), 4, "a total"},
	{"gap,size\n,64\n0.5,64\n1.5,64\n", gaps("gap"), 2, "no value in column 1"},
	{"about 0.5\n0.5\n1\n", gaps(""), 1, "neither a heading nor a row"},
	{"０．５\n0.5\n1\n", gaps(""), 1, "not a number"},
	{"gap,note\n1.5,\"a\nb\"\nx,c\n", gaps("gap"), 4, "not a number"},
	{"0.5\n-1\n", gaps(""), 2, "negative"},
	{"0\n1\n2\n3\n4\n0\n1\n2\n3\n4\n", times(""), 6, "if the clock restarts"},
	{"0\n1\n2\n3\n0.5\n1.5\n2.5\n3.5\n4.5\n5.5\n6.5\n7.5\n", times(""), 5, "if the clock restarts"},
	{series(100, 0, 1) + series(1000, 80, 1), times(""), 101, "if the clock restarts"},
	{"0.3\n0.9\n0.1\n0.5\n0.2\n", times(""), 3, `kind to "gaps"`},
	{"0 9\n3 9\n1 9\n2 9\n0 9\n3 9\n1 9\n", packets(Frames, "1", "2"), 5, "clock restarts"},
	{"05/03/2024 23:59\n06/03/2024 00:01\n", times(""), 2, `"day-first" or "month-first"`},
	{"13/03/2024 23:59\n03/14/2024 00:01\n", times(""), 2, "in one order"},
	{"2024-03-31 01:59:00 WIB\t1\n2024-03-31 03:00:00 WITA\t1\n", times(""), 2, "zone changes"},
	{"2024-03-31 01:59:00\n2024-02-31 03:00:00\n2024-03-31 04:00:00\n", times(""), 2, "is not a time"},
	{"2024-03-31 01:59:00\n2024-03-31 03:00:00\n", gaps(""), 1, `kind to "times"`},
	{"10:30\n10:31\n", times(""), 0, "forms such as"},
	{"2024-03-05 10:00:00,26\n2024-03-05 10:00:01,31\n", times(""), 1, "decimal comma, or several columns"},
	{"0.1\t1500\n0.2\t156,128\n", packets(Times, "1", "2"), 2, "several values"},
	{"0.1\t60\n0.2\t156,128\n", packets(Times, "1", "2"), 2, "several values"},
	{"0.1\t60\n0.2\t84,56\n", packets(Times, "1", "2"), 2, "several values"},
	{clean, where(gaps("gap"), "size", "40"), 0, `such as ["64" "1500" "576"]`},
	{"0 5\n60 5\n60 7\n", packets(Counts, "1", "2"), 3, "one interval"},
	{"0 5\n60 5\n100 7\n190 7\n", packets(Counts, "1", "2"), 0, "not evenly spaced"},
	{"5\n2\n7\n1\n9\n3\n", cumulative(counts("")), 2, "the column falls"},
	{clean, Format{Kind: Capture}, 0, "neither pcap nor pcapng"},
	{"12:00:00\n12:00:01\n", Format{Kind: Times, Time: pick("column", "", "ms")}, 1, "time of day"},
	{strings.Repeat("1 ", maxRowBytes), gaps("1"), 1, "longer than the limit"},
}

func TestDoubtfulFilesAreRefusedWithLineAndCause(t *testing.T) {
	for _, c := range refused {
		rows, err := Read([]byte(c.text), c.format)
		if bad, ok := errors.AsType[*Error](err); !ok || bad.Line != c.line || !strings.Contains(bad.Problem, c.want) {
			t.Errorf("%.60q: want line %d and %q, got %v, %+v", c.text, c.line, c.want, err, rows)
		}
	}
}

func TestADecimalMarkMayShowOnlyFarDownTheFile(t *testing.T) {
	text := strings.Repeat("1\n", 2*sampleRows) + "1,500\n0,5\n"
	if rows, err := Read([]byte(text), gaps("")); err != nil || rows.period != 2*sampleRows+2 {
		t.Errorf("got %v", err)
	}
}

func TestTimesAreNotTakenForGaps(t *testing.T) {
	var text []byte
	for i := range 1000 {
		text = fmt.Appendf(text, "%d.5\n", i)
	}
	if _, err := Read(text, gaps("")); !strings.Contains(fmt.Sprint(err), `set kind to "times"`) {
		t.Errorf("got %v", err)
	}
	if _, err := Read(append(text, "1.5\n"...), gaps("")); err != nil {
		t.Errorf("with a fall: %v", err)
	}
}

func TestGapsAreSummedWithoutDrift(t *testing.T) {
	rows, err := Read([]byte(strings.Repeat("0.002\n", 100_000)), gaps(""))
	if err != nil || !(math.Abs(rows.period-200) <= 1e-13) {
		t.Errorf("they sum to %v: %v", rows.period, err)
	}
}

func cellTimes(t *testing.T, text string, format Format, shape Shape) []float64 {
	t.Helper()
	trace, err := mustRead(t, text, format).Trace(shape)
	if err != nil {
		t.Fatal(err)
	}
	traits, _ := trace.Describe()
	return trace.Replay(1, nil).Fill(nil, int(traits.Length))
}

func TestSizesAreCutIntoCellsAndPaced(t *testing.T) {
	const sized, coded = "2 49\n6 0\n8 144\n11 48\n", "0 48\n12 1\n4 96\n8 0\n"
	for name, c := range map[string]struct {
		text   string
		format Format
		shape  Shape
		want   []float64
	}{
		"at once":       {sized, packets(Times, "1", "2"), Shape{CellSize: 48}, []float64{2, 2, 8, 8, 8, 11}},
		"even":          {sized, packets(Times, "1", "2"), Shape{CellSize: 48, Even: true}, []float64{2, 4, 8, 9, 10, 11}},
		"at a rate":     {sized, packets(Times, "1", "2"), Shape{CellSize: 48, Spacing: 1.5}, []float64{2, 3.5, 8, 9.5, 11, 12.5}},
		"even counts":   {"96\n0\n192\n", counts(""), Shape{CellSize: 48, Even: true}, []float64{0.5, 1, 2.25, 2.5, 2.75, 3}},
		"overhead":      {sized, packets(Times, "1", "2"), Shape{CellSize: 48, Overhead: 8}, []float64{2, 2, 8, 8, 8, 8, 11, 11}},
		"one size":      {"2\n5\n", times(""), Shape{CellSize: 48, Size: 49}, []float64{2, 2, 5, 5}},
		"packets":       {"2\n1\n", counts(""), Shape{CellSize: 48, Size: 49, Apart: true}, []float64{1, 1, 1, 1, 2, 2}},
		"rates":         {"24\n48\n", counts(""), Shape{CellSize: 48, Scale: 2}, []float64{1, 2, 2}},
		"coding order":  {coded, packets(Frames, "1", "2"), Shape{CellSize: 48}, []float64{1, 5, 5, 13}},
		"frames evenly": {coded, packets(Frames, "1", "2"), Shape{CellSize: 48, Even: true}, []float64{4, 6, 8, 16}},
	} {
		if got := cellTimes(t, c.text, c.format, c.shape); len(got) != len(c.want) || !floats.EqualApprox(got, c.want, 1e-7) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	formats := []Format{gaps(""), gaps("gap"), counts("2"), withDecimal(counts(""), ','), packets(Gaps, "1", "2"), packets(Times, "1", "2"), packets(Frames, "1", "2"),
		times(""), gaps("all"), packets(Counts, "1", "2"), cumulative(packets(Counts, "1", "2")), where(packets(Gaps, "2", "3"), "1", "a"),
		{Kind: Capture}, where(Format{Kind: Capture}, "dst_port", "53")}
	for _, stamps := range spellings {
		f.Add([]byte(strings.ReplaceAll(stamps, "|", ",64\n")), uint8(5))
	}
	for _, capture := range []string{pcapOf(threePackets), pcapngOf(threePackets)} {
		f.Add([]byte(capture), uint8(len(formats)-1))
		f.Add([]byte(capture), uint8(len(formats)-2))
	}
	for i, c := range sameTraffic {
		f.Add([]byte(c.text), uint8(i))
	}
	for i, c := range refused[:len(refused)-1] {
		f.Add([]byte(c.text), uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		rows, err := Read(data, formats[int(choice)%len(formats)])
		if err != nil {
			if !errors.As(err, new(*Error)) {
				t.Fatalf("the error %v is a %T", err, err)
			}
			return
		}
		trace, err := rows.Trace([]Shape{{CellSize: 48}, {CellSize: 48, Even: true}, {CellSize: 48, Spacing: 0.01}}[choice%3])
		if errors.As(err, new(*sources.ParamError)) && strings.Contains(err.Error(), "order") {
			t.Fatal(err)
		}
		traits, err := trace.Describe()
		if cells := traits.Load * float64(traits.Length); err == nil && cells < 1e5 {
			once, twice := trace.Replay(1, nil).Fill(nil, int(traits.Length)), trace.Replay(1, nil).Fill(nil, 2*int(traits.Length))
			if len(once) == 0 || len(once) != len(twice) || !slices.IsSorted(once) || once[0] <= 0 {
				t.Fatalf("its length holds %d of its %d cells: %v", len(once), len(twice), once)
			}
		}
	})
}

func BenchmarkReadTenMillionRows(b *testing.B) {
	var text []byte
	for i := range 10_000_000 {
		text = fmt.Appendf(text, "%d.%06d,%d\n", 1715500000+i/1000, i%1000*997, 40+i*7919%1460)
	}
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		rows, err := Read(text, packets(Times, "1", "2"))
		if err == nil {
			_, err = rows.Trace(Shape{CellSize: 48})
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
