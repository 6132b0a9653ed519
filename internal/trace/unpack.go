package trace

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
)

// unpack returns the text of a file that is plain, gzipped, or alone in a zip archive.
func unpack(data []byte) (text []byte, err error) {
	packed := bytes.NewReader(data)
	switch {
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		data, err = inflate(func() (io.ReadCloser, error) { return gzip.NewReader(io.NewSectionReader(packed, 0, packed.Size())) })
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		data, err = unzip(packed)
	}
	if err = cmp.Or(err, checkNotForeign(data)); err != nil {
		return nil, err
	}
	return fileio.Decode(data)
}

// checkNotForeign says how to get text out of the binary files that traces come in.
func checkNotForeign(data []byte) error {
	starts := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) })
	}
	switch {
	case starts("\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d") || starts("\n\r\r\n") && bytes.IndexByte(data, 0) >= 0:
		return errors.New("this is a packet capture: make text of it with tshark -r FILE -T fields -e frame.time_epoch -e frame.len")
	case starts("\x1f\x9d", "\xfd7zXZ", "\x28\xb5\x2f\xfd", "7z\xbc\xaf", "BZh9"):
		return errors.New("it is compressed, but not by gzip or zip: unpack it first")
	case starts("\xd0\xcf\x11\xe0"):
		return errSpreadsheet
	}
	return nil
}

var errSpreadsheet = errors.New("this is a spreadsheet: save the sheet as CSV")

func damaged(err error) error {
	return fmt.Errorf("the compressed file is damaged or cut short (%w): fetch or compress it again", err)
}

// inflate measures before it keeps anything, so that a file past the limit costs no memory.
func inflate(open func() (io.ReadCloser, error)) ([]byte, error) {
	pour := func(into io.Writer) (int64, error) {
		r, err := open()
		if err != nil {
			return 0, err
		}
		defer r.Close()
		return io.Copy(into, io.LimitReader(r, maxBytes+1))
	}
	size, err := pour(io.Discard)
	if err != nil {
		return nil, damaged(err)
	} else if size > maxBytes {
		return nil, fileio.TooLarge(maxBytes)
	}
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = pour(text)
	return text.Bytes(), err
}

func unzip(packed *bytes.Reader) ([]byte, error) {
	archive, err := zip.NewReader(packed, packed.Size())
	if err != nil {
		return nil, damaged(err)
	}
	var files []*zip.File
	for _, file := range archive.File {
		if file.Name == "xl/workbook.xml" || file.Name == "content.xml" {
			return nil, errSpreadsheet
		}
		if !file.FileInfo().IsDir() && !strings.HasPrefix(path.Base(file.Name), ".") {
			files = append(files, file)
		}
	}
	if len(files) != 1 {
		return nil, fmt.Errorf("the archive holds %d files: unzip it, and name the one to read", len(files))
	}
	return inflate(files[0].Open)
}
