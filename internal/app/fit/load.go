package fit

import (
	"errors"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// Load reads the trace at path, as described by scenario keys: those of a trace and of the link.
// It goes through the scenario reader, so that a file means the same to a fit as to a run.
// Its error is a *scenarios.Error that names the flag of the key at fault.
func Load(path string, keys map[string]string, where map[string][]string) (Request, error) {
	keys = maps.Clone(keys)
	if _, err := strconv.ParseFloat(keys["frame_rate"], 64); err == nil {
		keys["frame_rate"] += " /s"
	}
	// A pipe can be read only once.
	read := sync.OnceValues(func() ([]byte, error) { return trace.ReadFile(path) })
	model, err := parse(read, keys, where)
	request := Request{AnyLink: errors.Is(err, quantity.ErrNoLink)}
	if request.AnyLink {
		keys["slot"] = "1 ms"
		model, err = parse(read, keys, where)
	}
	if err != nil {
		return request, asFlagError(err, path)
	}
	request.Trace, request.SlotSeconds = model.Flows[0].Source.(sources.Trace), model.SlotSeconds
	request.Frames, request.Counts = strings.EqualFold(keys["kind"], "frames"), strings.EqualFold(keys["kind"], "counts")
	for _, warning := range model.Warnings {
		// A stand-in for the link makes no load absurd.
		if !request.AnyLink || !strings.Contains(warning, "slot") {
			request.Warnings = append(request.Warnings, inFlags(strings.Replace(warning, `flow "trace": trace`, path, 1)))
		}
	}
	// The reader has accepted these, and a key that is not given leaves 0.
	interval, _ := quantity.Slots(keys["interval"], model.SlotSeconds)
	if rate, unit, err := quantity.Evaluate(keys["frame_rate"], nil); err == nil {
		rate, _ = unit.Convert(rate, quantity.Frequency, quantity.Link{SlotSeconds: model.SlotSeconds})
		interval = 1 / rate
	}
	request.Interval = interval
	if keys["pace"] != "" && (request.Frames || request.Counts) {
		return request, &scenarios.Error{File: path, Key: "--pace", Problem: "counts and frames are fitted as they were recorded: leave it out"}
	}
	return request, nil
}

func parse(read func() ([]byte, error), keys map[string]string, where map[string][]string) (scenarios.Model, error) {
	flow := map[string]any{"name": "trace", "source": "trace", "file": "trace", "path": "mux"}
	top := map[string]any{"node": []map[string]string{{"name": "mux", "buffer": "1"}}, "flow": []map[string]any{flow}}
	if len(where) > 0 {
		flow["where"] = where
	}
	for key, value := range keys {
		switch key {
		case "slot", "link_rate", "cell_bytes", "payload_bytes", "overhead_bytes":
			top[key] = value
		case "cumulative":
			flow[key] = value == "true"
		default:
			flow[key] = value
		}
	}
	text, err := toml.Marshal(top)
	if err != nil {
		return scenarios.Model{}, err
	}
	scenario, err := scenarios.Parse("", text, scenarios.Options{ReadFile: func(string) ([]byte, error) { return read() }})
	if err != nil {
		return scenarios.Model{}, err
	}
	return scenario.Models[0], nil
}

// asFlagError restates an error in the scenario that parse made up, which the user has never seen.
func asFlagError(err error, path string) error {
	bad, ok := errors.AsType[*scenarios.Error](err)
	if !ok {
		return err
	}
	restated := &scenarios.Error{File: path, Problem: strings.TrimPrefix(bad.Problem, "trace: ")}
	if bad.File != "" {
		restated.Line = bad.Line
	}
	key := bad.Key[strings.LastIndexByte(bad.Key, ' ')+1:]
	if key != "file" && !strings.HasSuffix(key, `"`) {
		restated.Key = "--" + strings.ReplaceAll(key, "_", "-")
	}
	if strings.HasPrefix(bad.Problem, "unknown key") {
		restated.Problem = "does not apply to this --kind: leave it out"
	}
	restated.Problem = inFlags(restated.Problem)
	return restated
}

var (
	keyInText   = regexp.MustCompile(`\b(?:(?:frame|time|size|date|cell|payload)_(?:rate|column|unit|order|bytes)|(?:set|with|by) (?:decimal|kind|cumulative|column|unit|where|interval))\b`)
	whereInText = regexp.MustCompile(`--where = \{ (\S+) = (\S+) \}`)
	flagIs      = regexp.MustCompile(`(--[a-z-]+) = `)
)

// inFlags restates the keys that a message names as the flags of fit.
func inFlags(message string) string {
	message = keyInText.ReplaceAllStringFunc(message, func(words string) string {
		at := strings.IndexByte(words, ' ') + 1
		return words[:at] + "--" + strings.ReplaceAll(words[at:], "_", "-")
	})
	return flagIs.ReplaceAllString(whereInText.ReplaceAllString(message, "--where $1=$2"), "$1 ")
}
