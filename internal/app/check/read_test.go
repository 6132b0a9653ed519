package check

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/atmsim/atmsim/scenarios"
)

func TestFiguresAreReadAsPeopleSaveThem(t *testing.T) {
	const plain = "K,node,metric,expected,halfwidth\n4,mux,loss,0.0625,0.001\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	for name, text := range map[string]string{
		"plain":          plain,
		"UTF-16":         wide,
		"Windows":        "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"semicolons":     "sep=;\nK;node;metric;expected;halfwidth\n4,0;mux;loss;0,0625;1,0E-03\n;;;;\n",
		"tabs":           "K\tnode\tflow\tmetric\tprinted\thalfwidth\n4\tmux\t\tloss\t.0625\t0.001",
		"typed":          "# a \"metric, for once\nMy figures\n\n k , Node , Metric , Expected , Half-width ,\n 4 , mux , Loss , 6.25% , 1.6 % ,\n# end\n",
		"quoted":         "\"# saved, by a spreadsheet\",,,,\n\"K\",\"node\",\"metric\",\"expected\",\"halfwidth\"\n\"4\",\"mux\",\"loss\",\"6.25e-2\",\"0.001\"\n",
		"remarks":        "K,Remarks,node,metric,expected,halfwidth\n4,see page 3,mux,loss,0.0625,0.001\n",
		"prefixed param": "param_K,p,node,metric,expected,halfwidth\n4,0.5,mux,loss,0.0625,0.001\n",
	} {
		e, err := own(t, text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if (len(e.warnings) > 0) != (name == "remarks") {
			t.Errorf("%s: the warnings are %q", name, e.warnings)
		}
		f := e.figures[0]
		if reach := f.printed.allowance(); len(e.figures) != 1 || f.model != 1 || f.node() != "mux" || f.metric != "loss" ||
			f.printed.value != 0.0625 || !(reach >= 0.0020499 && reach <= 0.0020501) {
			t.Errorf("%s: read %+v with the allowance %g", name, f, reach)
		}
	}
}

func TestBadFiguresNameTheLineAndTheMend(t *testing.T) {
	const header = "# a comment\nK,node,flow,metric,expected,tolerance,method,status\n"
	for text, want := range map[string]string{
		"":                                           "coins.figures.csv: there is no header",
		"\x00\x01\x00\x00\x00":                       "not a text file",
		header:                                       ":2: there are no figures",
		"K,metric,expcted\n":                         `:1: expcted: there is no such column or param: did you mean "expected"`,
		"metric,printed,expected\n":                  ":1: expected: this column is there twice",
		"node,metric,expected\nmux,loss,1":           ":2: K: the scenario sweeps it over 2 and 4",
		header + "#DIV/0!,mux,,loss,1":               `:3: K: "#DIV/0!" is not a number`,
		header + "3,mux,,loss,1":                     ":3: K: the scenario has no point at 3: it takes 2 and 4",
		header + "2,mix,,loss,1":                     `:3: node: there is no node "mix": did you mean "mux"`,
		header + "2,next,b,loss,1":                   `:3: flow: at "next", there is no flow "b"`,
		header + "2,,,loss,1":                        ":3: node: the row has no place",
		header + "2,mux,,los,1":                      `:3: metric: there is no metric "los": did you mean "loss"`,
		header + "2,mux+next,,loss,1":                "does not add up over nodes",
		header + "2,mux+mux,,delay,1":                "is there twice",
		header + "2,mux,a+b,delay_p99,1":             "cannot be pooled over flows",
		header + "2,mux,a,P(occupancy=1),1":          "leave the flow empty",
		header + "2,mux,,loss":                       ":3: the row has no figure",
		header + "2,mux,,loss,NaN":                   `:3: expected: "NaN" is not a number`,
		header + "2,mux,,loss,1e999":                 "is not a number",
		header + "2,mux,,delay,\"1,234\"":            "no comma between thousands",
		header + "2,mux,,delay,3 ± 1":                "a column of its own",
		header + "2,mux,,loss,1,-1":                  ":3: tolerance: -1 is negative",
		header + "2,mux,,loss,1,,mux-chian":          `did you mean "mux-chain"`,
		header + "2,mux,,loss,1,,,pass":              `:3: status: "pass" is not a status`,
		header + "2,mux,,loss,1,,,misprint":          "the reason in the column note",
		header + "2,mux,,loss,1\n2,mux,,loss,1,,,,5": `:4: "5" is in no column`,
		header + "\n2,\"mux,,loss,1\n":               ":4: a quotation mark is out of place",
	} {
		_, err := own(t, text)
		if !errors.As(err, new(*scenarios.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzReadFigures(f *testing.F) {
	f.Add("K;node;flow;metric;expected;halfwidth;reference\n4;mux;a+b;P(delay=1);0,5;1%;2e-3\n")
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := own(t, text); err == nil && len(e.figures) == 0 || err != nil && !errors.As(err, new(*scenarios.Error)) {
			t.Errorf("no figures, or an error of another type: %v", err)
		}
	})
}
