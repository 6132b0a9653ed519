package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

const library = `package p
const Format = 1
var Err error
type Order int
type Source interface{ Describe() error }
type Run struct{ Slots int64 "json:\"slots\""; hidden int }
func (Run) Check(strict bool) {}
func Load(path string, more ...string) error { return nil }`

func apiOf(t *testing.T, source string) []string {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return packageAPI(pkg)
}

func expectBroken(t *testing.T, change string, released, now []string, want string) {
	t.Helper()
	lost := strings.Join(broken("# a comment\n"+strings.Join(released, "\n"), now), "\n")
	if !strings.Contains(lost, want) || want == "" && lost != "" {
		t.Errorf("%s breaks %q, want %q", change, lost, want)
	}
}

func TestOnlyChangesThatBreakAProgramAreReported(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"path string", "name string", ""},
		{"hidden int", "Seed int", ""},
		{"var Err error", "var Err, Other error", ""},
		{"Format = 1", "Format = 2", "const p.Format"},
		{"Err error", "Err string", "var p.Err"},
		{"Order int", "Order string", "type p.Order"},
		{"Describe() error", "Describe() error; Start()", "type p.Source"},
		{"Describe() error", "Describe() bool", "(p.Source) Describe"},
		{"Slots int64", "Slots int", "field p.Run.Slots"},
		{"slots", "length", "field p.Run.Slots"},
		{"hidden int", "hidden []int", "comparable p.Run"},
		{"(Run) Check", "(*Run) Check", "(p.Run) Check"},
		{"...string", "[]string", "func p.Load"},
		{"func Load", "func Open", "func p.Load"},
	} {
		expectBroken(t, c.new, apiOf(t, library), apiOf(t, strings.Replace(library, c.old, c.new, 1)), c.want)
	}
}

// program is a command line with one command, which has one flag.
type program struct {
	command, flag, short string
	isSwitch             bool
	words                []string
}

func (p program) api(t *testing.T) []string {
	t.Helper()
	lines, err := commandAPI(nil, func(args ...string) (string, error) {
		root, cmd := &cobra.Command{Use: "atmsim"}, &cobra.Command{Use: p.command, Run: func(*cobra.Command, []string) {}}
		if root.AddCommand(cmd); p.isSwitch {
			cmd.Flags().BoolP(p.flag, p.short, false, "help")
		} else {
			cmd.Flags().StringP(p.flag, p.short, "", "help")
		}
		if err := cmd.RegisterFlagCompletionFunc(p.flag, cobra.FixedCompletions(p.words, 0)); err != nil {
			return "", err
		}
		var out strings.Builder
		root.SetOut(&out)
		root.SetErr(new(strings.Builder))
		root.SetArgs(args)
		err := root.Execute()
		return out.String(), err
	})
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestOnlyChangesThatBreakACommandLineAreReported(t *testing.T) {
	released := program{"run", "format", "f", false, []string{"csv"}}.api(t)
	for want, now := range map[string]program{
		"":                          {"run", "format", "f", false, []string{"csv", "json"}},
		"atmsim run\n":              {"simulate", "format", "f", false, []string{"csv"}},
		"atmsim run --format VALUE": {"run", "format", "f", true, nil},
		"atmsim run --format VALUE\natmsim run --format csv": {"run", "form", "f", false, []string{"csv"}},
		"atmsim run -f VALUE":                                {"run", "format", "", false, []string{"csv"}},
		"atmsim run --format csv":                            {"run", "format", "f", false, []string{"json"}},
	} {
		expectBroken(t, "the new program", released, now.api(t), want)
	}
}
