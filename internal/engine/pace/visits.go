package pace

import (
	"cmp"
	"math"
	"slices"
)

// Visits describes what the overloads of a queue add to one of a run's totals: the delays of its
// cells, or the cells lost. The overloads of each time scale come as a Poisson stream.
type Visits struct {
	scales [][]visit // each from the heaviest
	// noise is the variance that a slot adds to the total, with no overload.
	noise float64
}

// visit is one kind of overload.
type visit struct {
	rate, mean float64 // per slot, and what it adds
	shape
}

// shape is the second and third moments of what a visit adds, for a mean of 1.
type shape struct{ second, third float64 }

// The moments of an exponential time and of its square, of the square of a uniform one, and of a constant.
var exponential, squaredExponential, squaredUniform, constant = shape{2, 6}, shape{6, 90}, shape{1.8, 3.86}, shape{1, 1}

// By Edgeworth's expansion, a 95% t interval misses more often by these multiples of the squares of
// the total's bias, in standard deviations, and of its skewness.
const missPerBias, missPerSkew = 0.115, 0.14

// mostSlots ends the search for a length: no run of 1e15 slots will be made.
const mostSlots = 1e15

func (v *Visits) add(scale []visit) {
	scale = slices.DeleteFunc(scale, func(one visit) bool { return !(one.rate > 0 && one.mean > 0) })
	if len(scale) > 0 {
		slices.SortStableFunc(scale, func(a, b visit) int { return cmp.Compare(b.mean, a.mean) })
		v.scales = append(v.scales, scale)
	}
}

// cumulants splits the visits of a run of that many slots. The heaviest, up to one expected
// visit, will likely not be met, and are a bias. The others give the variance and third cumulant.
func cumulants(scale []visit, slots float64) (bias, variance, third float64) {
	unmet := 1.0
	for _, v := range scale {
		missed := min(v.rate*slots, unmet)
		met := v.rate*slots - missed
		unmet, bias = unmet-missed, bias+missed*v.mean
		variance, third = variance+met*v.second*v.mean*v.mean, third+met*v.third*v.mean*v.mean*v.mean
	}
	return bias, variance, third
}

// Total is what is known of a total apart from its overloads, per slot.
type Total struct {
	Variance float64
	// LogMean is its mean if its interval is made on a log scale, which allows for some skewness; else 0.
	LogMean float64
}

// ExcessMisses returns about how much more often than 5% the interval of a run of that many slots
// misses. It also returns the expected number of the visits that are to blame.
func (v Visits) ExcessMisses(slots float64, total Total) (excess, visits float64) {
	for _, scale := range v.scales {
		bias, variance, third := cumulants(scale, slots)
		variance = max(variance, total.Variance*slots, 1)
		skewness := third / variance / math.Sqrt(variance)
		if total.LogMean > 0 {
			skewness = max(skewness-3*math.Sqrt(variance)/(total.LogMean*slots), 0) // less that of a lognormal law
		}
		if misses := missPerBias*bias*bias/variance + missPerSkew*skewness*skewness; misses > excess {
			var sum, squares float64
			for _, one := range scale {
				sum, squares = sum+one.rate*one.mean, squares+one.rate*one.mean*one.mean
			}
			excess, visits = misses, slots*sum*sum/squares
		}
	}
	return excess, visits
}

// Variance is about what a slot adds to the total in a run of that many, for use before it has been measured.
func (v Visits) Variance(slots float64) float64 {
	most := v.noise
	for _, scale := range v.scales {
		_, variance, _ := cumulants(scale, slots)
		most = max(most, variance/slots)
	}
	return most
}

// Needed returns the least number of slots, from those given, at which ExcessMisses is within
// what is allowed. It is +Inf where no run could be that long.
func (v Visits) Needed(slots float64, total Total, allowed float64) float64 {
	const step = 1.2
	for ; slots < mostSlots; slots *= step {
		if excess, _ := v.ExcessMisses(slots, total); excess <= allowed {
			return slots
		}
	}
	return math.Inf(1)
}
