package folder

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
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

// Replication reads a replication of a point, both counted from 0, and the build that made it.
// Its error is ErrMissing or a *Damage.
func (f *Folder) Replication(point, index int) (r *tally.Replication, by Build, err error) {
	err = f.readRecord(tallyName(point, index), func(content []byte) error {
		decoder := gob.NewDecoder(bytes.NewReader(content))
		r, by = new(tally.Replication), Build{}
		if err := decoder.Decode(r); err != nil {
			return err
		}
		if len(r.Counts) != len(f.Plans[point].Places) {
			return errors.New("it does not fit the scenario")
		}
		if err := decoder.Decode(&by); err != io.EOF {
			return err
		}
		by = f.Build // the first release named itself in the request only
		return nil
	})
	if err != nil {
		return nil, Build{}, err
	}
	return r, by, nil
}

// SaveReplication stores a replication. The content is gob, which goes by the names of the
// fields: tally.Replication may gain one, but none may be renamed.
func (f *Folder) SaveReplication(point, index int, r *tally.Replication) error {
	var content bytes.Buffer
	encoder := gob.NewEncoder(&content)
	if err := cmp.Or(encoder.Encode(r), encoder.Encode(f.Build)); err != nil {
		return err
	}
	return f.writeRecord(tallyName(point, index), content.Bytes())
}

// roundName covers all that the user can change about a point's rounds.
func (f *Folder) roundName(point, total int) string {
	run := f.Models[point].Run
	return pointName(point) + "/" + hashOf(fmt.Appendln(nil, run.Replications, run.Precision, run.Confidence, total)) + ".round"
}

// NextRound reads the number of replications that a point went on to after the round that ended
// at total. It is total where that round was the last. Its error is ErrMissing or a *Damage.
func (f *Folder) NextRound(point, total int) (next int, err error) {
	err = f.readRecord(f.roundName(point, total), func(content []byte) error {
		next, err = strconv.Atoi(string(content))
		return err
	})
	return next, err
}

// SaveNextRound stores what NextRound reads.
func (f *Folder) SaveNextRound(point, total, next int) error {
	return f.writeRecord(f.roundName(point, total), []byte(strconv.Itoa(next)))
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

// Analysis is the solver's answer for a point, and the build that gave it.
type Analysis struct {
	Build
	// Scenario is a hash of the text that was solved: an edit that leaves the replications alone
	// may still ask for other rows. The first release stored none.
	Scenario string        `json:"scenario,omitempty"`
	Point    results.Point `json:"point"`
}

func (f *Folder) analysisName(point int) string {
	return pointName(point) + "/" + f.Models[point].Method + ".analysis"
}

// Analysis reads that of a point, by the run's method and for its scenario. Its error is
// ErrMissing or a *Damage.
func (f *Folder) Analysis(point int) (a Analysis, err error) {
	err = f.readRecord(f.analysisName(point), func(content []byte) error { return json.Unmarshal(content, &a) })
	if err == nil && a.Scenario != "" && a.Scenario != hashOf([]byte(f.Text)) {
		return Analysis{}, ErrMissing
	}
	return a, err
}

// SaveAnalysis stores the analysis of a point.
func (f *Folder) SaveAnalysis(point int, solved results.Point) error {
	content, err := json.Marshal(Analysis{f.Build, hashOf([]byte(f.Text)), solved})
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
