package results

import "fmt"

// checkProportions refuses JSON that would take far more memory to decode than any result of its
// size: a list of empty points costs fifty times its text. It only counts brackets, and leaves
// the syntax to the decoder.
func checkProportions(data []byte) error {
	const (
		// No file that a run writes has less than this for each object, list or text: a row has names.
		leastBytesEach = 8
		// Nor has it less than this for each item of the lists of points, rows and distributions.
		leastBytesAnItem = 30
		smallFile        = 1 << 16
		mostPoints       = 50_000 // five times what a sweep may have
	)
	values, items, points, depth, quoted := 0, 0, 1, 0, false
	var lists uint64 // a bit for each depth that is a list
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			if quoted = !quoted; quoted && lists>>depth&1 == 1 {
				values++
			}
		case quoted:
		case c == '{' || c == '[':
			values, depth = values+1, depth+1
			if lists &^= 1 << depth; c == '[' {
				lists |= 1 << depth
			}
		case c == '}' || c == ']':
			depth = max(depth-1, 0)
		case c == ',' && (depth == 2 || depth == 4) && lists>>depth&1 == 1: // file, points, point, rows
			if items++; depth == 2 {
				points++
			}
		}
	}
	if len(data) > smallFile && (values*leastBytesEach > len(data) || items*leastBytesAnItem > len(data)) {
		return fmt.Errorf("not a result file: its %d bytes hold %d entries, which are too empty to be points or rows; "+
			"write one with atmsim run --format json", len(data), max(values, items))
	} else if points > mostPoints {
		return fmt.Errorf("not a result file: it has %d points, more than any sweep; write one with atmsim run --format json", points)
	}
	return nil
}
