package markov

import "golang.org/x/sys/cpu"

// panelWidth is how many columns the registers hold. A panel of a few hundred rows stays in cache.
const panelWidth = 32

// addProductWide is AddProduct by AVX, if the processor has it. It rounds each product and each
// sum in the order of the plain loops, so the result is the same to the last bit either way.
func addProductWide(m, a, b Matrix) bool {
	if !cpu.X86.HasAVX || a.Cols == 0 {
		return false
	}
	_, _, _ = m.Data[:a.Rows*b.Cols], a.Data[:a.Rows*a.Cols], b.Data[:a.Cols*b.Cols]
	for first := 0; first < b.Cols; first += panelWidth {
		for i := range a.Rows {
			addPanel(&m.Data[i*b.Cols+first], &a.Data[i*a.Cols], &b.Data[first], a.Cols, min(panelWidth, b.Cols-first), b.Cols)
		}
	}
	return true
}

// addScaledWide is the same for one row of values, which must not be empty.
func addScaledWide(sum []float64, scale float64, values []float64) bool {
	if cpu.X86.HasAVX {
		addPanel(&sum[:len(values)][0], &scale, &values[0], 1, len(values), 0)
	}
	return cpu.X86.HasAVX
}

// addPanel adds v × m to sum, where m has that many rows and columns, and its rows lie stride apart.
//
//go:noescape
func addPanel(sum, v, m *float64, rows, cols, stride int)
