// Package methodname lists the analytic methods, so that a scenario can be checked without the solvers.
package methodname

// All returns every name that method may have.
func All() []string {
	return []string{
		"auto", "none", "mux-chain", "closed-form", "mmpp-queue", "effective-server", "mmbp-moments",
		"two-state", "mmbp-output", "lumped", "subsystems", "heffes", "switch-chain", "coupled-ports",
	}
}
