//go:build !amd64

package markov

func addProductWide(_, _, _ Matrix) bool { return false }

func addScaledWide([]float64, float64, []float64) bool { return false }
