package trace

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	// Numbers with marks between their thousands.
	groupedByPoint = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedByComma = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedBySpace = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ '’_\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$`)
	clockPattern   = regexp.MustCompile(`^(\d{4}-\d\d-\d\d[T ])?(\d+):(\d\d):(\d\d)([.,]\d+)?(Z|[-+]\d\d:\d\d)?$`)
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// parsePlain reads a number as a program writes it, but not the infinities and hexadecimals that
// strconv would take.
func parsePlain(field []byte) (float64, bool) {
	for _, c := range field {
		if !isDigit(c) && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return 0, false
		}
	}
	x, err := strconv.ParseFloat(string(field), 64)
	return x, err == nil
}

// plainForm appends field as parsePlain takes it, given its decimal mark. It returns nil if the
// other mark is there but not between thousands.
func plainForm(into, field []byte, decimal byte) []byte {
	other, grouped := byte(','), groupedByComma
	if decimal == ',' {
		other, grouped = '.', groupedByPoint
	}
	isGrouped := false
	if bytes.IndexByte(field, other) >= 0 {
		if isGrouped = grouped.Match(field); !isGrouped {
			return nil
		}
	} else if bytes.ContainsFunc(field, func(r rune) bool { return r < '+' || r == '_' || r > 'e' }) {
		isGrouped = groupedBySpace.Match(field)
	}
	for _, c := range field {
		switch {
		case c == decimal:
			into = append(into, '.')
		case !isGrouped || isDigit(c) || c == '-':
			into = append(into, c)
		}
	}
	return into
}

// readings reports whether field is a number with a decimal point, and with a decimal comma.
func readings(field []byte) (withPoint, withComma bool) {
	if len(field) == 0 || field[0] == ',' || field[len(field)-1] == ',' {
		return false, false
	}
	_, withPoint = parsePlain(plainForm(nil, field, '.'))
	_, withComma = parsePlain(plainForm(nil, field, ','))
	return withPoint, withComma
}

func isNumber(field []byte) bool {
	withPoint, withComma := readings(field)
	return withPoint || withComma || clockPattern.Match(field)
}

// stamp is a time in two parts, since a float64 cannot hold the nanoseconds of a date.
type stamp struct {
	whole    int64
	fraction float64
}

func (s stamp) since(origin stamp) float64 {
	return float64(s.whole-origin.whole) + (s.fraction - origin.fraction)
}

// stampOf splits a number x whose plain form is text.
func stampOf(text []byte, x float64) stamp {
	const most = 1 << 62
	if math.Abs(x) >= most {
		return stamp{fraction: x}
	}
	if x < 0 || bytes.ContainsAny(text, "eE+") {
		whole := math.Floor(x)
		return stamp{int64(whole), x - whole}
	}
	var s stamp
	for i, c := range text {
		if c == '.' {
			s.fraction, _ = parsePlain(text[i:])
			break
		} else if isDigit(c) {
			s.whole = 10*s.whole + int64(c-'0')
		}
	}
	return s
}

// parseClock reads 12:30:05.25, with or without a date before it, in seconds.
func parseClock(field []byte) (s stamp, ok bool) {
	parts := clockPattern.FindStringSubmatch(string(field))
	if parts == nil {
		return s, false
	}
	date, zone := parts[1], parts[6]
	hours, _ := strconv.ParseInt(parts[2], 10, 32)
	minutes, _ := strconv.ParseInt(parts[3], 10, 32)
	seconds, _ := strconv.ParseInt(parts[4], 10, 32)
	s.whole = 3600*hours + 60*minutes + seconds
	s.fraction, _ = strconv.ParseFloat("0"+strings.Replace(parts[5], ",", ".", 1), 64)
	if date != "" {
		if zone == "" {
			zone = "Z"
		}
		midnight, err := time.Parse(time.RFC3339, date[:len(date)-1]+"T00:00:00"+zone)
		if err != nil {
			return s, false
		}
		s.whole += midnight.Unix()
	}
	return s, minutes < 60 && seconds <= 60
}
