package tomldoc

import (
	"fmt"
	"strings"
	"testing"
)

func outline(v *Value) string {
	var items []string
	for _, item := range v.Items {
		items = append(items, outline(item))
	}
	return fmt.Sprintf("%s@%d%v", v.Name, v.Line, items)
}

func TestValuesKnowTheirLinesAndOrder(t *testing.T) {
	root, err := Parse(`Z = """a [ # \"""
b = 1"""" # [[
"a b".c = '''
'''
[[T]]
x = [
  1, # ]
  { y = 1979-05-27T07:32:00Z },
]
[[t]]
[t.u]
`)
	if err != nil {
		t.Fatal(err)
	}
	const want = "@0[Z@1[] a b@3[c@3[]] T@5[@5[x@6[@7[] @8[y@8[]]]] @10[u@11[]]]]"
	if got := outline(root); got != want || root.Get("z").Text != "a [ # \"\"\"\nb = 1\"" {
		t.Errorf("got %s, %q", got, root.Get("z").Text)
	}
}

func TestNoKindOfStringHidesNesting(t *testing.T) {
	for _, text := range []string{`"\\"`, `'\'`, `"""\\"""`, `""""a""""`, `'''a'''''`, `""`, `"#"`} {
		if _, err := Parse("a = [" + text + ", " + strings.Repeat("[", 100)); !strings.Contains(fmt.Sprint(err), "nesting") {
			t.Errorf("after %s: %v", text, err)
		}
	}
}
