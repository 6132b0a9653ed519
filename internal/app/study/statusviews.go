package study

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/text"
)

// statusFile is the JSON of `atmsim status`.
type statusFile struct {
	Format int    `json:"format"`
	Title  string `json:"title"`
	folder.Build
	Engine   string      `json:"engine"`
	Complete bool        `json:"complete"`
	Points   []statusRow `json:"points"`
}

type statusRow struct {
	Params  map[string]float64 `json:"params"`
	Wanted  int                `json:"wanted"`
	Done    int                `json:"done"`
	Missing int                `json:"missing"`
	Damaged int                `json:"damaged"`
	// Analysis is "done", "missing", or "none" where the method is.
	Analysis     string          `json:"analysis"`
	ToDo         []int           `json:"to_do"`
	DamagedFiles []folder.Damage `json:"damaged_files"`
}

func (s *Status) row(point int) statusRow {
	p, model := s.Points[point], s.folder.Models[point]
	row := statusRow{
		Params: make(map[string]float64), Wanted: p.Wanted, Done: p.Wanted - len(p.Lacking), Missing: p.missing,
		Damaged: len(p.Lacking) - p.missing, Analysis: "done", ToDo: p.lackingNumbers(), DamagedFiles: append([]folder.Damage{}, p.Damaged...),
	}
	maps.Copy(row.Params, model.Params)
	if p.Unsolved {
		row.Analysis = "missing"
	} else if model.Method == "none" {
		row.Analysis = "none"
	}
	return row
}

func statusColumns() []string { return []string{"wanted", "done", "missing", "damaged", "analysis"} }

func (r statusRow) cells() []string {
	return []string{strconv.Itoa(r.Wanted), strconv.Itoa(r.Done), strconv.Itoa(r.Missing), strconv.Itoa(r.Damaged), r.Analysis}
}

// WriteTable writes a line for each point, and one for each damaged file.
func (s *Status) WriteTable(w io.Writer) error {
	table := text.Table{Header: slices.Concat([]string{""}, statusColumns(), []string{"to do"}), Right: []int{1, 2, 3, 4}}
	var damaged strings.Builder
	for i, p := range s.Points {
		table.Add(slices.Concat([]string{s.label(i)}, s.row(i).cells(), []string{p.lackingText()})...)
		for _, damage := range p.Damaged {
			fmt.Fprintf(&damaged, "damaged: %s\n", text.Safe(damage.Error()))
		}
	}
	f := s.folder
	heading := strings.TrimSpace(fmt.Sprintf("%s\n%s, seed %d; atmsim %s, engine %s",
		text.Wrap(f.Title, ""), f.Name, f.Models[0].Run.Seed, text.Safe(f.Build.String()), f.Engine))
	_, err := fmt.Fprintf(w, "%s\n\n%s\n%s%s\n", heading, &table, &damaged, text.Wrap(s.summary(), ""))
	return err
}

// WriteJSON writes the status, with the number of every replication that is still to do.
func (s *Status) WriteJSON(w io.Writer) error {
	file := statusFile{Format: 1, Title: s.folder.Title, Build: s.folder.Build, Engine: s.folder.Engine.String(), Complete: s.Complete()}
	for i := range s.Points {
		file.Points = append(file.Points, s.row(i))
	}
	return text.WriteJSON(w, file)
}

// WriteCSV writes a row for each point, with a column for each param.
func (s *Status) WriteCSV(w io.Writer) error {
	params := slices.Sorted(maps.Keys(s.folder.Models[0].Params))
	rows := [][]string{text.CSVHeader(params, statusColumns())}
	for i, model := range s.folder.Models {
		var row []string
		for _, name := range params {
			row = append(row, text.Exact(model.Params[name]))
		}
		rows = append(rows, append(row, s.row(i).cells()...))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
