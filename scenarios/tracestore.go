package scenarios

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/sources"
)

// traceStore does each step from a file to a source once, for all flows and points. Each map's
// key has only the fields of a request that its step depends on.
type traceStore struct {
	readFile func(name string) ([]byte, error)
	files    map[string][]byte
	rows     map[traceRequest]*trace.Rows
	shaped   map[traceRequest]sources.Trace
	timed    map[traceRequest]sources.Trace
	held     int // rows, over all of shaped
}

func newTraceStore(scenario string, readFile func(string) ([]byte, error)) *traceStore {
	s := &traceStore{
		readFile: readFile, files: make(map[string][]byte), rows: make(map[traceRequest]*trace.Rows),
		shaped: make(map[traceRequest]sources.Trace), timed: make(map[traceRequest]sources.Trace),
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

func (s *traceStore) load(r traceRequest) (sources.Trace, error) {
	return once(s.timed, r, func() (sources.Trace, error) {
		shaped, err := s.shape(traceRequest{file: r.file, format: r.format, shape: r.shape})
		return shaped.Retimed(r.unit, r.lead), err
	})
}

func (s *traceStore) shape(r traceRequest) (sources.Trace, error) {
	return once(s.shaped, r, func() (sources.Trace, error) {
		rows, err := s.read(traceRequest{file: r.file, format: r.format})
		if err != nil {
			return sources.Trace{}, err
		}
		if s.held += rows.Len(); s.held > maxTraceRows {
			return sources.Trace{}, fmt.Errorf("the traces have more than the limit of %d rows in all, counted again for "+
				"each pace and payload: sweep fewer of those at a time", maxTraceRows)
		}
		return rows.Trace(r.shape)
	})
}

func (s *traceStore) read(r traceRequest) (*trace.Rows, error) {
	return once(s.rows, r, func() (*trace.Rows, error) {
		data, err := once(s.files, r.file, func() ([]byte, error) { return s.readFile(r.file) })
		if err != nil {
			return nil, err
		}
		return trace.Read(data, r.format)
	})
}
