package fileio

import (
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for _, saved := range []string{
		"a€\nb", "\ufeffa€\r\nb", "a\x80\rb", "a€\r\r\nb\x1a", "\xff\xfea\x00\xac\x20\n\x00b\x00", "\xfe\xff\x00a\x20\xac\x00\n\x00b", "a\x00\xac\x20\n\x00b\x00",
		"\xff\xfe\x00\x00a\x00\x00\x00\xac\x20\x00\x00\n\x00\x00\x00b\x00\x00\x00",
	} {
		if got, err := Decode([]byte(saved)); err != nil || string(got) != "a€\nb" {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
	if _, err := Decode([]byte("\x7fELF\x02\x01\x00")); err == nil {
		t.Error("a binary file was taken for text")
	}
}

func TestAStreamOfUnknownLengthStopsAtTheLimit(t *testing.T) {
	if data, err := ReadAll(strings.NewReader("1234"), 0, 4); string(data) != "1234" || err != nil {
		t.Errorf("at the limit: %q, %v", data, err)
	}
	if _, err := ReadAll(strings.NewReader("12345"), 0, 4); err == nil {
		t.Error("past the limit: no error")
	}
}
