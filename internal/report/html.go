package report

import (
	"errors"
	"io"

	"github.com/atmsim/atmsim/results"
)

// Write writes the page as HTML.
func Write(w io.Writer, page Page) error { return errors.New("PLACEHOLDER") }

// ForResult lays out the result of a run.
func ForResult(r *results.Result) Page { return Page{Title: r.Title} } // PLACEHOLDER
