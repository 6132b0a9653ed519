package folder

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// A record is a file of results: a line that gives the format and where the file belongs, the
// content, and a CRC-32 of both. The line keeps a file that was renamed or copied from another
// run from being counted.

// ErrMissing is the error for a replication or an analysis that the folder does not hold.
var ErrMissing = errors.New("not stored")

// Damage is the error for one that it holds, but not whole.
type Damage struct {
	Path    string `json:"path"`
	Problem string `json:"problem"`
}

func (d *Damage) Error() string { return d.Path + ": " + d.Problem }

var errChecksum = errors.New("its checksum is wrong")

const tallySuffix = ".tally"

func pointName(point int) string { return "point-" + strconv.Itoa(point+1) }

func tallyName(point, index int) string {
	return pointName(point) + "/" + strconv.Itoa(index+1) + tallySuffix
}

// Replication reads a replication of a point, both counted from 0. Its error is ErrMissing or a *Damage.
func (f *Folder) Replication(point, index int) (r *tally.Replication, err error) {
	err = f.readRecord(tallyName(point, index), func(content []byte) error {
		r = new(tally.Replication)
		if err := gob.NewDecoder(bytes.NewReader(content)).Decode(r); err != nil {
			return err
		}
		if len(r.Counts) != len(f.Plans[point].Places) {
			return errors.New("it does not fit the scenario")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

// SaveReplication stores a replication. The content is gob, which goes by the names of the
// fields: tally.Replication may gain one, but none may be renamed.
func (f *Folder) SaveReplication(point, index int, r *tally.Replication) error {
	var content bytes.Buffer
	if err := gob.NewEncoder(&content).Encode(r); err != nil {
		return err
	}
	return f.writeRecord(tallyName(point, index), content.Bytes())
}

// Reach returns the number of the point's last stored replication, counted from 1.
func (f *Folder) Reach(point int) (last int) {
	for _, s := range f.stores {
		entries, _ := os.ReadDir(filepath.Join(s.path, pointName(point))) // no folder, no replications
		for _, entry := range entries {
			if number, err := strconv.Atoi(strings.TrimSuffix(entry.Name(), tallySuffix)); err == nil {
				last = max(last, number)
			}
		}
	}
	return last
}

// Analysis is the solver's answer for a point, and the version of atmsim that gave it.
type Analysis struct {
	Version string        `json:"version"`
	Point   results.Point `json:"point"`
}

func (f *Folder) analysisName(point int) string {
	return pointName(point) + "/" + f.Models[point].Method + ".analysis"
}

// Analysis reads that of a point, by the run's method. Its error is ErrMissing or a *Damage.
func (f *Folder) Analysis(point int) (a Analysis, err error) {
	err = f.readRecord(f.analysisName(point), func(content []byte) error { return json.Unmarshal(content, &a) })
	return a, err
}

// SaveAnalysis stores the analysis of a point.
func (f *Folder) SaveAnalysis(point int, solved results.Point) error {
	content, err := json.Marshal(Analysis{f.Version, solved})
	if err != nil {
		return err
	}
	return f.writeRecord(f.analysisName(point), content)
}

func (s *store) recordHead(name string) []byte {
	return fmt.Appendf(nil, "atmsim 1 run-%s/%s\n", s.id, name)
}

// writeRecord does not wait for the disk, which can take longer than a replication: after a
// power cut, the checksum finds what did not get there.
func (f *Folder) writeRecord(name string, content []byte) error {
	s := f.stores[0]
	data := append(s.recordHead(name), content...)
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	path := filepath.Join(s.path, name)
	if err := writeFile(path, data, fileio.WriteUnsynced); err != nil {
		return fmt.Errorf("cannot write %s: %w; what is stored is safe, and the same command resumes", path, reason(err))
	}
	return nil
}

// readRecord decodes the first sound copy.
func (f *Folder) readRecord(name string, decode func(content []byte) error) error {
	failure := ErrMissing
	for _, s := range f.stores {
		content, err := s.readRecord(name)
		if err == nil {
			err = decode(content)
		}
		if err == nil {
			return nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			failure = &Damage{filepath.Join(s.path, name), reason(err).Error()}
		}
	}
	return failure
}

func (s *store) readRecord(name string) ([]byte, error) {
	data, err := readFile(filepath.Join(s.path, name))
	if err != nil {
		return nil, err
	}
	end := len(data) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return nil, errChecksum
	}
	content, ok := bytes.CutPrefix(data[:end], s.recordHead(name))
	if !ok {
		return nil, errors.New("it belongs to another run, point or replication")
	}
	return content, nil
}
