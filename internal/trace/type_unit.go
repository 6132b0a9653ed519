package trace

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
)

// statedUnit is a unit as a heading spells it.
type statedUnit struct {
	// sizes holds each size that the spelling may mean: in seconds for a time, in bits for data,
	// and 0 for cells or packets. "kb" has several.
	sizes []float64
	per   float64 // the seconds that a rate is per; 0 if it is none
	name  string  // by which a scenario can give it
}

var (
	camelHump = regexp.MustCompile(`([a-z]{2}|\d)([A-Z])`)
	unitWord  = regexp.MustCompile(`[\pL\d]+|/`)
	dataWord  = regexp.MustCompile(`^(?i)(k|m|g|t|kilo|mega|giga)?(i)?(b|bits?|bytes?|octets?)(ps)?$`)
)

// headingWords cuts "Size [kB]", "size_kb", "timeMs" or "Time/ms" into words. If the heading ends in
// brackets, sure is where their words start: there, even one letter is a unit.
func headingWords(name string) (words []string, sure int) {
	cut := func(text string) []string {
		return unitWord.FindAllString(camelHump.ReplaceAllString(text, "$1 $2"), -1)
	}
	words = cut(bareName(name))
	if sure = len(words); sure > 1 && (strings.EqualFold(words[sure-2], "in") || words[sure-2] == "/") {
		sure--
	}
	return append(words, cut(bracketed.FindString(name))...), sure
}

func secondsInWord(word string) float64 {
	switch word = strings.ToLower(word); word {
	case "millis", "micros", "nanos":
		word = word[:len(word)-1] + "seconds"
	case "msecs", "usecs", "nsecs", "mins", "millisec", "microsec", "nanosec", "millisecs", "microsecs", "nanosecs":
		word = strings.NewReplacer("illi", "", "micro", "u", "ano", "").Replace(strings.TrimSuffix(word, "s"))
	case "µsec", "μsec":
		word = "us"
	}
	return quantity.SecondsIn(word)
}

// timeUnitIn returns the last unit of time that a heading names.
func timeUnitIn(name string) (unit statedUnit, found bool) {
	words, sure := headingWords(name)
	for i, word := range slices.Backward(words) {
		// Elsewhere "min" is a least value, "day" a date, and "s" or "us" anything.
		vague := slices.Contains([]string{"min", "h", "d", "day", "hour"}, strings.ToLower(word))
		if seconds := secondsInWord(word); seconds > 0 && !followsNumber(words, i) && (i >= sure || !vague && (i == len(words)-1 || len(word) > 3)) {
			return statedUnit{sizes: []float64{seconds}, name: timeUnitName(seconds)}, true
		}
	}
	return unit, false
}

func timeUnitName(seconds float64) string {
	return map[float64]string{1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1: "s", 60: "min", 3600: "h", 86400: "days"}[seconds]
}

// followsNumber recognises the "64 bit" or "10 ms" that is no column's unit.
func followsNumber(words []string, i int) bool { return i > 0 && isNumber([]byte(words[i-1])) }

// sizeUnitIn returns the last unit of data that a heading names, or else its cells or packets.
func sizeUnitIn(name string) (unit statedUnit, found bool) {
	words, sure := headingWords(name)
	for i, word := range slices.Backward(words) {
		if strings.EqualFold(word, "bitrate") && !found {
			unit, found = statedUnit{sizes: []float64{1}, per: 1, name: "bit"}, true
		}
		if data, isData := dataUnit(word); isData && !followsNumber(words, i) && (len(word) > 1 || i >= sure) {
			data.per = max(data.per, perSeconds(words[i+1:]))
			return data, true
		}
	}
	for i, word := range words {
		switch per := perSeconds(words[i+1:]); strings.ToLower(word) {
		case "pps":
			return statedUnit{sizes: []float64{0}, per: 1, name: "packets"}, true
		case "packets", "pkts", "cells":
			// But "size of packets" counts none.
			if (i == len(words)-1 || per > 0) && !sizeName.MatchString(name) {
				return statedUnit{sizes: []float64{0}, per: per, name: "packets"}, true
			}
		}
	}
	return unit, found
}

var sizeName = regexp.MustCompile(`(?i)size|len|volume`)

