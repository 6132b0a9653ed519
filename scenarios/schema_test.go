package scenarios

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
)

type object = map[string]any

// violation checks a value against a schema by the rules of draft 4, and returns "" if it passes.
func violation(s object, value any) string {
	if tables, ok := value.([]object); ok {
		list := make([]any, len(tables))
		for i, table := range tables {
			list[i] = table
		}
		value = list
	} else if n, ok := value.(int64); ok {
		value = float64(n)
	}
	table, _ := value.(object)
	list, _ := value.([]any)
	x, isNumber := value.(float64)
	for keyword, rule := range s {
		rules, _ := rule.([]any)
		named, _ := rule.(object)
		passes, why := true, ""
		switch keyword {
		case "$schema", "title", "description":
		case "type":
			names := map[string]any{"float64": "number", "string": "string", "bool": "boolean", "[]interface {}": "array", "map[string]interface {}": "object"}
			passes = slices.Contains(rules, names[fmt.Sprintf("%T", value)])
		case "enum":
			passes = slices.ContainsFunc(rules, func(word any) bool { return word == fmt.Sprint(value) })
		case "minimum":
			passes = !isNumber || x >= rule.(float64)
		case "maximum":
			passes = !isNumber || x <= rule.(float64)
		case "required":
			passes = table == nil || !slices.ContainsFunc(rules, func(name any) bool { return table[name.(string)] == nil })
		case "anyOf":
			passes = slices.ContainsFunc(rules, func(one any) bool { return violation(one.(object), value) == "" })
		case "items":
			for _, item := range list {
				why += violation(named, item)
			}
		case "properties", "dependencies", "additionalProperties":
			for name, entry := range table {
				properties, _ := s["properties"].(object)
				if inner, listed := named[name].(object); keyword == "properties" && listed {
					why += violation(inner, entry)
				} else if keyword == "dependencies" && listed {
					why += violation(inner, value)
				} else if keyword == "additionalProperties" && properties[name] == nil {
					passes, why = passes && named != nil, why+violation(named, entry)
				}
			}
		default:
			return "the keyword " + keyword + " is not known"
		}
		if !passes {
			return fmt.Sprintf("%.80s fails %s; ", fmt.Sprint(value), keyword)
		} else if why != "" {
			return why
		}
	}
	return ""
}

func decoded(t *testing.T, text []byte) (schema, scenario object) {
	t.Helper()
	if err := json.Unmarshal(Schema(), &schema); err != nil {
		t.Fatal(err)
	} else if err := toml.Unmarshal(text, &scenario); err != nil {
		t.Fatal(err)
	}
	return schema, scenario
}

func TestTheBuiltInScenariosPassTheSchema(t *testing.T) {
	for _, folder := range []fs.FS{Examples(), Published()} {
		names, _ := fs.Glob(folder, "*.toml")
		names = slices.DeleteFunc(names, func(name string) bool { return strings.Contains(name, "figures") })
		if len(names) == 0 {
			t.Fatal("no scenarios")
		}
		for _, name := range names {
			text, _ := fs.ReadFile(folder, name)
			if why := violation(decoded(t, text)); why != "" {
				t.Errorf("%s: %s", name, why)
			}
		}
	}
}

// eachTable visits the tables of a scenario that have listed keys, with those keys.
func eachTable(value any, f *form, visit func(table object, keys []key)) {
	switch v := value.(type) {
	case []object:
		for _, item := range v {
			eachTable(item, f.items, visit)
		}
	case []any:
		for _, item := range v {
			eachTable(item, f.items, visit)
		}
	case object:
		keys := f.keys
		if i := slices.Index(sourceNames(), fmt.Sprint(v["source"])); i >= 0 {
			keys = slices.Concat(keys, sourceKinds[i].allKeys())
		}
		visit(v, keys)
		for _, name := range slices.Sorted(maps.Keys(v)) {
			if keys != nil {
				eachTable(v[name], findKey(keys, name).form, visit)
			} else if f.entries.keys != nil {
				eachTable(v[name], f.entries, visit)
			}
		}
	}
}

// The reader can ask only for listed keys. This is the other way round: it takes each listed key,
// and no value of one that the schema refuses.
func TestTheSchemaAndTheReaderAgreeOnEveryKey(t *testing.T) {
	text, err := os.ReadFile("testdata/every-key.toml")
	if err != nil {
		t.Fatal(err)
	}
	schema, scenario := decoded(t, text)
	read := func() error {
		var changed bytes.Buffer
		if err := toml.NewEncoder(&changed).Encode(scenario); err != nil {
			t.Fatal(err)
		}
		_, err := Parse("s.toml", changed.Bytes(), Options{ReadFile: func(string) ([]byte, error) { return []byte("1 1\n2 2\n"), nil }})
		return err
	}
	if why, err := violation(schema, scenario), read(); why != "" || err != nil {
		t.Fatal(why, err)
	}
	unused, tried := make(map[key]bool), map[key]bool{*findKey(scenarioKeys, "slot"): true}
	eachTable(scenario, tableForm(scenarioKeys), func(table object, keys []key) {
		for _, k := range keys {
			given := table[k.name]
			if unused[k] = given == nil && !tried[k]; given == nil || tried[k] {
				continue
			}
			tried[k] = true
			for _, value := range []any{true, -1.0, 2.0, "x", []any{1.0}, object{}} {
				if table[k.name] = value; violation(k.plain(t), value) != "" && read() == nil {
					t.Errorf("%s = %v is read, but fails the schema", k.name, value)
				}
			}
			table[k.name] = given
		}
	})
	for k, isUnused := range unused {
		if isUnused {
			t.Errorf("testdata/every-key.toml lacks %s (%s)", k.name, k.about)
		}
	}
	for _, wrong := range []string{"bufer = 1", "[[flow]]\nname = 'f'\nsource = 'poisson'\np = 0.1", "[[node]]\nname = 'n'\ntype = 'hub'", "[[flow]]\nname = 'f'\nsource = 'bernoulli'\np = 80"} {
		if violation(decoded(t, fmt.Appendf(text, "\n%s", wrong))) == "" {
			t.Errorf("the schema lets %q pass", wrong)
		}
	}
}

// plain returns a key's schema as JSON decodes it.
func (k key) plain(t *testing.T) (s object) {
	text, _ := json.Marshal(k.schema())
	if err := json.Unmarshal(text, &s); err != nil {
		t.Fatal(err)
	}
	return s
}
