// Package quantity evaluates arithmetic over named params, and converts times and rates to slots.
package quantity

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Kind is what a number measures.
type Kind int

// The kinds, each with the meaning of a number that has no unit.
const (
	Plain     Kind = iota // a probability, a weight or a count
	Cells                 // cells
	Time                  // slots
	Frequency             // events per slot
	CellRate              // cells per slot
	Bytes
	Length // cells, where bytes or a time would do too
)

// Link is what ties physical units to slots and cells.
type Link struct {
	SlotSeconds float64 // 0 where it is not known
	BitsPerCell float64 // those that a bit rate counts
}

// ErrNoLink is a physical unit where the length of a slot is not known.
var ErrNoLink = errors.New(`physical units need the length of a slot: put link_rate = "155.52 Mbps" or slot = "2 ms", with your own value, at the top of the scenario`)

// Unit is a unit as the user wrote it. The zero value is no unit.
type Unit struct {
	name    string
	kind    Kind
	seconds float64 // of the unit's time, or of the time that a rate is per; 0 for a slot
	bits    float64 // that a size or a rate counts as one; 0 if it counts cells or events
}

// Physical reports whether the unit is tied to seconds and not to slots.
func (u Unit) Physical() bool { return u.seconds > 0 }

// Given reports whether there is a unit.
func (u Unit) Given() bool { return u.kind != Plain }

// Kind returns what the unit measures; Plain for no unit.
func (u Unit) Kind() Kind { return u.kind }

func secondsIn(name string) (seconds float64, known bool) {
	switch name {
	case "slot", "slots":
		return 0, true
	case "ns", "nsec", "nanosecond", "nanoseconds":
		return 1e-9, true
	case "us", "µs", "μs", "usec", "microsecond", "microseconds":
		return 1e-6, true
	case "ms", "msec", "millisecond", "milliseconds":
		return 1e-3, true
	case "s", "sec", "secs", "second", "seconds":
		return 1, true
	case "min", "minute", "minutes":
		return 60, true
	case "h", "hour", "hours":
		return 3600, true
	case "day", "days":
		return 86400, true
	}
	return 0, false
}

// SecondsIn returns the length of a unit of time, such as "ms", or 0 for any other name.
func SecondsIn(name string) float64 {
	seconds, _ := secondsIn(strings.ToLower(strings.TrimSpace(name)))
	return seconds
}

// BitsIn returns the size of a unit of data, such as "bytes", "KiB" or "kbit", or 0 for any other name.
func BitsIn(name string) float64 {
	if bits, ambiguous := sizeIn(strings.TrimSpace(name)); !ambiguous {
		return bits
	}
	return 0
}

// speltBits is BitsIn for a unit that is spelt out.
func speltBits(name string) float64 {
	name, scale := strings.ToLower(strings.TrimSpace(name)), 1.0
	if name != "" {
		if power := strings.IndexByte("kmgt", name[0]); power >= 0 {
			name, scale = name[1:], []float64{1e3, 1e6, 1e9, 1e12}[power]
		}
	}
	switch name {
	case "bit", "bits":
		return scale
	case "byte", "bytes", "octet", "octets":
		return 8 * scale
	}
	return 0
}

// linkSpeed matches the G of "10G" and "10GbE". A small m might be milli or minutes.
var linkSpeed = regexp.MustCompile(`^([kKMgGT]|[Gg](bE|E|ig|igE))$`)

// UnknownUnit is the error for text that is no unit.
type UnknownUnit string

func (u UnknownUnit) Error() string { return fmt.Sprintf("%q is not a unit", string(u)) }

// Mend adds to an error about an unknown unit those that the kind takes.
func (k Kind) Mend(err error) error {
	if errors.As(err, new(UnknownUnit)) {
		return fmt.Errorf("%w: give %s", err, k.example())
	}
	return err
}

