package text

import (
	"bytes"
	"encoding/json"
	"io"
)

// WriteJSON writes value as JSON for people and programs alike.
func WriteJSON(w io.Writer, value any) error {
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(breakLines(compact.Bytes()))
	return err
}

// breakLines indents compact JSON down to the rows of a result, and leaves each on one line: a
// file stays small, and reads and compares well.
func breakLines(compact []byte) []byte {
	const rowDepth = 5 // file, points, point, metrics, row
	out := make([]byte, 0, len(compact)+len(compact)/8)
	depth, quoted := 0, false
	newLine := func() { out = append(append(out, '\n'), "        "[:2*depth]...) }
	for i := 0; i < len(compact); i++ {
		c, open := compact[i], depth < rowDepth
		switch {
		case quoted && c == '\\':
			i++
			out = append(out, c, compact[i])
		case quoted || c == '"':
			quoted = quoted != (c == '"')
			out = append(out, c)
		case (c == '{' || c == '[') && compact[i+1] == c+2: // empty: the closing bracket is two on in ASCII
			i++
			out = append(out, c, compact[i])
		case c == '{' || c == '[':
			out = append(out, c)
			if depth++; depth < rowDepth {
				newLine()
			}
		case c == '}' || c == ']':
			if depth--; open {
				newLine()
			}
			out = append(out, c)
		case c == ',' && open:
			out = append(out, c)
			newLine()
		case c == ':' && open:
			out = append(out, c, ' ')
		default:
			out = append(out, c)
		}
	}
	return out
}
