package scenarios

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/sources"
)

// traceStore does each step from a file to a source once, for all flows and points.
type traceStore struct {
	readFile func(name string) ([]byte, error)
	files    map[string][]byte
	rows     map[string]*trace.Rows // by file and format
	shaped   map[shapedRows]sources.Trace
	timed    map[timedRows]sources.Trace
	held     int // rows, over all of rows and shaped
}

type shapedRows struct {
	rows  *trace.Rows
	shape trace.Shape
}

type timedRows struct {
	shapedRows
	unit float64 // slots in the rows' unit of time
	lead int     // the boundary at which their time 0 falls
}

func newTraceStore(scenario string, readFile func(string) ([]byte, error)) *traceStore {
	s := &traceStore{
		readFile: readFile, files: make(map[string][]byte), rows: make(map[string]*trace.Rows),
		shaped: make(map[shapedRows]sources.Trace), timed: make(map[timedRows]sources.Trace),
	}
	if readFile == nil {
		s.readFile = func(name string) ([]byte, error) { return trace.ReadFile(trace.Locate(scenario, name)) }
	}
	return s
}

func once[K comparable, V any](done map[K]V, key K, work func() (V, error)) (V, error) {
	value, found := done[key]
	if found {
		return value, nil
	}
	value, err := work()
	if err == nil {
		done[key] = value
	}
	return value, err
}

func (s *traceStore) read(file string, format trace.Format) (*trace.Rows, error) {
	return once(s.rows, fmt.Sprintf("%q %#v", file, format), func() (*trace.Rows, error) {
		data, err := once(s.files, file, func() ([]byte, error) { return s.readFile(file) })
		if err != nil {
			return nil, err
		}
		rows, err := trace.Read(data, format)
		if err != nil {
			return nil, err
		}
		return rows, s.hold(rows)
	})
}

func (s *traceStore) hold(rows *trace.Rows) error {
	if s.held += rows.Len(); s.held > 2*maxTraceRows {
		return fmt.Errorf("the traces have more than the limit of %d rows in all, counted again for "+
			"each pace and payload: sweep fewer of those at a time", maxTraceRows)
	}
	return nil
}

func (s *traceStore) load(r timedRows) (sources.Trace, error) {
	return once(s.timed, r, func() (sources.Trace, error) {
		shaped, err := once(s.shaped, r.shapedRows, func() (sources.Trace, error) {
			if err := s.hold(r.rows); err != nil {
				return sources.Trace{}, err
			}
			return r.rows.Trace(r.shape)
		})
		return shaped.Retimed(r.unit, r.lead), err
	})
}
