// Package fileio reads text as editors and spreadsheets save it, and writes files so that readers
// see all of one or none, whenever the writer stops.
package fileio

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// ErrNotText is the error for a file that holds a zero byte.
var ErrNotText = errors.New("this is not a text file: save it as plain text, in UTF-8")

// Narrowed returns a stream that may be UTF-16 or UTF-32 as one of bytes, whose lines Decode can take one by one.
func Narrowed(stream *bufio.Reader) io.Reader {
	head, _ := stream.Peek(4) // an error comes again with the first read
	if source := wideEncoding(head); source != nil {
		return source.NewDecoder().Reader(stream)
	}
	return stream
}

// Decode returns data as UTF-8, with no byte-order mark and with "\n" ending its lines.
// It takes UTF-8, UTF-16 and UTF-32, and any other bytes as Windows-1252. It never changes
// data, but may return a part of it.
func Decode(data []byte) ([]byte, error) {
	source := wideEncoding(data)
	for bytes.HasPrefix(data, []byte(byteOrderMark)) {
		data = data[len(byteOrderMark):]
	}
	if source == nil && !utf8.Valid(data) {
		source = charmap.Windows1252
	}
	if source != nil {
		decoded, err := source.NewDecoder().Bytes(data)
		if err != nil {
			return nil, fmt.Errorf("the text cannot be decoded (%w): save it as UTF-8", err)
		}
		data = bytes.TrimLeft(decoded, byteOrderMark)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, ErrNotText
	}
	// DOS ends a file with Ctrl-Z.
	return unixLines(bytes.TrimSuffix(data, []byte{0x1a})), nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zero bytes of plain letters.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	long := len(data) >= 4
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), long && data[0] != 0 && data[1] == 0 && data[2] != 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), long && data[0] == 0 && data[1] != 0 && data[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// unixLines turns "\r\n", a lone "\r" and the "\r\r\n" of a file converted twice into "\n".
func unixLines(data []byte) []byte {
	if bytes.IndexByte(data, '\r') < 0 {
		return data
	}
	lines := make([]byte, 0, len(data))
	for {
		line, rest, found := bytes.Cut(data, []byte{'\r'})
		if lines = append(lines, line...); !found {
			return lines
		}
		if data = rest; !bytes.HasPrefix(rest, []byte("\n")) && !bytes.HasPrefix(rest, []byte("\r\n")) {
			lines = append(lines, '\n')
		}
	}
}

// ReadText returns the bytes of the file at path, which may be a pipe, and refuses more than
// limit of them. Its errors leave the path for the caller to name.
func ReadText(path string, limit int64) ([]byte, error) { return ReadChecked(path, limit, 0, nil) }

// ReadChecked is ReadText for a file that may be large: if it has more than lead bytes, check sees
// those before the rest is read.
func ReadChecked(path string, limit int64, lead int, check func(start []byte) error) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer file.Close()
	var size int64
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	if check == nil || size > limit {
		return ReadAll(file, size, limit)
	}
	start, err := io.ReadAll(io.LimitReader(file, int64(lead)))
	if err != nil {
		return nil, withoutPath(err)
	} else if len(start) < lead {
		return start, nil
	} else if err := check(start); err != nil {
		return nil, err
	}
	return ReadAll(io.MultiReader(bytes.NewReader(start), file), size, limit)
}

// ReadAll returns what is left in r, which is thought to be size bytes, and refuses more than limit.
func ReadAll(r io.Reader, size, limit int64) ([]byte, error) {
	if size > limit {
		return nil, TooLarge(limit)
	}
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(r, limit+1)); err != nil {
		return nil, withoutPath(err)
	}
	if int64(data.Len()) > limit {
		return nil, TooLarge(limit)
	}
	return data.Bytes(), nil
}

// TooLarge is the error for a file of more than limit bytes.
func TooLarge(limit int64) error {
	return fmt.Errorf("the file is larger than the limit of %d MiB: check that it is the right file, or shorten it", limit>>20)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot be read: %w", err)
}
