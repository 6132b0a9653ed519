package scenarios

// Methods returns every name that Model.Method may have.
func Methods() []string {
	return []string{
		"auto", "none", "mux-chain", "closed-form", "mmpp-queue", "effective-server", "mmbp-moments",
		"two-state", "mmbp-output", "lumped", "subsystems", "heffes", "switch-chain", "node-chain", "coupled-ports",
	}
}
