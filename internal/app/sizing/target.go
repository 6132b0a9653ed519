package sizing

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
)

// Target is a limit on one metric, such as "loss<=1e-9" or "link/voice.delay_p99<=2ms".
type Target struct {
	text, place, metric, limit string
	atMost, strict             bool
}

func (t Target) String() string { return t.text }

// ParseTargets reads one target, or several with commas between them.
func ParseTargets(text string) ([]Target, error) {
	parts := strings.Split(text, ",")
	if slices.ContainsFunc(parts, func(part string) bool { return !strings.ContainsAny(part, "<>≤≥") }) {
		parts = []string{text} // the comma is in a name or a number
	}
	targets := make([]Target, len(parts))
	for i, part := range parts {
		var err error
		if targets[i], err = parseTarget(strings.TrimSpace(part)); err != nil {
			return nil, err
		}
	}
	return targets, nil
}

func parseTarget(written string) (Target, error) {
	match := regexp.MustCompile(`^(?:(.*)\.)?\s*([A-Za-z]\w*(?:\.\d+)?)\s*(<=?|>=?|≤|≥)\s*([^<>=]+)$`).FindStringSubmatch(written)
	if match == nil {
		return Target{}, errors.New(`write a metric, <= or >=, and a limit, in quotes for the shell: "loss<=1e-9" or "voice.delay_p99<=2ms"`)
	}
	t := Target{
		text: written, place: strings.TrimSpace(match[1]), metric: strings.ToLower(match[2]), limit: match[4],
		atMost: strings.ContainsAny(match[3], "<≤"), strict: match[3] == "<" || match[3] == ">",
	}
	m, known := metric.Lookup(t.metric)
	if t.metric = m.Name; !known {
		return t, fmt.Errorf("unknown metric %q: %s", match[2], text.Hint(t.metric, metric.Names()))
	}
	limit, err := t.limitIn(1)
	least, most := m.Range(metric.Shaper) // the widest of any place
	switch {
	case err != nil:
		return t, err
	case limit < least || limit > most:
		return t, fmt.Errorf("%s cannot be %s: give a limit within its range", t.metric, t.limit)
	}
	return t, nil
}

// limitIn returns the limit in the metric's own unit. A time depends on the slot, which may be what varies.
func (t Target) limitIn(slotSeconds float64) (float64, error) {
	if t.isTime() {
		return quantity.Slots(t.limit, slotSeconds)
	}
	if share, isPercent := strings.CutSuffix(t.limit, "%"); isPercent {
		percent, err := parseNumber(share)
		return percent / 100, err
	}
	return parseNumber(t.limit)
}

func (t Target) isTime() bool { return metric.Named(t.metric).IsTime() }

func (t Target) holds(value, limit float64) bool {
	return value == limit && !t.strict || t.atMost && value < limit || !t.atMost && value > limit
}

// placesAmong returns the places that the target is about: see spellingsOf. With no place it is
// about every node and contract or, for a metric that those lack, every flow end to end.
func (t Target) placesAmong(all []tally.Place) []tally.Place {
	written := cmp.Or(t.place, "*")
	for _, equal := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for _, form := range []string{written, "/" + written} {
			found := slices.DeleteFunc(slices.Clone(all), func(p tally.Place) bool {
				return !slices.ContainsFunc(spellingsOf(p), func(s string) bool { return equal(s, form) })
			})
			if len(found) > 0 {
				return found
			}
		}
	}
	return nil
}

// spellingsOf returns the ways to write a place, its own name first.
func spellingsOf(p tally.Place) []string {
	node := metric.Owner(p.Node)
	switch metric.KindOf(p.Node, p.Flow) {
	case metric.Node:
		return []string{node, "*"}
	case metric.Port:
		return []string{p.Node, node + ":*"}
	case metric.Queue:
		cut := strings.LastIndex(p.Node, ":")
		output, class := p.Node[:cut], p.Node[cut:]
		return []string{p.Node, output + ":*", node + class, node + ":*" + class, node + ":*:*", "*" + class}
	case metric.EndToEnd:
		return []string{"/" + p.Flow, "/*"}
	}
	spellings := []string{node + "/" + p.Flow, node + "/*", "*/" + p.Flow, "*/*"}
	if isContract(p) {
		spellings = append(spellings, node, "*")
	}
	return spellings
}

// misplaced says why none of the apt places, those that have the metric, is the target's.
func (t Target) misplaced(all, apt []tally.Place) error {
	names := func(places []tally.Place) (names []string) {
		seen := make(map[tally.Place]bool)
		for _, p := range places {
			if !seen[p] {
				seen[p], names = true, append(names, strings.TrimPrefix(spellingsOf(p)[0], "/"))
			}
		}
		return names
	}
	switch {
	case len(apt) == 0:
		return fmt.Errorf("nothing in this scenario has the metric %s: it needs a flow of packets or, for tagged, a policer that tags", t.metric)
	case t.placesAmong(all) != nil:
		return fmt.Errorf("%q has no %s: name one that has, such as %s", t.place, t.metric, text.List(names(apt), 4))
	}
	return fmt.Errorf("no node or flow is called %q: %s", t.place, text.Hint(t.place, names(apt)))
}
