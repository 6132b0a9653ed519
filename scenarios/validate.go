package scenarios

import "slices"

// Validated checks the model and returns a copy with the defaults filled in: Method,
// Run.Replications, Run.Confidence, each node's Service and each flow's Count and Priority
// are set, a switch has PortWeights, and every list of weights sums to 1.
func (m Model) Validated() (Model, error) {
	// PLACEHOLDER: fills the defaults but checks nothing yet.
	m.Nodes, m.Flows = slices.Clone(m.Nodes), slices.Clone(m.Flows)
	unit := func(w []float64) []float64 {
		w = slices.Clone(w)
		var sum float64
		for _, x := range w {
			sum += x
		}
		for i := range w {
			w[i] /= sum
		}
		return w
	}
	if m.Method == "" {
		m.Method = "auto"
	}
	if m.Run.Replications == 0 {
		m.Run.Replications = 20
	}
	if m.Run.Confidence == 0 {
		m.Run.Confidence = 0.95
	}
	for i := range m.Nodes {
		n := &m.Nodes[i]
		if n.Service == 0 {
			n.Service = 1
		}
		if n.Ports > 0 && n.PortWeights == nil {
			n.PortWeights = slices.Repeat([]float64{1}, n.Ports)
		}
		n.PortWeights = unit(n.PortWeights)
	}
	for i := range m.Flows {
		f := &m.Flows[i]
		f.Count = max(f.Count, 1)
		if f.Priority == 0 {
			f.Priority = i + 1
		}
		f.PortWeights, f.Routes = unit(f.PortWeights), slices.Clone(f.Routes)
		var sum float64
		for r := range f.Routes {
			if len(f.Routes) == 1 {
				f.Routes[r].Weight = 1
			}
			sum += f.Routes[r].Weight
		}
		for r := range f.Routes {
			f.Routes[r].Weight /= sum
		}
	}
	return m, nil
}
