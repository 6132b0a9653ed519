package folder

import (
	"cmp"
	"fmt"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// Demand is how much work a run asks for. A field that is 0 asks for nothing.
type Demand struct {
	Replications int
	Precision    float64
}

func (d Demand) String() string {
	var parts []string
	if d.Replications > 0 {
		parts = append(parts, text.Counted(d.Replications, "replication"))
	}
	if d.Precision > 0 {
		parts = append(parts, fmt.Sprintf("a precision of %s%%", text.Number(100*d.Precision, 4)))
	}
	return text.List(parts, len(parts))
}

// with returns the greater of each field: more replications, a finer precision.
func (d Demand) with(other Demand) Demand {
	return Demand{max(d.Replications, other.Replications), min(cmp.Or(d.Precision, other.Precision), cmp.Or(other.Precision, d.Precision))}
}

func demandOf(model scenarios.Model) Demand {
	return Demand{model.Run.Replications, model.Run.Precision}
}

// excess returns the fields in which held asks for more than asked does, at any point.
func excess(held, asked []scenarios.Model) (more Demand) {
	var most Demand
	var moreReplications, finer bool
	for i := range min(len(held), len(asked)) {
		own := demandOf(asked[i])
		both := own.with(demandOf(held[i]))
		most = most.with(both)
		moreReplications, finer = moreReplications || both.Replications != own.Replications, finer || both.Precision != own.Precision
	}
	if moreReplications {
		more.Replications = most.Replications
	}
	if finer {
		more.Precision = most.Precision
	}
	return more
}

func (d Demand) applyTo(from *recipe.Recipe) (*recipe.Recipe, error) {
	return from.With(scenarios.Options{Replications: d.Replications, Precision: d.Precision})
}

// Uphold returns the recipe, raised to what the folder has been asked for, and what it was raised
// by. Only the fields that are set in outright may ask for less.
func Uphold(dir string, from *recipe.Recipe, outright Demand) (*recipe.Recipe, Demand, error) {
	stores, _ := findStores(dir) // Join says what is wrong with the folder
	var raise Demand
	for _, s := range stores {
		for _, r := range s.latest {
			raise = raise.with(excess(s.modelsOf(r, from), from.Models))
		}
	}
	if outright.Replications > 0 {
		raise.Replications = 0
	}
	if outright.Precision > 0 {
		raise.Precision = 0
	}
	raised, err := raise.applyTo(from)
	return raised, raise, err
}

// modelsOf returns the models of a request. Where its inputs are damaged, those of the recipe
// stand in for them.
func (s *store) modelsOf(r *request, from *recipe.Recipe) []scenarios.Model {
	asked := Demand{r.Overrides.Replications, r.Overrides.Precision}
	if r.Scenario.Hash == hashOf([]byte(from.Text)) && asked == (Demand{from.Overrides.Replications, from.Overrides.Precision}) {
		return from.Models // which spares reading the traces again
	}
	if held, err := s.load(r); err == nil {
		return held.Models
	}
	if like, err := asked.applyTo(from); err == nil {
		return like.Models
	}
	return nil
}
