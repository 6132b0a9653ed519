package sizing

import (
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
	return value == limit && !t.strict || value != limit && value < limit == t.atMost
}

// placesAmong returns the places that the target is about. The forms are NODE, NODE:PORT,
// NODE/FLOW, and FLOW or /FLOW for a flow end to end; * stands for any node or flow.
func (t Target) placesAmong(all []tally.Place) []tally.Place {
	written := t.place
	if written == "" {
		written = "*"
	}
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
	node, _, isPort := strings.Cut(p.Node, ":")
	switch {
	case isPort:
		return []string{p.Node, node + ":*"}
	case p.Flow == "":
		return []string{p.Node, "*"}
	case p.Node == "":
		return []string{"/" + p.Flow, "/*"}
	}
	return []string{p.Node + "/" + p.Flow, p.Node + "/*", "*/" + p.Flow, "*/*"}
}

func (t Target) unknownPlace(all []tally.Place) error {
	var names []string
	for _, p := range all {
		names = append(names, strings.TrimPrefix(spellingsOf(p)[0], "/"))
	}
	return fmt.Errorf("no node or flow is called %q: %s", t.place, text.Hint(t.place, names))
}
