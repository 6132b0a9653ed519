package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"slices"
)

//go:embed page.html
var pageTemplate string

// pageView is a Page with its figures drawn.
type pageView struct {
	Page
	Sections     []sectionView
	ScenarioFile template.URL
}

type sectionView struct {
	Section
	Figures []figureView
	Tables  []Table
}

type figureView struct {
	Name, Title, Note string
	// Diagram takes the whole width, and scrolls if it is too Wide to shrink to that.
	Diagram, Wide bool
	SVG           template.HTML // drawn here, with its text escaped
	PDF           template.URL
}

// Write writes the page as one HTML file that needs no other, and no network.
func Write(w io.Writer, page Page) error {
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	page.Title = cmp.Or(page.Title, "atmsim report")
	view := pageView{Page: page, ScenarioFile: dataURL("application/toml", []byte(page.Scenario))}
	for i, figures := range page.figuresBySection() {
		section := sectionView{Section: page.Sections[i]}
		for k, figure := range figures {
			var pdf bytes.Buffer
			if err := figure.Write(&pdf, "pdf"); err != nil {
				return err
			}
			svg := figure.svg()
			section.Figures = append(section.Figures, figureView{
				Name: figure.Name, Title: figure.title, Note: figure.note, Diagram: k == 0 && section.network != nil, Wide: figure.width > 3*plotWidth,
				SVG: template.HTML(svg[bytes.Index(svg, []byte("<svg")):]), PDF: dataURL("application/pdf", pdf.Bytes()),
			})
		}
		for _, table := range section.Section.Tables {
			if len(table.Rows) > 0 {
				section.Tables = append(section.Tables, table.withoutEmptyColumns())
			}
		}
		if len(section.Notes)+len(section.Figures)+len(section.Tables) > 0 {
			view.Sections = append(view.Sections, section)
		}
	}
	return layout.Execute(w, view)
}

func dataURL(mediaType string, data []byte) template.URL {
	return template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(data))
}

// withoutEmptyColumns also fills short rows out to the full width.
func (t Table) withoutEmptyColumns() Table {
	var filled []int
	for _, row := range t.Rows {
		for i, cell := range row.Cells {
			if cell != "" && !slices.Contains(filled, i) {
				filled = append(filled, i)
			}
		}
	}
	slices.Sort(filled)
	keep := func(cells []string) []string {
		kept := make([]string, len(filled))
		for k, i := range filled {
			if i < len(cells) {
				kept[k] = cells[i]
			}
		}
		return kept
	}
	if t.Rows = slices.Clone(t.Rows); t.Header != nil {
		t.Header = keep(t.Header)
	}
	for i := range t.Rows {
		t.Rows[i].Cells = keep(t.Rows[i].Cells)
	}
	return t
}
