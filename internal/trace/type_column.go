package trace

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
)

// role is what a column's values are.
type role int

const (
	amounts   role = iota // sizes or counts
	durations             // gaps
	instants              // readings of a clock
	totals                // readings of a counter
)

// clockKind is what a column's times count from.
type clockKind int

const (
	counted   clockKind = iota // numbers, from a start that the file does not name
	timeOfDay                  // a midnight
	dated                      // 1970
)

// column turns the fields of one column into values.
type column struct {
	Column
	role    role
	index   int
	parts   []int // the fields of a value that has several
	heading string
	// values holds readings as their distance from the first, the origin.
	values []float64
	origin stamp

	// decimal is the decimal mark, or 0 until a number proves it. doubtful is the first number
	// before that which could be read in two ways.
	decimal      byte
	decimalGiven bool
	doubtful     line
	hasFractions bool
	// grouped is the first size with commas between its digits, and bare is set by one of four digits with none.
	grouped line
	bare    bool
	repeats int // the rows with several values, of which the first was taken

	clock     clockKind
	calendar  calendar
	zone      []byte
	lastClock int64
	midnights int
	// Beside counts, 10:30 is hours and minutes; among packets it may as well be minutes and seconds.
	stampsCounts, lacksSeconds bool

	joined, plain []byte
}

// read adds the column's value in a row.
func (c *column) read(fields [][]byte, line int) error {
	var field []byte
	if len(c.parts) > 1 {
		c.joined = joinParts(c.joined[:0], fields, c.parts)
		field = c.joined
	} else if c.index < len(fields) {
		field = fields[c.index]
	}
	if len(field) == 0 {
		return errorf(line, "", "has no value in column %d: fill it in, or pick a column that every row has; %s", c.index+1, noteMend)
	}
	return c.add(field, line)
}

// noteMend does not advise dropping a row of data, which would lose its traffic or shift all that follow.
const noteMend = "if the line is a note and no row of data, start it with #"

func (c *column) add(field []byte, line int) error {
	if c.clock != counted {
		return c.addMoment(field, line)
	}
	// Nearly every reading of a long file comes this way, at a third of the cost.
	if c.role == instants {
		if whole, fraction, scale, ok := cutDigits(field); ok && (c.decimal == '.' || scale == 1) && whole < 1<<62 {
			c.addReading(stamp{int64(whole), fraction / scale})
			return nil
		}
	}
	plain := field
	x, ok := parsePlain(field)
	if !ok || c.decimal != '.' && bytes.IndexByte(field, '.') >= 0 {
		if c.role == amounts && bytes.IndexByte(field, ',') > 0 && tsharkField.MatchString(c.heading) && severalValues.Match(field) {
			c.repeats++
			return c.add(field[:bytes.IndexByte(field, ',')], line)
		}
		if err := c.learnDecimal(field, line); err != nil {
			return err
		}
		plain = plainForm(c.plain[:0], field, c.markOf(field))
		if x, ok = parsePlain(plain); !ok {
			return c.addMoment(field, line)
		}
		if c.plain = plain; c.grouped.text == nil && c.role == amounts && severalValues.Match(field) {
			c.grouped.number, c.grouped.text = line, slices.Clone(field)
		}
	} else if x >= 1000 {
		c.bare = true
	}
	switch {
	case x < 0 && c.role != instants:
		return errorf(line, "", "%s in column %d is negative: a gap or a size is 0 or more; check the column", field, c.index+1)
	case c.role == instants || c.role == totals:
		c.addReading(stampOf(plain, x))
	default:
		c.values = push(c.values, x)
	}
	c.hasFractions = c.hasFractions || x != math.Floor(x)
	return nil
}

var (
	// tshark joins with commas the values of a field that a packet has twice, as in a tunnel. The first is the outer.
	tsharkField   = regexp.MustCompile(`^(frame|eth|ip|ipv6|tcp|udp|data)\.[a-z_.]+$`)
	severalValues = regexp.MustCompile(`^\d+(,\d+)+$`)
)

func (c *column) addReading(s stamp) {
	if len(c.values) == 0 {
		c.origin = s
	}
	c.values = push(c.values, s.since(c.origin))
}

// markOf returns the decimal mark to read field with: while none is proved, the one that it holds.
func (c *column) markOf(field []byte) byte {
	if c.decimal == 0 && bytes.IndexByte(field, ',') >= 0 {
		return ','
	}
	return cmp.Or(c.decimal, '.')
}

// learnDecimal takes the decimal mark from the first number that can be read in only one way.
// Until then 1.234 has a decimal point, and 1,234 is in doubt.
func (c *column) learnDecimal(field []byte, number int) error {
	if c.decimal != 0 {
		return nil
	}
	withPoint, withComma := readings(field)
	mark := c.markOf(field)
	switch {
	case withPoint && withComma && bytes.IndexByte(field, mark) < 0 || !withPoint && !withComma:
	case withPoint && withComma && (c.doubtful.text == nil || c.markOf(c.doubtful.text) == mark):
		if c.doubtful.text == nil {
			c.doubtful = line{number: number, text: slices.Clone(field)}
		}
	case c.doubtful.text != nil && (withPoint && withComma || withComma != (c.markOf(c.doubtful.text) == ',')):
		return c.ambiguous()
	case withComma:
		c.decimal = ','
	default:
		c.decimal = '.'
	}
	return nil
}

