package slurm

import (
	"os"
	"strconv"
)

// GrantedCPUs returns the number of CPUs that Slurm gave this process, if that is fewer than
// visible. Not every site confines a job to them.
func GrantedCPUs(visible int) int {
	for _, name := range []string{"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			visible = min(visible, n)
		}
	}
	return visible
}
