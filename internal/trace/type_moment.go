package trace

import (
	"bytes"
	"slices"
	"strings"
)

const timeForms = "times are read as numbers, or in forms such as 12:30:05.25, 2024-05-12 12:30:05+02:00, 5/12/2024 12:30 PM and May 12, 2024 12:30:05.25 CEST"

// moment is a date, a time of day or both, as written.
type moment struct {
	hasDate, hasClock bool
	date              date
	// clock is the seconds since midnight in UTC, or in the zone if that is not known.
	clock stamp
	zone  []byte // the name of a zone that is not known
}

// cursor is the text that is still to be read.
type cursor []byte

func (c *cursor) take(marks string) bool {
	if len(*c) == 0 || strings.IndexByte(marks, (*c)[0]) < 0 {
		return false
	}
	*c = (*c)[1:]
	return true
}

func (c *cursor) skip(marks string) (skipped bool) {
	for c.take(marks) {
		skipped = true
	}
	return skipped
}

// number takes up to most digits.
func (c *cursor) number(most int) (n, digits int) {
	for ; digits < min(most, len(*c)) && isDigit((*c)[digits]); digits++ {
		n = 10*n + int((*c)[digits]-'0')
	}
	*c = (*c)[digits:]
	return n, digits
}

func (c cursor) letters() []byte {
	n := 0
	for n < len(c) && (c[n]|0x20)-'a' < 26 {
		n++
	}
	return c[:n]
}

// word takes one of the words, or its first three letters or more, and returns its place from 1, or 0.
func (c *cursor) word(words ...string) int {
	letters := c.letters()
	for i, word := range words {
		if n := len(letters); n >= min(3, len(word)) && n <= len(word) && strings.EqualFold(string(letters), word[:n]) {
			*c = (*c)[n:]
			return i + 1
		}
	}
	return 0
}

// parseMoment reads the spellings of ISO 8601, SQL, pandas, spreadsheets, Wireshark, tcpdump and logs.
func parseMoment(field []byte) (m moment, ok bool) {
	c := cursor(field)
	if bytes.IndexByte(field, 0xe2) >= 0 { // newer locales put a narrow space before AM
		c = bytes.ReplaceAll(field, []byte("\u202f"), []byte{' '})
	}
	start, days := c, 0
	weekday := c.word("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday") > 0 && c.skip(", ")
	if m.date, m.hasDate = c.date(); m.hasDate && len(c) == 0 {
		return m, m.date.year != noYear
	} else if m.hasDate && !c.take("T_:-") && !(c.skip(",") && c.skip(" ") || c.skip(" @")) {
		return m, false
	} else if !m.hasDate {
		c = start
		days = c.days()
	}
	if m.clock, m.hasClock = c.clock(m.hasDate); !m.hasClock {
		return m, false
	}
	offset, zone := c.zone(m.hasDate)
	m.clock.whole, m.zone = m.clock.whole+int64(86400*days-offset), zone
	if weekday && m.date.year == noYear && c.skip(" ") { // as date(1) writes it
		year, digits := c.number(4)
		m.date.year = year
		return m, digits == 4 && len(c) == 0
	}
	return m, len(c) == 0
}

// days takes the "2 days " with which pandas and Python start a duration.
func (c *cursor) days() int {
	rest := *c
	if n, digits := rest.number(6); digits > 0 && rest.skip(" ") && rest.word("days") > 0 && rest.skip(", ") {
		*c = rest
		return n
	}
	return 0
}

