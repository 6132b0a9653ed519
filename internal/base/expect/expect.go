// Package expect holds the assertions that the tests of several packages share.
package expect

import "math"

// T is what testing.T, testing.B and rapid.T share.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Near fails the test unless got is within that share of want. A NaN fails.
func Near(t T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g within %g of it", what, got, want, share)
	}
}
