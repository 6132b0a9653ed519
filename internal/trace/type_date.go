package trace

import (
	"slices"
	"time"
)

// DateOrder is the order of a date's three numbers.
type DateOrder int

// The orders. Those after AnyOrder are in the order of DateOrderNames.
const (
	AnyOrder DateOrder = iota // told from the file
	DayFirst
	MonthFirst
	YearFirst
)

// DateOrderNames returns the words for the orders.
func DateOrderNames() []string { return []string{"day-first", "month-first", "year-first"} }

// date is a date as written. If its order is open, its numbers are placed as if the day came first.
type date struct {
	year, month, day int
	open             bool
}

// noYear stands in for the year that a log leaves out. It has a 29 February only if the log has.
const noYear = 1

func (c *cursor) month() int {
	return c.word("january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december")
}

// year takes a year of four digits after any of the marks, or one of two after a dash or a slash.
func (c *cursor) year(marks string) int {
	rest := *c
	tight := len(rest) > 0 && (rest[0] == '-' || rest[0] == '/')
	rest.skip(marks)
	switch year, digits := rest.number(5); {
	case digits == 2 && tight:
		*c = rest
		return 2000 + year
	case digits == 4 && year >= 1900 && year < 2200:
		*c = rest
		return year
	}
	return noYear
}

func (c *cursor) date() (d date, ok bool) {
	if d.month = c.month(); d.month > 0 { // May 12, 2024
		c.skip(" .-/")
		d.day, _ = c.number(2)
		d.year = c.year(" ,-/")
		return d, d.isValid()
	}
	first, digits := c.number(8)
	if digits == 8 { // 20240512T…
		d = date{year: first / 10000, month: first / 100 % 100, day: first % 100}
		return d, len(*c) > 0 && (*c)[0] == 'T' && d.isValid()
	}
	if len(*c) == 0 || digits == 0 || digits == 3 || digits > 4 {
		return d, false
	}
	mark := string((*c)[:1])
	if !c.skip(" .-/") {
		return d, false
	}
	if d.month = c.month(); d.month > 0 {
		if d.day = first; digits == 4 && c.take(mark) { // 2024-May-12
			d.year = first
			d.day, _ = c.number(2)
		} else { // 12 May 2024
			d.year = c.year(" ,.-/")
		}
		return d, d.isValid()
	}
	second, secondDigits := c.number(3)
	if digits == 4 && secondDigits == 3 && mark == "/" { // Wireshark's day of the year
		day := time.Date(first, 1, second, 0, 0, 0, 0, time.UTC)
		return date{year: first, month: int(day.Month()), day: day.Day()}, day.Year() == first
	}
	if mark == " " || secondDigits == 0 || !c.take(mark) {
		return d, false
	}
	third, thirdDigits := c.number(4)
	switch {
	case digits == 4:
		d = date{year: first, month: second, day: third}
		return d, d.isValid()
	case thirdDigits != 2 && thirdDigits != 4:
		return d, false
	}
	d = date{year: third, month: second, day: first, open: true}
	if mark == "." { // nobody writes the month first with points
		d = d.in(DayFirst)
		return d, d.isValid()
	}
	return d, d.in(DayFirst).isValid() || d.in(MonthFirst).isValid() || d.in(YearFirst).isValid()
}

// in returns the date that an open one is in that order.
func (d date) in(order DateOrder) date {
	if !d.open {
		return d
	}
	switch d.open = false; order {
	case MonthFirst:
		d.month, d.day = d.day, d.month
	case YearFirst:
		d.year, d.day = d.day, d.year
	}
	if d.year < 100 {
		d.year += 2000
	}
	return d
}

func (d date) time() time.Time {
	return time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
}

func (d date) isValid() bool {
	if d.year == noYear {
		d.year = 2000
	}
	return d.month >= 1 && d.month <= 12 && d.day >= 1 && (d.day <= 28 || d.day <= 31 && d.time().Day() == d.day)
}

// calendar turns a column's dates into seconds, and gathers what they show of their order.
type calendar struct {
	order    DateOrder
	last     date
	midnight int64 // of last, in Unix time
	// yearless counts the New Years of a log that gives no year, and leapDays its 29 Februaries.
	yearless, leapDays int
	open               []date // each that differed from the one before
	example            line   // the last of those
}

func (c *calendar) midnightOf(d date, at line) int64 {
	const mostKept = 10_000
	if d == c.last {
		return c.midnight
	}
	if d.open && len(c.open) < mostKept {
		if c.open = append(c.open, d); len(c.open) <= 2 {
			c.example = line{number: at.number, text: slices.Clone(at.text)}
		}
	}
	placed := d.in(c.order)
	if d.year == noYear {
		if c.last.month == 12 && d.month == 1 {
			c.yearless++
		} else if c.last.month == 2 && c.last.day == 29 {
			c.leapDays++
		}
		placed.year, placed.day = 2001+c.yearless, d.day+c.leapDays
	}
	c.last, c.midnight = d, placed.time().Unix()
	return c.midnight
}

// settle returns the one order that the dates allow, or the first of several that put the same
// days between them.
func (c *calendar) settle(given DateOrder) (DateOrder, error) {
	orders := []DateOrder{DayFirst, MonthFirst, YearFirst}
	if given != AnyOrder {
		orders = []DateOrder{given}
	}
	var possible []DateOrder
	var days [][]int64
	for _, order := range orders {
		var since []int64
		yearly := len(c.open) > 1 // no trace has a row a year
		for i, d := range c.open {
			if d = d.in(order); d.isValid() {
				since = append(since, d.time().Unix()-c.open[0].in(order).time().Unix())
				yearly = yearly && (i == 0 || d.year != c.open[i-1].in(order).year && d.month == c.open[i-1].in(order).month)
			}
		}
		if len(since) == len(c.open) && (!yearly || given != AnyOrder) {
			possible, days = append(possible, order), append(days, since)
		}
	}
	switch {
	case len(possible) == 0 && given != AnyOrder:
		return 0, errorf(0, "date_order", "is %q, but not all the file's dates are dates in that order: mend it, or leave it out", DateOrderNames()[given-1])
	case len(possible) == 0:
		return 0, errorf(c.example.number, "", "the dates do not all have their day and month in one order: write them all one way")
	case slices.ContainsFunc(days, func(since []int64) bool { return !slices.Equal(since, days[0]) }):
		return 0, errorf(c.example.number, "date_order", "the day and month of %q could be swapped: set date_order to %q or %q",
			c.example.text, DateOrderNames()[possible[0]-1], DateOrderNames()[possible[1]-1])
	}
	return possible[0], nil
}