// clock needs the seconds, or a date or AM to show that 10:30 is not minutes and seconds.
func (c *cursor) clock(afterDate bool) (s stamp, ok bool) {
	marks := ":"
	if afterDate {
		marks = ":." // Oracle's
	}
	hours, digits := c.number(9)
	minutes, seconds, hasSeconds := 0, 0, true
	if digits == 6 && afterDate && c.isBasicClock() {
		hours, minutes, seconds = hours/10000, hours/100%100, hours%100
	} else {
		colon := len(*c) > 0 && (*c)[0] == ':'
		if digits == 0 || !c.take(marks) {
			return s, false
		} else if minutes, digits = c.number(2); digits < 2 {
			return s, false
		}
		if colon {
			marks = ":"
		}
		if hasSeconds = c.take(marks); hasSeconds {
			seconds, digits = c.number(2)
		}
		if digits < 2 || !hasSeconds && !colon {
			return s, false
		}
	}
	if len(*c) > 1 && hasSeconds && isDigit((*c)[1]) && c.take(".,") {
		n, digits := c.number(15)
		s.fraction = float64(n) / powerOfTen(digits)
		c.skip("0123456789")
	}
	rest := *c
	rest.skip(" ")
	half := rest.word("am", "pm")
	if half > 0 && hours <= 12 {
		*c, hours = rest, hours%12+12*(half-1)
	}
	s.whole = int64(hours)*3600 + int64(60*minutes+seconds)
	return s, minutes < 60 && seconds <= 60 && (hasSeconds || afterDate || half > 0) && (!afterDate || hours <= 24)
}

// isBasicClock reports whether six digits just taken were hhmmss: only a zone shows that they are
// no number beside a date.
func (c cursor) isBasicClock() bool {
	if c.take(".") {
		c.skip("0123456789")
	}
	return c.take("Z+-")
}

func powerOfTen(n int) float64 {
	power := 1.0
	for range n {
		power *= 10
	}
	return power
}

// zone takes a zone if there is one, and returns its seconds east of UTC, or else its name.
func (c *cursor) zone(afterDate bool) (offset int, unknown []byte) {
	rest := *c
	spaced := rest.skip(" ")
	name := rest.letters()
	offset, known := zoneOffset(string(name))
	if known {
		rest = rest[len(name):]
	} else if len(name) > 0 {
		if afterDate && spaced && isZoneName(rest) {
			*c, unknown = nil, rest
		}
		return 0, unknown
	}
	sign := 1
	if len(rest) > 0 && rest[0] == '-' {
		sign = -1
	}
	if rest.take("+-") {
		hours, hourDigits := rest.number(2)
		rest.take(":")
		minutes, minuteDigits := rest.number(2)
		if hourDigits == 0 || hours > 14 || minutes%15 != 0 || spaced && !known && minuteDigits < 2 {
			return 0, nil // a number in the next column
		}
		offset, known = sign*(3600*hours+60*minutes), true
		if named := rest; named.skip(" ") { // Go writes "+0200 CEST"
			if _, isZone := zoneOffset(string(named)); isZone {
				rest = nil
			}
		}
	}
	if known {
		*c = rest
	}
	return offset, nil
}

// zoneOffset knows the usual abbreviations. Where one stands for several zones, a wrong choice moves
// the whole trace, and leaves its gaps as they are.
func zoneOffset(name string) (seconds int, known bool) {
	if name == "" {
		return 0, false
	}
	hours, known := zoneHours[name]
	return int(3600 * hours), known
}

var zoneHours = map[string]float64{
	"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3,
	"SAST": 2, "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"IST": 5.5, "BRT": -3, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
	"AKST": -9, "AKDT": -8, "HST": -10,
}

// isZoneName recognises the likes of WIB, Europe/Berlin and the "Pacific Standard Time" of Windows.
func isZoneName(name []byte) bool {
	if bytes.ContainsAny(name, "0123456789,;:|\t") {
		return false
	}
	area, _, _ := bytes.Cut(name, []byte{'/'})
	return isAbbreviation(name) || bytes.HasSuffix(name, []byte(" Time")) || bytes.HasSuffix(bytes.ToLower(name), []byte("zeit")) ||
		!bytes.Contains(name, []byte{' '}) && slices.Contains([]string{"Africa", "America", "Asia", "Australia", "Europe", "Pacific", "US"}, string(area))
}

func isAbbreviation(name []byte) bool {
	return len(name) >= 3 && len(name) <= 5 && len(bytes.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")) == 0
}
