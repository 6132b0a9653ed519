package trace

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
)

// column gathers the values of one column.
type column struct {
	Column
	index  int
	values []float64
	// stamps is set for times, which are kept as their distance from the first, the origin.
	stamps, rising bool
	origin         stamp
	// whole is set for a unit that cannot be divided, where a fraction betrays a misreading.
	whole bool
	// decimal is the decimal mark, or 0 until a number proves it. doubtful is the first number
	// before that which could be read in two ways.
	decimal  byte
	doubtful line
	scratch  []byte
}

func readColumns(text []byte, format Format) (times, sizes *column, err error) {
	lines := bytes.Count(text, []byte{'\n'}) + 1
	if lines > maxLines {
		return nil, nil, errorf(0, "", "has more than the limit of %d lines: use a part of it", maxLines)
	}
	l, err := findLayout(text, format)
	if err == nil {
		err = cmp.Or(l.checkNotAList(), l.checkHeadingWidth())
	}
	if err != nil {
		return nil, nil, err
	}
	times = &column{Column: format.Time, stamps: format.Kind != Gaps, rising: format.Kind == Times}
	sizes = &column{Column: format.Size, whole: quantity.BitsIn(format.Size.Unit) <= 8}
	wanted := slices.DeleteFunc([]*column{times, sizes}, func(c *column) bool { return c.Key == "" })
	for _, c := range wanted {
		if c.index, err = l.locate(c.Column); err != nil {
			return nil, nil, err
		}
		c.decimal, c.values = cmp.Or(format.Decimal, l.likelyDecimal()), make([]float64, 0, lines)
	}
	if len(wanted) == 2 && times.index == sizes.index {
		return nil, nil, errorf(0, sizes.Key, "is column %d, which also holds the times: give each its own column", sizes.index+1)
	}
	if err := l.readRows(text, wanted); err != nil {
		return nil, nil, err
	}
	for _, c := range wanted {
		if c.decimal == 0 && c.doubtfulMark() == ',' {
			return nil, nil, c.ambiguous(c.doubtful.text, c.doubtful.number)
		}
	}
	return times, sizes, nil
}

func (l *layout) likelyDecimal() byte {
	switch point, comma := l.decimalMarks(); {
	case point && !comma:
		return '.'
	case comma && !point:
		return ','
	}
	return 0
}

func (l *layout) readRows(text []byte, wanted []*column) error {
	usual := l.newRowCheck(wanted)
	var row []byte
	var fields [][]byte
	for number, rest := usual.first.number, text[usual.first.offset:]; len(rest) > 0; number++ {
		if row, rest = cutLine(rest); len(row) > maxRowBytes {
			return tooLong(number)
		}
		if len(row) == 0 || !isDigit(row[0]) {
			if _, isComment := cutComment(row); isComment || isBlank(row) || bytes.Equal(row, usual.heading) {
				continue
			}
		}
		if fields = split(fields[:0], row, l.separator); len(fields) == 0 {
			continue
		}
		if err := usual.check(fields, number); err != nil {
			return err
		}
		for _, c := range wanted {
			if c.index >= len(fields) || len(fields[c.index]) == 0 {
				return errorf(number, "", "has no value in column %d: fill it in, or start the line with # to skip it", c.index+1)
			}
			if err := c.add(fields[c.index], number); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *column) add(field []byte, line int) error {
	plain := field
	x, ok := parsePlain(field)
	if !ok || c.decimal != '.' && bytes.IndexByte(field, '.') >= 0 {
		if err := c.learnDecimal(field, line); err != nil {
			return err
		}
		plain = plainForm(c.scratch[:0], field, c.markOf(field))
		if x, ok = parsePlain(plain); !ok {
			return c.addClock(field, line)
		}
		c.scratch = plain
	}
	switch {
	case c.stamps:
		return c.addStamp(stampOf(plain, x), field, line)
	case x < 0:
		return errorf(line, "", "%s in column %d is negative: a gap or a size is 0 or more; check the column", field, c.index+1)
	case c.whole && x != math.Floor(x) && c.decimal == 0:
		return c.ambiguous(field, line)
	case c.whole && x != math.Floor(x):
		return errorf(line, "", "%s in column %d is not a whole number of %s: check the column and its unit", field, c.index+1, c.Unit)
	}
	c.values = append(c.values, x)
	return nil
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
	case withPoint && withComma && (c.doubtful.text == nil || c.doubtfulMark() == mark):
		if c.doubtful.text == nil {
			c.doubtful = line{number: number, text: field}
		}
	case c.doubtful.text != nil && (withPoint && withComma || withComma != (c.doubtfulMark() == ',')):
		return c.ambiguous(c.doubtful.text, c.doubtful.number)
	case withComma:
		c.decimal = ','
	default:
		c.decimal = '.'
	}
	return nil
}

func (c *column) doubtfulMark() byte { return c.markOf(c.doubtful.text) }

func (c *column) ambiguous(field []byte, line int) error {
	return errorf(line, "decimal", `the mark in %q may be a decimal one, or stand between thousands: set decimal to "," or "."`, field)
}

func (c *column) addClock(field []byte, line int) error {
	s, isClock := parseClock(field)
	switch {
	case isClock && c.stamps && quantity.SecondsIn(c.Unit) == 1:
		return c.addStamp(s, field, line)
	case isClock && c.stamps:
		return errorf(line, c.UnitKey, `is %q, but %q is a time of day: set it to "s"`, c.Unit, field)
	case isNumber(field) && !isClock:
		return errorf(line, "", "%q in column %d does not have the decimal mark %q of the other rows: use one mark throughout", field, c.index+1, string(c.decimal))
	}
	return errorf(line, "", "%q in column %d is not a number: mend it, or start the line with # to skip it", field, c.index+1)
}

func (c *column) addStamp(s stamp, field []byte, line int) error {
	if len(c.values) == 0 {
		c.origin = s
	}
	time := s.since(c.origin)
	if n := len(c.values); c.rising && n > 0 && time < c.values[n-1] {
		return errorf(line, "", `the time %s is earlier than that of the row before: sort the rows, or check the column, `+
			`or set kind to "gaps", or to "frames" for video in coding order`, field)
	}
	c.values = append(c.values, time)
	return nil
}
