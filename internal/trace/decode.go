package trace

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/atmsim/atmsim/internal/base/fileio"
)

// content is what a file's first bytes say that it is.
type content int

const (
	plainText content = iota
	pcapFile
	pcapngFile
	zipArchive
	gzipStream
	zstdStream
	xzStream
	bzip2Stream
)

// headBytes reaches the mark of a tar archive, the furthest in.
const headBytes = 512

var errSpreadsheet = errors.New("this is a spreadsheet: save the sheet as CSV")

// identify names the content, or says how to get a trace out of a file that is not read.
func identify(head []byte) (content, error) {
	has := func(at int, marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(head[min(at, len(head)):], []byte(mark)) })
	}
	switch {
	case has(0, "\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"):
		return pcapFile, nil
	case has(0, "\n\r\r\n") && has(8, "\x1a\x2b\x3c\x4d", "\x4d\x3c\x2b\x1a"):
		return pcapngFile, nil
	case has(0, "PK\x03\x04"):
		return zipArchive, nil
	case has(0, "\x1f\x8b"):
		return gzipStream, nil
	case has(0, "\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18"): // pzstd starts with a frame to be skipped
		return zstdStream, nil
	case has(0, "\xfd7zXZ"):
		return xzStream, nil
	case has(0, "BZh") && has(4, "1AY&SY"):
		return bzip2Stream, nil
	case has(0, "\x1f\x9d", "7z\xbc\xaf", "\x04\x22\x4d\x18", "Rar!\x1a"), has(257, "ustar\x00", "ustar  \x00"):
		return 0, errors.New("it is packed, but not by gzip, zstd, xz, bzip2 or zip alone: unpack it first")
	case has(0, "\x34\xcd\xb2\xa1", "\xa1\xb2\xcd\x34", "snoop\x00", "GMBU"):
		return 0, errors.New("this capture is neither pcap nor pcapng: convert it with editcap FILE out.pcapng")
	case has(0, "\xd0\xcf\x11\xe0"):
		return 0, errSpreadsheet
	}
	return plainText, nil
}

// ReadFile returns the bytes of a trace file, unless its start shows that it is none. Its errors
// leave the path for the caller to name.
func ReadFile(path string) ([]byte, error) {
	return fileio.ReadChecked(path, maxBytes, 4*maxRowBytes, func(start []byte) error {
		kind, err := identify(start)
		if err == nil && kind == plainText {
			_, err = takeSample(newLineReader(bufio.NewReader(bytes.NewReader(start))))
		}
		return err
	})
}

// unpack calls read with what the data hold, as a stream: nothing is unpacked before it is needed,
// so a wrong file costs no more than its start.
func unpack(data []byte, read func(content, *bufio.Reader) error) error {
	const mostLayers = 3 // such as a .gz in a .zip
	var stream io.Reader = bytes.NewReader(data)
	for layer := range mostLayers {
		buffered := bufio.NewReaderSize(stream, 1<<16)
		head, err := buffered.Peek(headBytes)
		if err != nil && err != io.EOF {
			return err
		}
		kind, err := identify(head)
		if err != nil {
			return err
		}
		switch kind {
		case gzipStream:
			stream, err = gzip.NewReader(buffered)
		case xzStream:
			stream, err = xz.NewReader(buffered)
		case bzip2Stream:
			stream = bzip2.NewReader(buffered)
		case zstdStream:
			// One thread starts no goroutine, so nothing is left to close.
			stream, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1))
		case zipArchive:
			if layer > 0 {
				return errors.New("it holds a zip archive: unpack it first")
			} else if stream, err = unzip(data); err != nil {
				return err
			}
		default:
			return read(kind, buffered)
		}
		if err != nil {
			return damaged(err)
		}
		stream = &unpacked{stream: stream}
	}
	return errors.New("it is compressed several times over: unpack it first")
}

// damagedError is a fault in the compression, which no reader may take for the end of the file.
type damagedError struct{ cause string }

func (e damagedError) Error() string {
	return "the compressed file is damaged or cut short (" + e.cause + "): fetch or compress it again"
}

func damaged(err error) error { return damagedError{err.Error()} }

// unpacked bounds a decompressor's output, and says whose fault an error is.
type unpacked struct {
	stream io.Reader
	bytes  int64
}

func (u *unpacked) Read(p []byte) (int, error) {
	n, err := u.stream.Read(p)
	if u.bytes += int64(n); u.bytes > maxCaptureBytes {
		return 0, fileio.TooLarge(maxCaptureBytes)
	} else if err != nil && err != io.EOF && !errors.As(err, new(damagedError)) {
		err = damaged(err)
	}
	return n, err
}

func unzip(data []byte) (io.Reader, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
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
	stream, err := files[0].Open()
	if err != nil {
		return nil, damaged(err)
	}
	return stream, nil
}
