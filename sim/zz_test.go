package sim

import (
	"fmt"
	"github.com/atmsim/atmsim/scenarios"
	"os"
	"strings"
	"syscall"
	"testing"
)

func cpu() float64 {
	var r syscall.Rusage
	syscall.Getrusage(0, &r)
	return float64(r.Utime.Nano() + r.Stime.Nano())
}
func TestZZ(t *testing.T) {
	for _, n := range strings.Fields(os.Getenv("W")) {
		s, err := scenarios.Load("/tmp/lb/"+n+".toml", scenarios.Options{})
		if err != nil {
			t.Fatal(err)
		}
		p, err := Prepare(s.Models[0])
		if err != nil {
			t.Fatal(err)
		}
		best := 1e9
		start := cpu()
		lim := 3e8
		if os.Getenv("L") != "" {
			lim = 2e9
		}
		for i := 0; i < 3 || cpu()-start < lim; i++ {
			a := cpu()
			r, err := p.Replicate(t.Context(), i, nil)
			if err != nil {
				t.Fatal(err)
			}
			best = min(best, (cpu()-a)/float64(r.Hops))
		}
		fmt.Printf("%-14s %.2f ns/hop\n", n, best)
	}
}
