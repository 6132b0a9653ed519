package markov

import "fmt"

// ConvergenceError reports an iteration that stopped short of its answer.
type ConvergenceError struct {
	Method     string
	Iterations int
	Residual   float64
}

func (e *ConvergenceError) Error() string {
	return fmt.Sprintf("%s did not converge: the error is %.2g after %d iterations", e.Method, e.Residual, e.Iterations)
}

// UnstableError reports an unlimited queue that does not drain.
type UnstableError struct {
	Drift float64 // the mean rise of the level in a step
}

func (e *UnstableError) Error() string {
	if e.Drift < leastDrift {
		return "the load of the unlimited queue is too close to its service to solve; give it a buffer"
	}
	return fmt.Sprintf("the unlimited queue has no steady state: it gains %.3g cells per slot", e.Drift)
}
