package trace

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
)

var (
	// Numbers with marks between their thousands.
	groupedByPoint = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedByComma = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedBySpace = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ '’_\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$`)
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// exactDigits fit a float64, so that one division by a power of ten rounds them rightly.
const exactDigits = 15

// cutDigits reads the usual number, which has only digits and a point, as whole + fraction / scale.
func cutDigits(field []byte) (whole uint64, fraction, scale float64, ok bool) {
	const mostWholeDigits = 19
	i := 0
	for ; i < len(field) && isDigit(field[i]); i++ {
		whole = 10*whole + uint64(field[i]-'0')
	}
	if i == 0 || i > mostWholeDigits || i < len(field) && field[i] != '.' || len(field)-i-1 > exactDigits {
		return 0, 0, 0, false
	}
	n, power := uint64(0), uint64(1)
	for i++; i < len(field); i++ {
		if !isDigit(field[i]) {
			return 0, 0, 0, false
		}
		n, power = 10*n+uint64(field[i]-'0'), 10*power
	}
	return whole, float64(n), float64(power), true
}

// parsePlain reads a number as a program writes it, but not the infinities and hexadecimals that
// strconv would take.
func parsePlain(field []byte) (float64, bool) {
	if whole, fraction, scale, ok := cutDigits(field); ok && len(field) <= exactDigits {
		return (float64(whole)*scale + fraction) / scale, true
	}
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
	if len(field) == 0 || field[0] > '9' || field[0] == ',' || field[len(field)-1] == ',' {
		return false, false
	}
	_, withPoint = parsePlain(plainForm(nil, field, '.'))
	_, withComma = parsePlain(plainForm(nil, field, ','))
	return withPoint, withComma
}

func isNumber(field []byte) bool {
	withPoint, withComma := readings(field)
	return withPoint || withComma
}

// stamp is a reading of a clock or a counter, in two parts, since a float64 cannot hold the
// nanoseconds of a date. The whole part wraps at 64 bits, as a counter does.
type stamp struct {
	whole    int64
	fraction float64
}

func (s stamp) since(origin stamp) float64 {
	return float64(s.whole-origin.whole) + (s.fraction - origin.fraction)
}

func (s stamp) value() float64 { return s.since(stamp{}) }

func (s stamp) plus(x float64) stamp { return stamp{s.whole, s.fraction + x} }

// stampOf splits a number x whose plain form is text.
func stampOf(text []byte, x float64) stamp {
	if x < 0 || x > 1<<64 || bytes.IndexByte(text, 'e') >= 0 || bytes.IndexByte(text, 'E') >= 0 {
		if math.Abs(x) >= 1<<62 {
			return stamp{fraction: x}
		}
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