// ParseUnit reads a unit, in any letter case.
func ParseUnit(written string) (Unit, error) {
	compact := strings.Join(strings.Fields(written), "")
	name, u := strings.ToLower(compact), Unit{name: written}
	if strings.HasSuffix(compact, "Bps") || strings.Contains(compact, "B/") && !strings.HasSuffix(compact, "/S") {
		return u, fmt.Errorf("%q may mean bits or bytes: write a unit such as Mbit/s or Mbyte/s", written)
	}
	switch {
	case name == "":
		return u, nil
	case name == "cell" || name == "cells":
		u.kind = Cells
		return u, nil
	case name == "hz" || name == "fps" || name == "pps":
		name = "/s"
	case name == "cps":
		name = "cells/s"
	case linkSpeed.MatchString(compact):
		name = name[:1] + "b/s"
	case strings.HasSuffix(name, "bps"):
		name = strings.TrimSuffix(name, "ps") + "/s"
	}
	if bits, ambiguous := sizeIn(compact); ambiguous {
		return u, fmt.Errorf("%q may mean bits or bytes: write a unit such as MB, KiB or Mbit", written)
	} else if bits > 0 {
		u.kind, u.bits = Bytes, bits
		return u, nil
	}
	counted, per, isRate := strings.Cut(name, "/")
	var known bool
	if u.seconds, known = secondsIn(name); !isRate {
		u.kind = Time
	} else if u.seconds, known = secondsIn(per); known {
		u.kind, u.bits, known = countedKind(counted)
	}
	if !known {
		return u, UnknownUnit(written)
	}
	return u, nil
}

// sizeIn returns the bits in a unit of data, such as "MB", "KiB" or "kbit", or 0 for any other name.
func sizeIn(written string) (bits float64, ambiguous bool) {
	name := strings.ToLower(written)
	if strings.HasSuffix(name, "b") {
		name, ambiguous = name+"yte", strings.HasSuffix(written, "b")
	}
	if len(name) > 2 && name[1] == 'i' && strings.HasPrefix(name[2:], "b") {
		power := strings.IndexByte("kmgt", name[0]) + 1
		return speltBits(name[2:]) * float64(int64(min(power, 1))<<(10*power)), false
	}
	return speltBits(name), ambiguous && speltBits(name) > 0
}

// countedKind reads the part of a rate before its slash.
func countedKind(counted string) (kind Kind, bits float64, known bool) {
	switch strings.TrimSuffix(counted, "s") {
	case "", "packet", "frame":
		return Frequency, 0, true
	case "cell":
		return CellRate, 0, true
	}
	if strings.HasSuffix(counted, "b") {
		counted += "it"
	}
	bits = speltBits(counted)
	return CellRate, bits, bits > 0
}

// Convert returns that many of the unit as the plain number of the wanted kind.
func (u Unit) Convert(value float64, want Kind, link Link) (float64, error) {
	// "/s" serves for cells too, but "packets/s" does not.
	bareRate := want == CellRate && strings.HasPrefix(u.name, "/")
	switch {
	case u.kind == Plain, u.kind == Cells && want == Length:
		return value, nil
	case u.kind != want && !bareRate:
		return 0, fmt.Errorf("the unit %q does not fit: give %s", u.name, want.example())
	case u.Physical() && link.SlotSeconds == 0:
		return 0, ErrNoLink
	}
	if want == Bytes {
		return value * u.bits / 8, nil
	}
	if u.bits > 0 {
		value = value * u.bits / link.BitsPerCell
	}
	switch {
	case !u.Physical():
		return value, nil
	case want == Time:
		return value * u.seconds / link.SlotSeconds, nil
	}
	return value / u.seconds * link.SlotSeconds, nil
}

func (k Kind) example() string {
	return [...]string{
		Plain:     "a plain number",
		Cells:     "a number of cells",
		Time:      `a time, such as "2 ms", in slots, ns, us, ms, s, min or h`,
		Frequency: `a frequency, such as "30 /s", per slot or in /s, /ms, Hz or packets/s`,
		CellRate:  `a rate, such as "64 kbps", in cells per slot, cells/s, bps, kbps, Mbps, Gbps or byte/s`,
		Bytes:     `a size, such as 1500 or "64 KiB", in bytes, kB, KiB, MB or bits`,
		Length:    `a number of cells, a size in kB, KiB, MB or MiB, or a time in us or ms`,
	}[k]
}

// Evaluate reads an expression and the unit that may follow it, such as "2*t ms".
func Evaluate(text string, params Params) (float64, Unit, error) {
	value, rest, err := Eval(text, params, func(rest string) bool {
		_, err := ParseUnit(rest)
		return err == nil
	})
	if err != nil {
		return 0, Unit{}, err
	}
	unit, err := ParseUnit(rest)
	return value, unit, err
}

// Slots reads a time, such as "2ms", or a plain number of slots. slotSeconds is 0 if not known.
func Slots(text string, slotSeconds float64) (float64, error) {
	value, unit, err := Evaluate(text, nil)
	if err != nil {
		return 0, Time.Mend(err)
	}
	return unit.Convert(value, Time, Link{SlotSeconds: slotSeconds})
}