func (c *column) ambiguous() error {
	return errorf(c.doubtful.number, "decimal", `the mark in %q may be a decimal one, or stand between thousands: set decimal to "," or "."`, c.doubtful.text)
}

var hoursAndMinutes = regexp.MustCompile(`^\d\d?:\d\d$`)

func (c *column) addMoment(field []byte, number int) error {
	m, ok := parseMoment(field)
	if !ok && c.stampsCounts && hoursAndMinutes.Match(field) {
		m, ok = parseMoment(append(slices.Clip(field), ":00"...))
		c.lacksSeconds = true
	}
	kind := timeOfDay
	if m.hasDate {
		kind = dated
	}
	switch {
	case !ok || c.role == amounts || c.role == totals:
		return c.unreadable(field, number)
	case c.Unit != "" && (len(c.values) == 0 || c.role == durations) && quantity.SecondsIn(c.Unit) != 1:
		return errorf(number, c.UnitKey, `is %q, but %q is a date or a time of day: set it to "s"`, c.Unit, field)
	case c.role == durations && m.hasDate:
		return errorf(number, "kind", `is "gaps", but %q has a date: set kind to "times"`, field)
	case c.role == durations:
		c.values = push(c.values, m.clock.value())
		return nil
	case len(c.values) == 0:
		c.clock, c.zone, c.lastClock = kind, slices.Clone(m.zone), m.clock.whole
	case kind != c.clock:
		return errorf(number, "", "%q in column %d is not written as the times above it are: write them all one way", field, c.index+1)
	case !bytes.Equal(m.zone, c.zone):
		return errorf(number, "", "the zone changes from %q to %q, and not both are known: export the times in UTC, or with offsets", c.zone, m.zone)
	}
	if m.hasDate {
		m.clock.whole += c.calendar.midnightOf(m.date, line{number: number, text: field})
	} else {
		m.clock.whole += c.daysPassed(m.clock.whole)
	}
	c.addReading(m.clock)
	return nil
}

// daysPassed returns the seconds to add to a time of day. One that falls by over half a day has
// passed midnight, and one that rises by all but a minute of a day is a straggler from before it.
func (c *column) daysPassed(clock int64) int64 {
	const day = 86400
	if step := clock - c.lastClock; step < -day/2 && c.lastClock < day {
		c.midnights++
	} else if step > day-60 && clock < day && c.midnights > 0 {
		c.midnights--
	}
	c.lastClock = clock
	return day * int64(c.midnights)
}

func (c *column) unreadable(field []byte, line int) error {
	switch {
	case c.role == amounts && severalValues.Match(field) && c.decimal == '.':
		return c.mayBeSeveral(field, line)
	case isNumber(field) && c.clock == counted:
		return errorf(line, "", "%q in column %d does not have the decimal mark %q of the other rows: use one mark throughout", field, c.index+1, string(c.decimal))
	case c.role == instants && bytes.ContainsAny(field, ":/-") && !spoiltValue.Match(field):
		return errorf(line, "", "%q in column %d is not a time: %s", field, c.index+1, timeForms)
	}
	return errorf(line, "", "%q in column %d is not a number: mend it, or pick rows with where; %s", field, c.index+1, noteMend)
}

func (c *column) mayBeSeveral(field []byte, line int) error {
	return errorf(line, "", "%q in column %d may be several values, as tshark joins those of a tunnelled packet: export with -E occurrence=f, "+
		`or read the capture itself with kind = "capture"; if it is one number, set decimal to "." or ","`, field, c.index+1)
}

// checkMarks refuses, once all is read, the numbers whose marks nothing has settled.
func (c *column) checkMarks(kind Kind) error {
	const largestIPPacket = 65535
	// Bytes and cells seldom come in thousandths.
	indivisible := (c.role == amounts || c.role == totals) && quantity.BitsIn(c.Unit) <= 8 && !isRate(c.Unit)
	if c.decimal == 0 && c.doubtful.text != nil && (c.markOf(c.doubtful.text) == ',' || indivisible && c.hasFractions) {
		return c.ambiguous()
	}
	if c.grouped.text == nil || c.decimalGiven {
		return nil
	}
	packetBytes := !kind.ByInterval() && quantity.BitsIn(c.Unit) == 8
	if c.decimal == '.' && (c.bare || packetBytes && slices.Max(c.values) > largestIPPacket) || c.decimal == ',' && packetBytes && c.hasFractions {
		return c.mayBeSeveral(c.grouped.text, c.grouped.number)
	}
	return nil
}
