package metric

import (
	"math/big"
	"strconv"
	"strings"
)

const (
	// usualLevel is the quantile of delay that every result has.
	usualLevel = 0.99
	// LowestLevel and HighestLevel are the furthest quantiles that can be asked for.
	LowestLevel, HighestLevel = 1e-12, 1 - 1e-12
)

// QuantileName returns the name of a quantile of Delay, Occupancy or PacketDelay:
// "delay_p99.9" for the level 0.999.
func QuantileName(of string, level float64) string {
	// Moving the decimal point keeps the digits that the user wrote, and multiplying would not.
	_, digits, _ := strings.Cut(strconv.FormatFloat(level, 'f', -1, 64), ".")
	digits += "00"
	percent := strings.TrimPrefix(digits[:2], "0") + "." + strings.TrimRight(digits[2:], "0")
	return of + "_p" + strings.TrimSuffix(percent, ".")
}

// at returns the quantile of the table at one level.
func (m Metric) at(level float64) Metric {
	m.Name, m.Level = QuantileName(m.Name, level), level
	if written, ok := new(big.Rat).SetString(strconv.FormatFloat(level, 'f', -1, 64)); ok {
		m.Tail, _ = written.Sub(big.NewRat(1, 1), written).Float64()
	}
	return m
}

func parseQuantile(name string) (of string, level float64, ok bool) {
	cut := strings.LastIndex(name, "_p")
	if cut < 0 || strings.Trim(name[cut+2:], "0123456789.") != "" {
		return "", 0, false
	}
	level, err := strconv.ParseFloat(name[cut+2:]+"e-2", 64)
	return name[:cut], level, err == nil && level > 0 && level <= HighestLevel
}
