// Package feature names the parts of a model that are in use, so that code which does not model
// one can refuse it. The names come from the fields by reflection: a new field is a feature at
// once, and nobody handles it until they declare it.
package feature

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// Set lists features by the path of their field, spelt as scenario keys are: "node.port_limit",
// "node.queues.weight". Each value of an enumeration is a feature of its own: "node.push_out=clp".
type Set []string

// Of returns the features of a struct, under the given root name: its fields that are not zero,
// and those of the structs that it holds. A tag such as `neutral:"1"` names a second value that
// changes nothing.
func Of[T any](root string, value T) Set {
	var found Set
	found.addFields(root, reflect.ValueOf(value))
	return found
}

func (s *Set) addFields(path string, value reflect.Value) {
	switch value.Kind() {
	case reflect.Pointer:
		s.addFields(path, value.Elem())
	case reflect.Slice:
		if kind := value.Type().Elem().Kind(); kind == reflect.Struct || kind == reflect.Pointer {
			for i := range value.Len() {
				s.addFields(path, value.Index(i))
			}
		}
	case reflect.Struct:
		if fields := reflect.VisibleFields(value.Type()); slices.ContainsFunc(fields, reflect.StructField.IsExported) {
			for i := range value.NumField() {
				s.addField(path, value.Type().Field(i), value.Field(i))
			}
		}
	}
}

func (s *Set) addField(path string, field reflect.StructField, value reflect.Value) {
	if value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0 {
		return
	}
	if neutral, has := field.Tag.Lookup("neutral"); has && fmt.Sprint(value) == neutral {
		return
	}
	name := path + "." + snakeCase(field.Name)
	if value.CanInt() && value.Type().PkgPath() != "" {
		name += "=" + fmt.Sprint(value)
	}
	if !s.Has(name) {
		*s = append(*s, name)
	}
	s.addFields(name, value)
}

// snakeCase turns CLPLimit into clp_limit.
func snakeCase(name string) string {
	var key strings.Builder
	letters := []rune(name)
	for i, letter := range letters {
		if i > 0 && unicode.IsUpper(letter) && (unicode.IsLower(letters[i-1]) || i+1 < len(letters) && unicode.IsLower(letters[i+1])) {
			key.WriteByte('_')
		}
		key.WriteRune(unicode.ToLower(letter))
	}
	return key.String()
}

// Has reports whether the set holds that feature.
func (s Set) Has(name string) bool { return slices.Contains(s, name) }

// With returns the union of the set and more features.
func (s Set) With(more ...string) Set { return slices.Concat(s, Set(more).Beyond(s)) }

// Beyond returns the features that handled lacks.
func (s Set) Beyond(handled Set) Set { return slices.DeleteFunc(slices.Clone(s), handled.Has) }

// Check returns nil if all the features are handled, and else a clause that names one that is not.
func (s Set) Check(handled Set) error {
	for _, name := range s {
		if !handled.Has(name) {
			owner, key, _ := strings.Cut(name, ".")
			return fmt.Errorf("it does not model a %s's %s", owner, strings.Replace(key, "=", " = ", 1))
		}
	}
	return nil
}
