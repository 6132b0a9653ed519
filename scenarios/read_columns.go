package scenarios

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/internal/trace"
)

// namedColumn takes text for a number if it is one.
func namedColumn(key, name string) trace.Column {
	if number, err := strconv.Atoi(name); err == nil && number >= 1 {
		return trace.Column{Key: key, Number: number}
	}
	return trace.Column{Key: key, Name: name}
}

func (t *table) column(key, unitKey string) trace.Column {
	c := trace.Column{Key: key}
	if v := t.get(key); v != nil && v.Kind == tomldoc.Text {
		c = namedColumn(key, t.named(key))
	} else {
		c.Number = int(t.whole(key, quantity.Plain, 1, 100_000))
	}
	c.UnitKey, c.Unit = unitKey, t.text(unitKey)
	return c
}

// timeColumn also returns the slots in the column's unit.
func (t *table) timeColumn(key, unitKey string) (trace.Column, float64) {
	const want = `give the unit of the file's times: "s" (also for dates and times of day), "ms", "us", "ns", "min", "h", "days" or "slots"`
	t.needs(unitKey, want)
	c := t.column(key, unitKey)
	unit, err := quantity.ParseUnit(c.Unit)
	slots := 0.0
	if err == nil {
		slots, err = unit.Convert(1, quantity.Time, t.link)
	}
	if errors.Is(err, quantity.ErrNoLink) {
		t.failAt(nil, unitKey, err)
	} else if err != nil || strings.TrimSpace(c.Unit) == "" {
		t.fail(unitKey, "%q is not a unit of time: %s", c.Unit, want)
	}
	return c, slots
}

func (t *table) sizeUnit(key string, mayBeRate bool) trace.Size {
	want := `give the unit of the file's sizes: "cells", "packets", "bytes", "bits", or a multiple such as "kB"`
	if mayBeRate {
		want += `; or of its rates, such as "Mbit/s"`
	}
	t.needs(key, want)
	unit := trace.SizeUnit(t.text(key))
	if !unit.Known || unit.Per > 0 && !mayBeRate {
		t.fail(key, "%q is not a unit of size: %s", t.text(key), want)
	}
	return unit
}

func (t *table) readWhere() []trace.Match {
	return t.matchesIn(t.sub("where", `{ 1 = "+" } or { src = "10.0.0.1" }`).value, "")
}

// matchesIn joins the parts of a name such as ip.src, which TOML takes for a table within a table.
func (t *table) matchesIn(where *tomldoc.Value, prefix string) (matches []trace.Match) {
	for _, entry := range where.Items {
		if entry.Kind == tomldoc.Table {
			matches = append(matches, t.matchesIn(entry, prefix+entry.Name+".")...)
			continue
		}
		match := trace.Match{Column: namedColumn("where", prefix+entry.Name)}
		for _, v := range items(entry) {
			switch v.Kind {
			case tomldoc.Text:
				match.Values = append(match.Values, t.workedOut(v, "where", v.Text))
			case tomldoc.Integer:
				match.Values = append(match.Values, fmt.Sprint(v.Integer))
			case tomldoc.Float:
				match.Values = append(match.Values, fmt.Sprint(v.Number))
			case tomldoc.Bool:
				match.Values = append(match.Values, fmt.Sprint(v.Bool))
			default:
				t.failAt(v, "where", fmt.Errorf("%s is %v: give text in quotes, a number, or a list of those", prefix+entry.Name, v.Kind))
			}
		}
		matches = append(matches, match)
	}
	return matches
}
