package text

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
)

// Columns is the width that all terminal output keeps to.
const Columns = 100

// Safe spells out the control characters in a user's text, so that it cannot move the cursor,
// colour the terminal or turn the line around.
func Safe(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Width is the number of terminal columns that text takes.
func Width(text string) int { return uniseg.StringWidth(text) }

// Clip shortens text to that width. It cuts from the middle, since names often differ at the end.
func Clip(text string, width int) string {
	if Width(text) <= width {
		return text
	}
	head, rest := cut(text, width/2)
	for Width(rest) > max(width-1-Width(head), 0) {
		_, rest, _, _ = uniseg.FirstGraphemeClusterInString(rest[max(len(rest)-16*width, 0):], -1)
	}
	return head + "…" + rest
}

// cut splits text after the most whole characters that fit in width.
func cut(text string, width int) (head, rest string) {
	for rest = text; rest != ""; {
		_, after, taken, _ := uniseg.FirstGraphemeClusterInString(rest, -1)
		if width -= taken; width < 0 {
			break
		}
		rest = after
	}
	return text[:len(text)-len(rest)], rest
}

// Wrap makes text Safe and breaks it into lines within Columns, with indent before all but
// the first. It adds no final newline.
func Wrap(text, indent string) string {
	return strings.Join(wrap(Safe(text), Columns, Columns-Width(indent)), "\n"+indent)
}

// wrap breaks text at spaces, and inside a word only where that is longer than a line.
func wrap(text string, firstWidth, width int) (lines []string) {
	for room := firstWidth; ; room = width {
		line, rest := cut(text, max(room, 2))
		if rest == "" || line == "" {
			return append(lines, text)
		}
		if space := strings.LastIndexByte(text[:len(line)+1], ' '); strings.TrimSpace(text[:max(space, 0)]) != "" {
			line, rest = text[:space], text[space+1:]
		}
		lines, text = append(lines, strings.TrimRight(line, " ")), strings.TrimLeft(rest, " ")
	}
}

// List joins names as prose, and counts those past the first few: "a, b, c and 7 more".
func List(names []string, most int) string {
	if len(names) > most {
		return strings.Join(names[:most], ", ") + " and " + Count(int64(len(names)-most)) + " more"
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
