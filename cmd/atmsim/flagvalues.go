package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// flagValue is a flag that checks and stores its text as it is parsed.
type flagValue func(text string) error

func (v flagValue) Set(text string) error { return v(text) }
func (flagValue) String() string          { return "" }
func (flagValue) Type() string            { return "value" }

// count reads a whole number from 1 to most, also as 1e6 or 1_000_000.
func count[N int | int64](into *N, most float64) flagValue {
	return func(written string) error {
		n, err := strconv.ParseFloat(written, 64)
		if err != nil || n != math.Trunc(n) || n < 1 || n > most {
			return fmt.Errorf("give a whole number from 1 to %s", text.Count(int64(most)))
		}
		*into = N(n)
		return nil
	}
}

// slots leaves a time for the scenario's reader, which knows the length of a slot.
func slots(into *scenarios.Options) flagValue {
	return func(written string) error {
		into.Slots, into.Duration = 0, ""
		if _, unit, err := quantity.Evaluate(written, nil); err == nil && unit.Kind() == quantity.Time || strings.EqualFold(written, "auto") {
			into.Duration = written
		} else if err := count(&into.Slots, 1e11)(written); err != nil {
			return fmt.Errorf("%w, a time such as 1ms, or auto", err)
		}
		return nil
	}
}

func seed(into **uint64) flagValue {
	return func(text string) error {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return fmt.Errorf("give a whole number from 0 to %d", uint64(math.MaxUint64))
		}
		*into = &n
		return nil
	}
}

// fraction reads a number between 0 and 1, or a percentage.
func fraction(into *float64) flagValue {
	return func(text string) error {
		if number, isPercent := strings.CutSuffix(text, "%"); isPercent {
			text = strings.TrimSpace(number) + "e-2" // exactly what the same share gives in decimals
		}
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || !(x > 0 && x < 1) {
			return errors.New("give a share above 0 and below 1, such as 0.01 or 1%")
		}
		*into = x
		return nil
	}
}

// word reads a keyword in any letter case: one of the choices, if there are any.
func word(into *string, choices ...string) flagValue {
	return func(written string) error {
		*into = strings.ToLower(written)
		if len(choices) > 0 && !slices.Contains(choices, *into) {
			return errors.New(text.Hint(*into, choices))
		}
		if written == "" {
			return errors.New("give a name")
		}
		return nil
	}
}

// path refuses the empty name that an unset shell variable leaves.
func path(into *string) flagValue {
	return func(text string) error {
		if *into = text; text == "" {
			return errors.New("give a path")
		}
		return nil
	}
}

func assignment(into *map[string]string) flagValue {
	return func(text string) error {
		name, value, _ := strings.Cut(text, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if name == "" || value == "" {
			return errors.New("write it as name=value")
		}
		if _, twice := (*into)[name]; twice {
			return fmt.Errorf("%s is set twice: to sweep it, write %[1]s=%s,%s", name, (*into)[name], value)
		}
		if *into == nil {
			*into = map[string]string{}
		}
		(*into)[name] = value
		return nil
	}
}