func dataUnit(word string) (unit statedUnit, isData bool) {
	parts := dataWord.FindStringSubmatch(word)
	if parts == nil {
		return unit, false
	}
	power, binary, base := 0.0, parts[2] != "", strings.ToLower(parts[3])
	if parts[1] != "" {
		power = float64(1 + strings.IndexByte("kmgt", parts[1][0]|0x20))
	}
	if parts[4] != "" {
		unit.per = 1
	}
	prefix := []string{"", "k", "M", "G", "T"}[int(power)]
	// A lone b is a bit in a rate, and may be either in a size; a lone B is a byte unless all is in capitals.
	bits := strings.HasPrefix(base, "bit") || base == "b" && (parts[3] == "b" || parts[4] == "PS")
	bytes := !bits || base == "b" && parts[4] != "ps"
	if bits {
		unit.sizes, unit.name = []float64{math.Pow(1000, power)}, prefix+"bit"
	}
	if bytes {
		unit.sizes, unit.name = append(unit.sizes, 8*math.Pow(1024, power)), prefix+"byte"
		if binary {
			unit.name = strings.ToUpper(prefix) + "iB"
		} else {
			unit.sizes = append(unit.sizes, 8*math.Pow(1000, power))
		}
	}
	return unit, power > 0 || !binary
}

// perSeconds reads the "/s", "per minute" or "rate" after a unit.
func perSeconds(after []string) float64 {
	for i, word := range after {
		switch word = strings.ToLower(word); {
		case word == "rate":
			return 1
		case word == "s" || word == "sec":
			if i == 0 {
				return 1
			}
		case (word == "/" || word == "per") && i+1 < len(after):
			return secondsInWord(after[i+1])
		}
	}
	return 0
}

func isRate(unit string) bool { return SizeUnit(unit).Per > 0 }

// Size is a unit in which a file may give its sizes.
type Size struct {
	Known bool
	Bits  float64 // 0 for cells or packets
	Per   float64 // the seconds that a rate is per; 0 if it is none
}

// SizeUnit reads a unit such as "bytes", "packets", "Mbps" or "cells/s".
func SizeUnit(written string) Size {
	name, per, isRate := strings.Cut(strings.TrimSpace(written), "/")
	size := Size{Bits: quantity.BitsIn(name), Per: quantity.SecondsIn(per)}
	if rate, isData := dataUnit(name); isData && !isRate && rate.per > 0 && len(rate.sizes) == 1 {
		return Size{true, rate.sizes[0], 1}
	} else if strings.EqualFold(name, "pps") && !isRate {
		return Size{true, 0, 1}
	} else if isData && isRate && strings.HasSuffix(name, "b") {
		size.Bits = rate.sizes[0]
	}
	counts := slices.Contains([]string{"cell", "cells", "packet", "packets"}, strings.ToLower(strings.TrimSpace(name)))
	size.Known = (size.Bits > 0 || counts) && isRate == (size.Per > 0)
	return size
}

// checkUnit refuses a unit that the column's heading contradicts, as "Size [Bit]" does bytes.
// interval is the seconds that a row covers, if that is known.
func (c *column) checkUnit(line int, interval float64) error {
	var stated statedUnit
	var found, agrees bool
	if c.role == instants || c.role == durations {
		given := quantity.SecondsIn(c.Unit)
		stated, found = timeUnitIn(c.heading)
		agrees = given == 0 || slices.Contains(stated.sizes, given)
	} else {
		given := SizeUnit(c.Unit)
		stated, found = sizeUnitIn(c.heading)
		// So much a second, for a second, is that much.
		agrees = slices.Contains(stated.sizes, given.Bits) &&
			(stated.per == given.Per || stated.per == 0 || given.Per == 0 && math.Abs(interval/stated.per-1) < 1e-9)
	}
	if !found || agrees {
		return nil
	}
	if stated.per > 0 {
		stated.name += "/" + timeUnitName(stated.per)
	}
	return errorf(line, c.UnitKey, "is %q, but the column is headed %q: give %q, or mend the heading if that is wrong", c.Unit, c.heading, stated.name)
}

// sameQuantity reports whether both are units of time, or both of size.
func sameQuantity(a, b string) bool {
	return quantity.BitsIn(a)*quantity.BitsIn(b) > 0 || quantity.SecondsIn(a)*quantity.SecondsIn(b) > 0
}

func contradicts(a, b string) bool {
	return sameQuantity(a, b) && (quantity.BitsIn(a) != quantity.BitsIn(b) || quantity.SecondsIn(a) != quantity.SecondsIn(b))
}
