package text

import (
	"fmt"
	"strings"
)

// longest bounds the words that are compared, and so the time that it takes.
const longest = 64

// Nearest returns the first of the known words that is nearest to word, in any letter case,
// or "" if none is near enough to be a slip.
func Nearest(word string, known []string) (nearest string) {
	typed := []rune(strings.ToLower(word))
	if len(typed) == 0 || len(typed) > longest {
		return ""
	}
	best := longest
	for _, candidate := range known {
		right := []rune(strings.ToLower(candidate))
		if len(right) > longest {
			continue
		}
		edits := distance(typed, right)
		shorter, longer := min(len(typed), len(right)), max(len(typed), len(right))
		contained := shorter >= 3 && edits == longer-shorter
		allowed := max(longer/3, 1)
		if len(right) > 0 && typed[0] == right[0] { // a slip seldom hits the first letter
			allowed = (longer + 2) / 3
		}
		if edits < best && (contained || edits <= allowed && edits < longer) {
			best, nearest = edits, candidate
		}
	}
	return nearest
}

// Hint says how to mend a word that is not among the known ones.
func Hint(word string, known []string) string {
	if nearest := Nearest(word, known); nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	const shown = 24
	if len(known) > shown {
		return "use one of " + strings.Join(known[:shown], ", ") + ", …"
	}
	return "use one of " + strings.Join(known, ", ")
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b []rune) int {
	var older, last, row [longest + 1]int
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last = last, row
	}
	return last[len(b)]
}
