package scenarios

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// close refuses the keys that nothing asked for.
func (t *table) close() {
	if t.err != t.lacking {
		return
	}
	for _, item := range t.value.Items {
		key := strings.ToLower(item.Name)
		if slices.Contains(t.known, key) || t.partial && text.Nearest(key, t.known) != "source" {
			continue
		}
		t.err = nil
		t.failAt(item, item.Name, fmt.Errorf("unknown key: %s", t.mendOfUnknown(key)))
		return
	}
}

// mendOfUnknown sends a key elsewhere only where it cannot have been meant for this table: to move the
// rate of a poisson flow to its node would make another model.
func (t *table) mendOfUnknown(key string) string {
	hint := text.Hint(key, t.known)
	if findKey(t.keys, key) != nil {
		return hint
	}
	var takers []string
	for _, kind := range t.otherSources {
		if findKey(kind.keys, key) != nil {
			takers = append(takers, kind.name)
		}
	}
	if takers != nil {
		return fmt.Sprintf("%s (%s is for source = %s)", hint, key, strings.Join(takers, ", "))
	}
	inner := innerHomes(t.file.keys, key)
	home := t.homeOf(key)
	switch isSlip := text.Nearest(key, t.known) != ""; {
	case home != "" && t.nested && !isSlip:
		return fmt.Sprintf("%s (%s is a key %s)", hint, key, home)
	case home != "" && !isSlip:
		return "it belongs " + home
	case home == "" && inner != nil:
		return fmt.Sprintf("%s (%s is a key in %s)", hint, key, strings.Join(inner, ", and in "))
	}
	return hint
}

// homeOf names the section that has such a key, or returns "".
func (f *file) homeOf(name string) string {
	if top := findKey(f.keys, name); top != nil && top.form.keys == nil && top.form.items == nil && top.form.entries == nil {
		return "at the top of the file, before any [table]"
	}
	for _, section := range f.keys {
		if findKey(section.form.keys, name) != nil {
			return "under [" + section.name + "]"
		} else if findKey(section.form.tableKeys(), name) != nil {
			return "under a [[" + section.name + "]]"
		}
	}
	return ""
}

// innerHomes names the tables within the sections that have such a key.
func innerHomes(sections []key, name string) (homes []string) {
	for _, section := range sections {
		for _, k := range section.form.tableKeys() {
			if findKey(k.form.tableKeys(), name) != nil {
				homes = append(homes, fmt.Sprintf("a %s's %s", section.name, k.name))
			}
		}
	}
	return homes
}

// tableKeys returns the keys of a table, or of those in a list.
func (f *form) tableKeys() []key {
	if f.keys == nil && f.items != nil {
		return f.items.keys
	}
	return f.keys
}
