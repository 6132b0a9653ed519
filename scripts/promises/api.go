package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
)

// exportedAPI lists the packages that other modules can import, from the compiler's export data.
func exportedAPI(tree string) (lines []string, err error) {
	listing, err := output(tree, "go", "list", "-export", "-f", "{{.Name}} {{.ImportPath}} {{.Export}}", "./...")
	if err != nil {
		return nil, err
	}
	for entry := range strings.Lines(listing) {
		fields := strings.SplitN(strings.TrimRight(entry, "\r\n"), " ", 3)
		name, path, export := fields[0], fields[1], fields[2]
		if name == "main" || isInternal(path) {
			continue
		}
		open := func(string) (io.ReadCloser, error) { return os.Open(export) }
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(path)
		if err != nil {
			return nil, err
		}
		lines = append(append(lines, "package "+name+" "+path), packageAPI(pkg)...)
	}
	return lines, nil
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

// packageAPI has a line for each fact that a user's program may rest on.
func packageAPI(pkg *types.Package) (lines []string) {
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		name = pkg.Name() + "." + name
		switch object := object.(type) {
		case *types.Const:
			lines = append(lines, fmt.Sprintf("const %s %s = %s", name, spell(object.Type()), object.Val().ExactString()))
		case *types.Var:
			lines = append(lines, fmt.Sprintf("var %s %s", name, spell(object.Type())))
		case *types.Func:
			lines = append(lines, "func "+name+signature(object.Signature()))
		case *types.TypeName:
			lines = append(lines, typeAPI(name, object.Type())...)
		}
	}
	return lines
}

func typeAPI(name string, t types.Type) (lines []string) {
	switch under := t.Underlying().(type) {
	case *types.Struct:
		lines = append(lines, "type "+name+" struct")
		for i := range under.NumFields() {
			if field := under.Field(i); field.Exported() {
				line := fmt.Sprintf("field %s.%s %s", name, field.Name(), spell(field.Type()))
				if key, _, _ := strings.Cut(reflect.StructTag(under.Tag(i)).Get("json"), ","); key != "" {
					line += " json:" + key
				}
				lines = append(lines, line)
			}
		}
	case *types.Interface:
		// All its methods are in one line, since a new one breaks the types that implement it.
		var names []string
		for method := range under.Methods() {
			names = append(names, method.Name())
		}
		lines = append(lines, fmt.Sprintf("type %s interface { %s }", name, strings.Join(names, "; ")))
	default:
		lines = append(lines, fmt.Sprintf("type %s %s", name, spell(under)))
	}
	if types.Comparable(t) {
		lines = append(lines, "comparable "+name)
	}
	return slices.Concat(lines, methods(name, t), methods("*"+name, types.NewPointer(t)))
}

func methods(receiver string, t types.Type) (lines []string) {
	for selection := range types.NewMethodSet(t).Methods() {
		if method := selection.Obj().(*types.Func); method.Exported() {
			lines = append(lines, fmt.Sprintf("method (%s) %s%s", receiver, method.Name(), signature(method.Signature())))
		}
	}
	return lines
}

// spell writes a type without what no user can refer to: the names of parameters and of internal types.
func spell(t types.Type) string {
	switch t := t.(type) {
	case *types.Signature:
		return "func" + signature(t)
	case *types.Pointer:
		return "*" + spell(t.Elem())
	case *types.Slice:
		return "[]" + spell(t.Elem())
	case *types.Named:
		if pkg := t.Obj().Pkg(); pkg != nil && isInternal(pkg.Path()) {
			return "internal"
		}
	}
	return types.TypeString(t, (*types.Package).Name)
}

func signature(s *types.Signature) string {
	list := func(tuple *types.Tuple) (spelt []string) {
		for v := range tuple.Variables() {
			spelt = append(spelt, spell(v.Type()))
		}
		return spelt
	}
	params := list(s.Params())
	if last := len(params) - 1; s.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	return fmt.Sprintf("(%s) (%s)", strings.Join(params, ", "), strings.Join(list(s.Results()), ", "))
}
