package folder

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// format is the version of the folder's layout and files. Every later atmsim must read all the
// earlier ones; testdata holds a folder of each.
const format = 1

// request is the file that says what a store is for. It holds the plans as well, so that a later
// atmsim can pool the replications whatever its own engine would plan.
type request struct {
	Format int `json:"format"`
	Build
	Engine    Engine            `json:"engine"`
	Scenario  storedFile        `json:"scenario"`
	Traces    map[string]string `json:"traces"` // from the name in the scenario to the hash of the content
	Overrides results.Overrides `json:"overrides"`
	Plans     []storedPlan      `json:"plans"`

	data []byte // the file's content
	hash string // of data
}

type storedFile struct {
	Name string `json:"name"`
	Hash string `json:"hash"`
}

type storedPlan struct {
	Slots    int64       `json:"slots"`
	Warmup   int64       `json:"warmup"`
	TooShort bool        `json:"too_short,omitempty"`
	Replay   bool        `json:"replay"`
	Work     float64     `json:"work"`
	Places   [][2]string `json:"places"` // node and flow
	Warnings []string    `json:"warnings"`
}

func newRequest(run Run) *request {
	r := &request{
		Format: format, Build: run.Build, Engine: run.Engine, Overrides: run.Overrides,
		Scenario: storedFile{plainName(run.Name), hashOf([]byte(run.Text))}, Traces: make(map[string]string),
	}
	for name, data := range run.Files {
		r.Traces[name] = hashOf(data)
	}
	for _, plan := range run.Plans {
		stored := storedPlan{Slots: plan.Slots, Warmup: plan.Warmup, Replay: plan.Replay, Work: plan.Work, Warnings: plan.Warnings, TooShort: plan.TooShort}
		for _, place := range plan.Places {
			stored.Places = append(stored.Places, [2]string{place.Node, place.Flow})
		}
		r.Plans = append(r.Plans, stored)
	}
	r.data = r.encode()
	r.hash = hashOf(r.data)
	return r
}

func (r *request) encode() []byte {
	data, _ := json.Marshal(r) // fails only on a NaN or an infinity, which no valid run holds
	return append(data, '\n')
}

var errCutShort = errors.New("it is cut short or garbled")

// decodeRequest reads a request whose name holds that hash. It returns errCutShort for one that
// can be written anew; one that still reads as a request may be somebody's work.
func decodeRequest(data []byte, hash string) (*request, error) {
	var head struct{ Format int }
	if !utf8.Valid(data) || json.Unmarshal(data, &head) != nil || head.Format < 1 {
		return nil, errCutShort
	}
	if head.Format > format {
		return nil, fmt.Errorf("the run folder has format %d, and this atmsim reads up to %d: use a newer atmsim", head.Format, format)
	}
	r := &request{data: data, hash: hashOf(data)}
	if json.Unmarshal(data, r) != nil {
		return nil, errCutShort
	}
	if r.hash != hash {
		return nil, errors.New("the record of the run's scenario, seed and engine version was edited or damaged: " +
			"restore it, or delete it and run the scenario again with this --dir")
	}
	return r, nil
}

// id is a hash of all that decides the counts of each replication, but not how many there are.
func (r *request) id() string {
	o := r.Overrides
	essence := request{
		Engine: r.Engine, Scenario: storedFile{Hash: r.Scenario.Hash}, Traces: r.Traces,
		Overrides: results.Overrides{Set: o.Set, Slots: o.Slots, Duration: o.Duration, Seed: o.Seed, Rare: o.Rare},
	}
	for _, plan := range r.Plans {
		essence.Plans = append(essence.Plans, storedPlan{Slots: plan.Slots, Warmup: plan.Warmup, Replay: plan.Replay})
	}
	return hashOf(essence.encode())
}

func (r *request) plans() (plans []*tally.Plan) {
	for _, stored := range r.Plans {
		plan := &tally.Plan{Slots: stored.Slots, Warmup: stored.Warmup, Replay: stored.Replay, Work: stored.Work, Warnings: stored.Warnings, TooShort: stored.TooShort}
		for _, place := range stored.Places {
			plan.Places = append(plan.Places, tally.Place{Node: place[0], Flow: place[1]})
		}
		plans = append(plans, plan)
	}
	return plans
}

const hashBytes = 8

// hashOf returns the start of the SHA-256, in hexadecimal.
func hashOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:hashBytes])
}

var oddCharacters = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

// plainName makes of a path a name that every file system takes.
func plainName(path string) string {
	name := oddCharacters.ReplaceAllString(path[strings.LastIndexAny(path, `/\`)+1:], "_")
	return name[max(len(name)-64, 0):]
}
