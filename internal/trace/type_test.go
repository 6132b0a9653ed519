package trace

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// spellings each hold three times, one and three minutes after the first.
var spellings = []string{
	"2024-05-12 23:59:00|2024-05-13 00:00:00|2024-05-13 00:02:00",
	"2024-05-12 23:59:00.25+02:00|2024-05-12 22:00:00.25+00|2024-05-12 18:02:00.25-0400",
	"2024-03-31 01:59:00.5 +0100 CET|2024-03-31 03:00:00.5 +0200 CEST|2024-03-31 03:02:00.5 +0200 CEST",
	"2024-05-12 23:59:00 UTC|2024-05-13 00:00:00 UTC|2024-05-13 00:02:00 UTC",
	"2024/05/12 23:59|2024/05/13 0:00|2024/05/13 0:02",
	"20240512T235900Z|20240513T000000Z|20240513T000200Z",
	"2024/366 23:59:00.000|2025/001 00:00:00.000|2025/001 00:02:00.000",
	"Oct 27, 2024 02:59:00.000000000 CEST|Oct 27, 2024 02:00:00.000000000 CET|Oct 27, 2024 02:02:00.000000000 CET",
	"May  9, 2024 23:59:00.5 Pacific Daylight Time|May 10, 2024 00:00:00.5 Pacific Daylight Time|May 10, 2024 00:02:00.5 Pacific Daylight Time",
	"May 12, 2024 @ 23:59:00.000|May 13, 2024 @ 00:00:00.000|May 13, 2024 @ 00:02:00.000",
	"Sun May 12 23:59:00 CEST 2024|Mon May 13 00:00:00 CEST 2024|Mon May 13 00:02:00 CEST 2024",
	"Sun, 12 May 2024 23:59:00 GMT|Mon, 13 May 2024 00:00:00 GMT|Mon, 13 May 2024 00:02:00 GMT",
	"Dec 31 23:59:00|Jan  1 00:00:00|Jan  1 00:02:00",
	"12/May/2024:23:59:00 +0200|13/May/2024:00:00:00 +0200|13/May/2024:00:02:00 +0200",
	"12-MAY-24 11.59.00.000000 PM|13-MAY-24 12.00.00.000000 AM|13-MAY-24 12.02.00.000000 AM",
	"5/12/2024 11:59:00 PM|5/13/2024 12:00:00 AM|5/13/2024 12:02:00 AM",
	"5/12/24, 11:59 PM|5/13/24, 12:00 AM|5/13/24, 12:02 AM",
	"12/05/2024 23:59|13/05/2024 00:00|13/05/2024 00:02",
	"13/05/24 23:59|14/05/24 00:00|14/05/24 00:02",
	"24-05-12 23:59|24-05-13 00:00|24-05-13 00:02",
	"05/03/2024 10:00|05/03/2024 10:01|05/03/2024 10:03",
	"05.03.2024 23:59:00|06.03.2024 00:00:00|06.03.2024 00:02:00",
	"23:59:00.000001|00:00:00.000001|00:02:00.000001",
	"11:59:00 AM|12:00:00 PM|12:02:00 PM",
}

func TestADateAndTimeAreOneValueInAnySpellingAndLayout(t *testing.T) {
	for _, stamps := range spellings {
		for _, layout := range []struct {
			heading, row string
			format       Format
		}{
			{"", "%s%.0s", times("")},
			{"time,size\n", "%s,%s", packets(Times, "time", "size")},
			{"size;time\n", "%[2]s;%[1]s", packets(Times, "time", "size")},
			{"time size\n", "%s %s", packets(Times, "time", "size")},
			{"", "%s %s", packets(Times, "1", "2")},
			{"", "%s,%s", packets(Times, "1", "2")},
			{"", "%s\t%s", packets(Times, "1", "2")},
			{"", `"%s","%s"`, packets(Times, "1", "2")},
		} {
			text := layout.heading
			for i, stamp := range strings.Split(stamps, "|") {
				text += fmt.Sprintf(layout.row, stamp, []string{"64", "1500", "576"}[i]) + "\n"
			}
			if rows, err := Read([]byte(text), layout.format); err != nil {
				t.Errorf("%q: %v", text, err)
			} else if !floats.EqualApprox(rows.times, []float64{0, 60, 180}, 1e-12) || rows.sizes != nil && !slices.Equal(rows.sizes, []float64{64, 1500, 576}) {
				t.Errorf("%q: got %+v", text, rows)
			}
		}
	}
}

