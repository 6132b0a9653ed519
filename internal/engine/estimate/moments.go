package estimate

import "math"

// variables is the most totals of a replication that are pooled together.
const variables = 8

type vector = [variables]float64

// moments pools vectors of totals, one from each replication: their sums, and their sums of
// products about the mean, by Welford's update, which does not cancel.
type moments struct {
	n        float64
	sum      vector
	products [variables]vector
}

func (m *moments) add(x vector) {
	if m.n > 0 {
		var off vector
		for i := range x {
			off[i] = x[i] - m.sum[i]/m.n
		}
		for i := range x {
			for j := range x {
				m.products[i][j] += off[i] * off[j] * (m.n / (m.n + 1))
			}
		}
	}
	for i := range x {
		m.sum[i] += x[i]
	}
	m.n++
}

// stdErr returns the standard error of a function of the sums, given its gradient: the delta method.
func (m *moments) stdErr(gradient vector) float64 {
	var squares float64
	for i, a := range gradient {
		for j, b := range gradient {
			squares += a * b * m.products[i][j]
		}
	}
	return sumError(squares, m.n)
}

// sumError is the standard error of a sum of n values with that sum of squares about their mean.
func sumError(squares, n float64) float64 {
	if n < 2 {
		return 0
	}
	return math.Sqrt(max(squares, 0) * n / (n - 1))
}

// value is an estimate with its standard error.
type value struct{ mean, stdErr float64 }

// per returns sum[of] / units, for units that are not random.
func (m *moments) per(of int, units float64) value {
	return value{m.sum[of] / units, sumError(m.products[of][of], m.n) / units}
}

// ratio returns sum[of] / sum[to].
func (m *moments) ratio(of, to int) value {
	r := m.sum[of] / m.sum[to]
	var gradient vector
	gradient[of], gradient[to] = 1/m.sum[to], -r/m.sum[to]
	return value{r, m.stdErr(gradient)}
}

// central returns the mean product less the squared mean: a variance or an autocovariance.
func (m *moments) central(products, first, count int) value {
	n := m.sum[count]
	mean, product := m.sum[first]/n, m.sum[products]/n
	var gradient vector
	gradient[products], gradient[first], gradient[count] = 1/n, -2*mean/n, (2*mean*mean-product)/n
	return value{product - mean*mean, m.stdErr(gradient)}
}

// scv returns the variance over the squared mean.
func (m *moments) scv(squares, first, count int) value {
	r := m.sum[squares] / m.sum[first] * (m.sum[count] / m.sum[first])
	var gradient vector
	gradient[squares], gradient[first], gradient[count] = r/m.sum[squares], -2*r/m.sum[first], r/m.sum[count]
	return value{max(r-1, 0), m.stdErr(gradient)}
}
