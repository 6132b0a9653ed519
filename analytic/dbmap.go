package analytic

// PLACEHOLDER: two-state and mmbp-output.
func dbmapMethods() map[string]method {
	return map[string]method{}
}