func TestADateMayHaveAColumnOfItsOwn(t *testing.T) {
	for text, formats := range map[string][]Format{
		"date,time,size,n\n2024-05-12,10:00:00,64,1\n2024-05-14,10:00:01,576,1\n":   {packets(Times, "time", "size"), packets(Times, "date", "3"), packets(Times, "2", "3")},
		"2024-05-12,10:00:00,64,1\n2024-05-14,10:00:01,576,1\n":                     {packets(Times, "1", "3"), packets(Times, "2", "3")},
		"date time size\n2024-05-12 10:00:00 64\n2024-05-14 10:00:01 576\n":         {packets(Times, "time", "size"), packets(Times, "1", "3")},
		"2024-05-12 10:00:00 64\n2024-05-14 10:00:01 576\n":                         {packets(Times, "2", "3"), packets(Times, "1", "3")},
		"time;host;day;size\n10:00:00;a;12.05.2024;64\n10:00:01;b;14.05.2024;576\n": {packets(Times, "time", "size")},
	} {
		for _, format := range formats {
			if rows := mustRead(t, text, format); !slices.Equal(rows.times, []float64{0, 2*86400 + 1}) || !slices.Equal(rows.sizes, []float64{64, 576}) {
				t.Errorf("%q as %+v: got %+v", text, format, rows)
			}
		}
	}
}

func TestAHeadingsUnitIsHeldToTheGivenOne(t *testing.T) {
	for unit, headings := range map[string][]string{
		"ms":      {"Time/ms", "time in ms", "timeMs", "timestamp_millis", "Time (msec)", "gap.ms", "milliseconds since start", "t [ms]"},
		"us":      {"time_usec", "Time [µs]", "ts_micros", "TIME_US"},
		"min":     {"Time (min)", "minutes"},
		"kB":      {"Size [kB]", "Size (KB)", "size_kb", "kbytes", "SIZE_KB"},
		"KiB":     {"Size [KiB]", "Size (KB)"},
		"bits":    {"size in bits", "Size [Bit]", "frameBits", "bits_sent"},
		"Mbps":    {"Traffic (Mbit/s)", "rx_mbps", "Mb/s", "Bitrate [Mbit/s]"},
		"bit/s":   {"bps", "bits per second", "bitrate", "bit_rate"},
		"bytes/s": {"Rate [bytes/s]", "bytes_per_sec", "Bytes Received/sec", "Rate (B/s)", "Bps"},
		"packets": {"packets", "rx_pkts", "All Packets"},
		"pps":     {"pps", "Packets/sec"},
		"s":       {"time", "min_gap", "Time of day", "ns3_time", "time_s", "Time [seconds]", "us_east_time"},
		"bytes":   {"size", "ifInOctets", "size of packets", "bytes per packet", "Length [B]", "Counter (64 bit)", "plan b", "bytes/frame", "bytes per 10 ms"},
	} {
		for _, heading := range headings {
			given, usual := counts(""), counts("")
			if given.Size.Unit = unit; !SizeUnit(unit).Known {
				given, usual = gaps(""), gaps("")
				given.Time.Unit = unit
			}
			if _, err := Read([]byte(heading+"\n5\n7\n"), given); err != nil {
				t.Errorf("%q in %s: %v", heading, unit, err)
			}
			if _, err := Read([]byte(heading+"\n5\n7\n"), usual); (err == nil) != (unit == "s" || unit == "bytes") {
				t.Errorf("%q in seconds or bytes: %v", heading, err)
			}
		}
	}
}
