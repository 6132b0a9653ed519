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

func TestValidTOMLIsRead(t *testing.T) {
	for _, text := range []string{
		"[a.b]\nx = 1\n[a]\ny = 2", "[[a.b]]\n[a]", `"\u0041\tb" = 1`, `'\\host\bytes' = 1`, `"" = 1`, "a = { 1 = 0,3 = 1 }",
		"a = 1979-05-27 07:32:00Z", "a = 07:32", "a = [8,16, 32]", "a = [1,2, 3,4]", "a = [0,0, 0,1]",
	} {
		if _, err := Parse(text); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
	if _, err := Parse("[a.b]\n[a]\n[a]"); !strings.Contains(fmt.Sprint(err), "twice") {
		t.Errorf("a table given twice: %v", err)
	}
	if root, err := Parse(`"\u0041" = 1`); err != nil || root.Get("a").Integer != 1 {
		t.Errorf("an escaped key: %v", err)
	}
}
