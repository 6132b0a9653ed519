package scenarios

import (
	"encoding/json"
	"slices"
)

// schema is as much of JSON Schema, draft 4, as the keys need.
type schema struct {
	Draft       string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	// Others is false, or the schema of the entries that Properties does not name.
	Others       json.RawMessage    `json:"additionalProperties,omitempty"`
	Dependencies map[string]*schema `json:"dependencies,omitempty"`
	AnyOf        []*schema          `json:"anyOf,omitempty"`
}

// Schema returns a JSON Schema (draft 4) of a scenario file, by which an editor can complete and check
// one. It knows the keys and keywords in lower case, and leaves expressions and units to the reader.
func Schema() []byte {
	top := tableForm(scenarioKeys, "node", "flow").schema()
	top.Draft, top.Title = "http://json-schema.org/draft-04/schema#", "atmsim scenario"
	top.Properties["flow"].Items.addSources()
	text, _ := json.MarshalIndent(top, "", "  ") // a schema holds nothing that JSON cannot
	return append(text, '\n')
}

func (f *form) schema() *schema {
	s := &schema{Required: f.required}
	allow := func(allowed bool, name string) {
		if allowed {
			s.Type = append(s.Type, name)
		}
	}
	allow(f.number, "number")
	allow(f.number || f.text || f.words != nil, "string")
	allow(f.flag, "boolean")
	allow(f.items != nil, "array")
	allow(f.keys != nil || f.entries != nil, "object")
	if f.number && !f.signed {
		s.Minimum = new(0.0)
	}
	if f.share {
		s.Maximum = new(1.0)
	}
	if f.items != nil {
		s.Items = f.items.schema()
	}
	if f.entries != nil {
		s.Others, _ = json.Marshal(f.entries.schema())
	} else if f.keys != nil {
		s.Others, s.Properties = json.RawMessage("false"), make(map[string]*schema)
	}
	for _, k := range f.keys {
		s.Properties[k.name] = k.schema()
	}
	if f.words != nil && f.items != nil { // an enum would refuse the list
		return &schema{AnyOf: []*schema{s.Items, {Type: []string{"array"}, Items: s.Items}}}
	}
	s.Enum = f.words
	return s
}

func (k key) schema() *schema {
	s := k.form.schema()
	s.Description = k.about
	return s
}

// addSources lets a flow have the keys of any source, each of which then needs a source that takes it.
// An editor so marks the one key that is wrong, where a choice between whole flows would mark them all.
func (flow *schema) addSources() {
	meanings, takers := make(map[string][]key), make(map[string][]string)
	for _, kind := range sourceKinds {
		for _, k := range kind.allKeys() {
			if takers[k.name] = append(takers[k.name], kind.name); !slices.Contains(meanings[k.name], k) {
				meanings[k.name] = append(meanings[k.name], k)
			}
		}
	}
	flow.Dependencies = make(map[string]*schema)
	for name, keys := range meanings {
		flow.Dependencies[name] = &schema{Properties: map[string]*schema{"source": {Enum: takers[name]}}}
		if flow.Properties[name] = keys[0].schema(); len(keys) == 1 {
			continue
		}
		either := &schema{}
		for _, k := range keys {
			either.AnyOf, either.Description = append(either.AnyOf, k.form.schema()), joinSentences(either.Description, k.about)
		}
		flow.Properties[name] = either
	}
}

func joinSentences(first, second string) string {
	if first == "" {
		return second
	}
	return first + " Or, for another source: " + second
}
