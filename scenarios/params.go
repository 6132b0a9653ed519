package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// param is one entry of [params], or the option that replaces it.
type param struct {
	name, key  string // key names it in errors
	definition *tomldoc.Value
	choices    []*tomldoc.Value // a number or an expression for each of its values
	chosen     int
	value      float64
	evaluated  bool
}

// paramSet is the params at one point of their sweep. It implements expression.Params.
type paramSet struct {
	file    string
	list    []*param
	names   []string
	byName  map[string]*param // in lower case
	points  int               // 0 until the ranges are laid out
	pending []string          // the params being evaluated, each waiting for the next
}

func (f *file) readParams() (*paramSet, *Error) {
	s := &paramSet{file: f.name, byName: make(map[string]*param)}
	r := &reader{file: f, point: s}
	t := r.open(f.root, "", f.keys).sub("params", "[params]")
	if len(t.value.Items) > maxParams {
		t.fail("", "there are more than the limit of %d params: use fewer", maxParams)
	}
	for _, v := range t.value.Items {
		if !quantity.IsName(v.Name) {
			t.failAt(v, v.Name, errors.New("cannot be used in an expression: name it with letters, digits and _, starting with a letter"))
		}
		p := &param{name: v.Name, key: joinKey("params", v.Name), definition: v}
		s.list, s.names, s.byName[strings.ToLower(p.name)] = append(s.list, p), append(s.names, p.name), p
	}
	if r.err == nil {
		r.err = s.replace(f)
	}
	if r.err == nil {
		s.layOut(r)
	}
	return s, r.err
}

// replace puts the values of Options.Set in place of the file's.
func (s *paramSet) replace(f *file) *Error {
	set := f.options.Set
	for _, name := range slices.Sorted(maps.Keys(set)) {
		p, key := s.byName[strings.ToLower(strings.TrimSpace(name))], "--set "+name
		var err error
		switch {
		case p == nil:
			err = fmt.Errorf("unknown param: %s", f.mendSetting(strings.TrimSpace(name), set[name], s.names))
		case p.definition.Line == 0:
			err = fmt.Errorf("is given twice, also as %s: keep one", p.key)
		default:
			p.key = key
			p.definition, err = parseSetting(set[name], p.definition)
		}
		if err != nil {
			return &Error{File: s.file, Key: key, Problem: err.Error()}
		}
	}
	return nil
}

// mendSetting says what to do about a --set whose name is no param.
func (f *file) mendSetting(name, value string, params []string) string {
	key := strings.ToLower(name[strings.LastIndexByte(name, '.')+1:]) // as in run.seed or link.buffer
	home := f.homeOf(key)
	if slices.ContainsFunc(sourceKinds, func(kind sourceKind) bool { return findKey(kind.keys, key) != nil }) {
		home = cmp.Or(home, "under a [[flow]]")
	}
	switch {
	case key == "rare":
		return "it has a flag of its own: write --rare"
	case slices.Contains([]string{"seed", "slots", "replications", "precision", "method"}, key) && !strings.ContainsAny(value, ",:") && !strings.Contains(value, ".."):
		return "it has a flag of its own: write " + text.ShellCommand([]string{"--" + key, value})
	case home != "":
		return fmt.Sprintf("%s is a key, and --set changes only params: to make it one, add %[1]s = NUMBER under [params], and write %[1]s = %[1]q %s", key, home)
	case len(params) == 0:
		return fmt.Sprintf("the scenario has none; define it under [params], and write %q where it is used", name)
	}
	return text.Hint(name, params)
}

// layOut lists each param's values. The ranges come last, since their ends may use other params.
func (s *paramSet) layOut(r *reader) {
	for _, p := range s.list {
		if p.definition.Kind != tomldoc.Table {
			p.choices = items(p.definition)
		}
	}
	points := 1
	for _, p := range s.list {
		t := r.open(p.definition, p.key, paramForm.keys)
		if p.definition.Kind == tomldoc.Table {
			p.choices = t.readRange()
		}
		if len(p.choices) == 0 {
			t.fail("", "is empty: give at least one value")
		}
		if points *= len(p.choices); points > maxPoints {
			t.fail("", "the sweep has more than the limit of %d points: use fewer values", maxPoints)
		}
		if r.err != nil {
			return
		}
	}
	s.points = points
}

func (s *paramSet) swept() (names []string) {
	for _, p := range s.list {
		if len(p.choices) > 1 {
			names = append(names, p.name)
		}
	}
	return names
}

// moveTo sets the params to a point of the sweep and returns their values.
func (s *paramSet) moveTo(point int) (map[string]float64, *Error) {
	for _, p := range slices.Backward(s.list) {
		p.chosen, p.evaluated, point = point%len(p.choices), false, point/len(p.choices)
	}
	values := make(map[string]float64, len(s.list))
	for _, p := range s.list {
		if err := s.evaluate(p); err != nil {
			return nil, err
		}
		values[p.name] = p.value
	}
	return values, nil
}

func (s *paramSet) Names() []string { return s.names }

func (s *paramSet) Value(name string) (value float64, known bool, err error) {
	p := s.byName[strings.ToLower(name)]
	switch {
	case p == nil:
		return 0, false, nil
	case s.points == 0 && len(p.choices) != 1:
		return 0, true, fmt.Errorf("a range cannot depend on %s, which is swept: sweep a factor, and multiply by it where it is used", p.name)
	}
	if err := s.evaluate(p); err != nil {
		return 0, true, err
	}
	return p.value, true, nil
}

func (s *paramSet) evaluate(p *param) *Error {
	if p.evaluated {
		return nil
	}
	choice := p.choices[p.chosen]
	fail := func(problem string) *Error {
		return &Error{File: s.file, Line: choice.Line, Key: p.key, Problem: problem}
	}
	if i := slices.Index(s.pending, p.name); i >= 0 {
		return fail(fmt.Sprintf("depends on itself (%s → %s): give one of these a number", strings.Join(s.pending[i:], " → "), p.name))
	}
	if choice.Kind == tomldoc.List {
		return fail("holds a list within a list: give a number, a list of numbers or a range")
	}
	s.pending = append(s.pending, p.name)
	value, unit, err := evaluate(choice, s)
	s.pending = s.pending[:len(s.pending)-1]
	if placed, ok := errors.AsType[*Error](err); ok {
		return placed
	} else if err != nil {
		return fail(quantity.Plain.Mend(err).Error())
	} else if unit.Given() {
		return fail(fmt.Sprintf(`a param is a plain number: put the unit where it is used, as in "%s ms" or "%[1]s Mbps"`, p.name))
	}
	p.value, p.evaluated = value, true
	return nil
}

// namePoint adds the point of the sweep at which an error arose.
func (s *paramSet) namePoint(err *Error) *Error {
	var values []string
	for _, p := range s.list {
		if len(p.choices) > 1 && p.evaluated {
			values = append(values, fmt.Sprintf("%s = %v", p.name, p.value))
		}
	}
	if len(values) > 0 {
		err.Problem += " (at " + strings.Join(values, ", ") + ")"
	}
	return err
}
